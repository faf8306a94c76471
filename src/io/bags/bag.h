#pragma once

#include <deque>
#include <mutex>
#include <vector>

#include "io/bags/bag_file.h"

namespace cairn {

/// By its name: .bag, .mcap or .db3, perhaps with .active or .zstd after that.
bool is_named_like_a_bag(const std::filesystem::path& path);

/// The files of the recording at a path, in order; none if there is no bag. A folder's bags are the parts of one if
/// their names differ only in numbers, and otherwise it is refused.
std::vector<std::filesystem::path> bag_files_at(const std::filesystem::path& path);

/// A ROS 1 bag, or a ROS 2 bag in SQLite or MCAP, of one file or several. Throws InputError.
class Bag {
 public:
  explicit Bag(std::vector<std::filesystem::path> files);
  ~Bag();

  const std::filesystem::path& path(int file = 0) const { return paths_[file]; }

  /// Visits all messages as they are stored. A CodecError of `visit` is taken as damage of that message. Returns a
  /// warning for each file that is cut short.
  std::vector<std::string> scan(const MessageVisitor& visit) const;

  /// Thread-safe. Keeps a few blocks at hand.
  std::string message(const MessagePlace& place) const;

 private:
  class Scratch;
  struct KeptBlock {
    int file;
    std::uint64_t number;
    std::shared_ptr<const std::string> bytes;
  };

  std::unique_ptr<BagFile> open(const std::filesystem::path& path, bool is_own_copy);
  std::shared_ptr<const std::string> block_of(const MessagePlace& place) const;

  std::vector<std::filesystem::path> paths_;
  std::unique_ptr<Scratch> scratch_;
  std::vector<std::unique_ptr<BagFile>> files_;
  mutable std::mutex mutex_;
  mutable std::deque<KeptBlock> kept_;
};

}  // namespace cairn
