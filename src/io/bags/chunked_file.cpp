#include "io/bags/chunked_file.h"

#include "base/files.h"
#include "io/bags/unpacking.h"
#include "io/text/byte_reader.h"

namespace cairn {

ChunkedFile::ChunkedFile(std::filesystem::path path, std::size_t first_record)
    : path_(std::move(path)), first_record_(first_record), file_size_(std::filesystem::file_size(path_)) {}

ChunkedFile::Peek ChunkedFile::peek_at(std::uint64_t start) const {
  return [this, start](std::uint64_t offset, std::size_t size) {
    const std::uint64_t at = std::min(start + offset, file_size_);
    return read_file_part(path_, at, std::min(size, file_size_ - at));
  };
}

std::string ChunkedFile::block(std::uint64_t number) const {
  const Peek peek = peek_at(number);
  const std::uint64_t size = record_size(peek).value_or(0);
  check_block_size(std::min(size, file_size_ - number));
  std::string record = peek(0, size);
  std::optional<std::string> records = unpack_chunk(record, record.size() == size);
  return records ? std::move(*records) : std::move(record);
}

/// Returns false if the last record is cut short.
bool ChunkedFile::scan_block(std::uint64_t number, std::string_view records, Catalogue& catalogue,
                             const MessageVisitor& visit) const {
  for (std::string_view rest = records; !rest.empty();) {
    const std::optional<std::uint64_t> size = record_size([&](std::uint64_t offset, std::size_t count) {
      return std::string(rest.substr(std::min(offset, rest.size()), count));
    });
    if (!size || *size > rest.size()) return false;
    const std::optional<Message> message = read_record(rest.substr(0, *size), catalogue);
    rest.remove_prefix(*size);
    if (!message) continue;
    const auto topic = catalogue.topics.find(message->topic);
    if (topic == catalogue.topics.end()) throw CodecError("is damaged: a message belongs to no topic");
    const MessagePlace place{number, static_cast<std::uint32_t>(message->bytes.data() - records.data()),
                             static_cast<std::uint32_t>(message->bytes.size())};
    visit({topic->second, message->arrival_ns, message->bytes, place});
  }
  return true;
}

bool ChunkedFile::scan(const MessageVisitor& visit) const {
  Catalogue catalogue;
  for (std::uint64_t at = first_record_; at < file_size_;) {
    const Peek peek = peek_at(at);
    const std::optional<std::uint64_t> size = record_size(peek);
    if (!size) return false;
    const bool is_last = *size >= file_size_ - at;
    try {
      if (is_wanted(peek) && !scan_block(at, block(at), catalogue, visit))
        throw CodecError("is damaged: a chunk ends within a record");
    } catch (const CodecError&) {
      if (*size > file_size_ - at) return false;
      throw;
    }
    if (is_last) return *size == file_size_ - at;
    at += *size;
  }
  return false;
}

}  // namespace cairn
