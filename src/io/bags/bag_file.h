#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>

namespace cairn {

struct BagTopic {
  std::string name;
  std::string type;     ///< As in ROS 1: "sensor_msgs/Image".
  bool is_cdr = false;  ///< Serialised as ROS 2 does it.
};

/// Where a message can be found again.
struct MessagePlace {
  std::uint64_t block = 0;   ///< A record's offset in the file, or a row of the database.
  std::uint32_t offset = 0;  ///< Within the unpacked block.
  std::uint32_t size = 0;
  int file = 0;  ///< Among those of a split bag.
};

struct BagMessage {
  const BagTopic& topic;
  std::int64_t arrival_ns;  ///< On the recorder's clock.
  std::string_view bytes;
  MessagePlace place;
};

using MessageVisitor = std::function<void(const BagMessage&)>;

/// One file of a bag. No index is used, since a crash leaves none. Throws CodecError.
class BagFile {
 public:
  virtual ~BagFile() = default;

  /// Visits all messages as they are stored, holding one block at a time. Returns false if the file is cut short.
  virtual bool scan(const MessageVisitor& visit) const = 0;
  /// Unpacked. Thread-safe.
  virtual std::string block(std::uint64_t number) const = 0;
};

std::unique_ptr<BagFile> open_ros1_bag(const std::filesystem::path& path);
std::unique_ptr<BagFile> open_mcap(const std::filesystem::path& path);
/// With `is_own_copy`, SQLite may write beside the file, which it must do to take in a journal.
std::unique_ptr<BagFile> open_sqlite_bag(const std::filesystem::path& path, bool is_own_copy);

constexpr std::string_view kRos1Mark = "#ROSBAG V2.0\n";
constexpr std::string_view kMcapMark = "\x89MCAP0\r\n";
constexpr std::string_view kSqliteMark = "SQLite format 3";

/// A topic of ROS 2, whose types have "/msg" in their names.
BagTopic topic_of(std::string_view name, std::string_view type, std::string_view serialisation);

}  // namespace cairn
