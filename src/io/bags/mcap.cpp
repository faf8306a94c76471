// MCAP (mcap.dev/spec).
#include <libdeflate.h>

#include "io/bags/chunked_file.h"
#include "io/bags/unpacking.h"
#include "io/text/byte_reader.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

enum McapOperation : std::uint8_t { kMcapFooter = 2, kMcapSchema, kMcapChannel, kMcapMessage, kMcapChunk };

/// A record is its operation, and its content after a length of 64 bits.
constexpr std::size_t kMcapHeadBytes = 9;

class McapFile : public ChunkedFile {
 public:
  explicit McapFile(const std::filesystem::path& path) : ChunkedFile(path, kMcapMark.size()) {}

 private:
  std::optional<std::uint64_t> record_size(const Peek& peek) const override {
    constexpr std::uint64_t kBeyondAnyFile = std::uint64_t{1} << 62;
    const std::string head = peek(0, kMcapHeadBytes);
    if (head.size() < kMcapHeadBytes || head[0] == 0) return std::nullopt;
    const auto content = ByteReader(std::string_view(head).substr(1)).number<std::uint64_t>();
    return kMcapHeadBytes + std::min(content, kBeyondAnyFile) + (head[0] == kMcapFooter ? kMcapMark.size() : 0);
  }

  bool is_wanted(const Peek& peek) const override {
    const char operation = peek(0, 1)[0];
    return operation >= kMcapSchema && operation <= kMcapChunk;
  }

  std::optional<std::string> unpack_chunk(std::string_view record, bool is_whole) const override {
    ByteReader reader(record);
    if (reader.take(kMcapHeadBytes)[0] != kMcapChunk) return std::nullopt;
    reader.take(16);  // Its first and last time.
    const auto size = reader.number<std::uint64_t>();
    const auto checksum = reader.number<std::uint32_t>();
    const std::string_view method = reader.counted();
    const auto packed_size = reader.number<std::uint64_t>();
    std::string records = unpack_block(method, reader.rest().substr(0, packed_size), size);
    if (is_whole &&
        (records.size() != size || (checksum != 0 && libdeflate_crc32(0, records.data(), records.size()) != checksum)))
      throw CodecError("is damaged: a chunk does not match its size or checksum");
    return records;
  }

  std::optional<Message> read_record(std::string_view record, Catalogue& catalogue) const override {
    ByteReader reader(record);
    const char operation = reader.take(kMcapHeadBytes)[0];
    if (operation < kMcapSchema || operation > kMcapMessage) return std::nullopt;
    const auto id = reader.number<std::uint16_t>();
    if (operation == kMcapMessage) {
      reader.take(4);  // Its number in the topic.
      const auto arrival_ns = std::min<std::uint64_t>(reader.number<std::uint64_t>(), kLatestTimeNs);
      reader.take(8);  // When it was published.
      return Message{id, static_cast<std::int64_t>(arrival_ns), reader.rest()};
    }
    if (operation == kMcapSchema) {
      catalogue.types[id] = reader.counted();
    } else {
      const std::string& type = catalogue.types[reader.number<std::uint16_t>()];
      const std::string_view name = reader.counted();
      catalogue.topics.try_emplace(id, topic_of(name, type, reader.counted()));
    }
    return std::nullopt;
  }
};

}  // namespace

std::unique_ptr<BagFile> open_mcap(const std::filesystem::path& path) { return std::make_unique<McapFile>(path); }

}  // namespace cairn
