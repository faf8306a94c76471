// ROS 1's bag format 2.0 (wiki.ros.org/Bags/Format/2.0).
#include "io/bags/chunked_file.h"
#include "io/bags/unpacking.h"
#include "io/text/byte_reader.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

enum Ros1Operation : std::uint8_t { kRos1Message = 2, kRos1Chunk = 5, kRos1Connection = 7 };

/// Of a list of "name=value", each after its length.
std::string_view ros1_field(std::string_view fields, std::string_view name) {
  for (ByteReader reader(fields); !reader.empty();) {
    const std::string_view field = reader.counted();
    if (field.substr(0, field.find('=')) == name) return field.substr(std::min(field.size(), name.size() + 1));
  }
  throw CodecError("is damaged: a record lacks its " + std::string(name));
}

template <typename Number>
Number ros1_number(std::string_view fields, std::string_view name) {
  return ByteReader(ros1_field(fields, name)).number<Number>();
}

/// A record is a header and data, each after its length.
class Ros1Bag : public ChunkedFile {
 public:
  explicit Ros1Bag(const std::filesystem::path& path) : ChunkedFile(path, kRos1Mark.size()) {}

 private:
  static std::optional<std::uint32_t> length_at(const Peek& peek, std::uint64_t offset) {
    const std::string bytes = peek(offset, 4);
    return bytes.size() < 4 ? std::nullopt : std::optional(ByteReader(bytes).number<std::uint32_t>());
  }

  static std::string header_of(const Peek& peek) {
    constexpr std::uint32_t kLongestHeaderBytes = 1 << 16;
    const std::uint32_t size = length_at(peek, 0).value_or(0);
    if (size > kLongestHeaderBytes) throw CodecError("is damaged: a record has an impossible length");
    return peek(4, size);
  }

  std::optional<std::uint64_t> record_size(const Peek& peek) const override {
    constexpr std::uint64_t kToTheEnd = std::uint64_t{1} << 62;
    const std::string header = header_of(peek);
    const std::optional<std::uint32_t> data = length_at(peek, 4 + header.size());
    if (header.empty() || !data) return std::nullopt;
    // The recorder fills in a chunk's length only once that is complete.
    const bool is_open = *data == 0 && ros1_number<std::uint8_t>(header, "op") == kRos1Chunk &&
                         ros1_field(header, "compression") != "none";
    return is_open ? kToTheEnd : 8 + header.size() + *data;
  }

  bool is_wanted(const Peek& peek) const override {
    const auto operation = ros1_number<std::uint8_t>(header_of(peek), "op");
    return operation == kRos1Message || operation == kRos1Chunk || operation == kRos1Connection;
  }

  std::optional<std::string> unpack_chunk(std::string_view record, bool /*is_whole*/) const override {
    ByteReader reader(record);
    const std::string_view header = reader.counted();
    if (ros1_number<std::uint8_t>(header, "op") != kRos1Chunk) return std::nullopt;
    reader.take(4);
    return unpack_block(ros1_field(header, "compression"), reader.rest(), ros1_number<std::uint32_t>(header, "size"));
  }

  std::optional<Message> read_record(std::string_view record, Catalogue& catalogue) const override {
    ByteReader reader(record);
    const std::string_view header = reader.counted();
    const std::string_view data = reader.counted();
    const auto operation = ros1_number<std::uint8_t>(header, "op");
    if (operation == kRos1Connection)
      catalogue.topics.try_emplace(ros1_number<std::uint32_t>(header, "conn"),
                                   topic_of(ros1_field(header, "topic"), ros1_field(data, "type"), "ros1"));
    if (operation != kRos1Message) return std::nullopt;
    ByteReader time(ros1_field(header, "time"));
    const std::int64_t seconds = time.number<std::uint32_t>();
    return Message{ros1_number<std::uint32_t>(header, "conn"), seconds * kNsPerSecond + time.number<std::uint32_t>(),
                   data};
  }
};

}  // namespace

std::unique_ptr<BagFile> open_ros1_bag(const std::filesystem::path& path) { return std::make_unique<Ros1Bag>(path); }

}  // namespace cairn
