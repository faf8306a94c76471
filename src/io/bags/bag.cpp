#include "io/bags/bag.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <optional>

#include "base/files.h"
#include "base/statistics.h"
#include "io/bags/unpacking.h"
#include "io/datasets/file_search.h"
#include "io/text/byte_reader.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kBagRemedy = "Copy it again, or repair it with the tools of ROS";

fs::path without_bag_suffix(const fs::path& path) {
  const std::string extension = lower_case_extension(path);
  return extension == ".active" || extension == ".zstd" || extension == ".zst" ? path.stem() : path.filename();
}

std::string bag_name_without_numbers(const fs::path& path) {
  std::string name = without_bag_suffix(path);
  std::erase_if(name, [](char letter) { return letter >= '0' && letter <= '9'; });
  return name;
}

template <typename Read>
auto naming_the_bag(const fs::path& path, const Read& read) {
  try {
    return read();
  } catch (const CodecError& error) {
    throw InputError(path, error.what(), kBagRemedy);
  }
}

/// ROS 2 may compress each message by itself. A plain one starts with a zero.
std::optional<std::string> unpacked_message(std::string_view bytes) {
  return bytes.starts_with(kZstdMark) ? std::optional(unpack_block("zstd", bytes)) : std::nullopt;
}

void unpack_zstd_file(const fs::path& from, const fs::path& to) {
  constexpr std::size_t kPieceBytes = 1 << 20;
  const std::uint64_t size = fs::file_size(from);
  std::uint64_t room = std::max<std::uint64_t>(kMaxBagRatio * size, kAlwaysUnpacked);
  std::ofstream file(to, std::ios::binary);
  Unpacker unpacker("zstd");
  for (std::uint64_t at = 0; at < size; at += kPieceBytes) {
    unpacker.feed(read_file_part(from, at, kPieceBytes), [&](std::string_view part) {
      if (part.size() > room)
        throw InputError(from, fmt::format("unpacks to over {} times its size", kMaxBagRatio), "Unpack it first");
      room -= part.size();
      if (!(file << part).flush())
        throw InputError(from, "does not fit into the temporary folder, unpacked", "Set TMPDIR to a larger one");
    });
  }
}

}  // namespace

/// A temporary folder, which goes with the object.
class Bag::Scratch {
 public:
  Scratch() {
    std::error_code error;
    std::string name = fs::temp_directory_path(error) / "cairn-bag-XXXXXX";
    if (error || mkdtemp(name.data()) == nullptr)
      throw InputError(name, "cannot be created", "Set TMPDIR to a writable folder");
    folder_ = name;
  }
  ~Scratch() {
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  fs::path new_name() { return folder_ / std::to_string(count_++); }

 private:
  fs::path folder_;
  int count_ = 0;
};

BagTopic topic_of(std::string_view name, std::string_view type, std::string_view serialisation) {
  BagTopic topic{std::string(name), replace_all(type, "/msg/", "/"), serialisation == "cdr"};
  if (!topic.is_cdr && serialisation != "ros1") topic.type += fmt::format(" as {}", serialisation);
  return topic;
}

bool is_named_like_a_bag(const fs::path& path) {
  const std::string extension = lower_case_extension(without_bag_suffix(path));
  return extension == ".bag" || extension == ".mcap" || extension == ".db3";
}

std::vector<fs::path> bag_files_at(const fs::path& path) {
  if (!is_folder(path)) return is_named_like_a_bag(path) ? std::vector{path} : std::vector<fs::path>();
  std::vector<fs::path> files = visible_entries(path);
  std::erase_if(files, [](const fs::path& file) {
    const fs::path plain = file.parent_path() / without_bag_suffix(file);  // Playing a bag leaves it unpacked.
    return !is_named_like_a_bag(file) || is_folder(file) || (plain != file && is_plain_file(plain));
  });
  for (const fs::path& file : files) {
    if (bag_name_without_numbers(file) != bag_name_without_numbers(files[0]))
      throw InputError(
          path,
          fmt::format("holds several bags, such as {} and {}", files[0].filename().string(), file.filename().string()),
          "Give one of them");
  }
  return files;
}

Bag::Bag(std::vector<fs::path> files) : paths_(std::move(files)) {
  for (const fs::path& file : paths_) files_.push_back(naming_the_bag(file, [&] { return open(file, false); }));
}

Bag::~Bag() = default;

std::unique_ptr<BagFile> Bag::open(const fs::path& path, bool is_own_copy) {
  const std::string start = read_file_part(path, 0, kSqliteMark.size());
  if (start.starts_with(kRos1Mark)) return open_ros1_bag(path);
  if (start.starts_with(kMcapMark)) return open_mcap(path);
  const bool is_packed = start.starts_with(kZstdMark) && !is_own_copy;
  if (!is_packed && start != kSqliteMark)
    throw CodecError(start.empty() ? "is empty" : "is neither a ROS 1 bag of version 2.0, nor MCAP, nor SQLite");
  // After a crash, the last messages are in a journal beside the database.
  const auto journal = [](const fs::path& database, const char* suffix) { return fs::path(database) += suffix; };
  const auto has_journal = [&](const char* suffix) {
    return is_plain_file(journal(path, suffix)) && fs::file_size(journal(path, suffix)) > 0;
  };
  if (!is_packed && !has_journal("-wal") && !has_journal("-journal")) return open_sqlite_bag(path, is_own_copy);
  if (!scratch_) scratch_ = std::make_unique<Scratch>();
  const fs::path copy = scratch_->new_name();
  if (is_packed) {
    unpack_zstd_file(path, copy);
    return open(copy, true);
  }
  for (const char* suffix : {"", "-wal", "-journal"}) {
    std::error_code error;
    if (has_journal(suffix) && fs::copy_file(journal(path, suffix), journal(copy, suffix), error))
      fs::permissions(journal(copy, suffix), fs::perms::owner_write, fs::perm_options::add, error);
    if (error) throw WriteError(copy, error);
  }
  return open_sqlite_bag(copy, true);
}

std::vector<std::string> Bag::scan(const MessageVisitor& visit) const {
  std::vector<std::string> warnings;
  for (int file = 0; file < count_of(files_); ++file) {
    const auto visit_unpacked = [&](BagMessage message) {
      try {
        const std::optional<std::string> unpacked = unpacked_message(message.bytes);
        if (unpacked) message.bytes = *unpacked;
        message.place.file = file;
        visit(message);
      } catch (const CodecError& error) {
        throw InputError(paths_[file], fmt::format("has a message of {} that {}", message.topic.name, error.what()),
                         kBagRemedy);
      }
    };
    if (naming_the_bag(paths_[file], [&] { return files_[file]->scan(visit_unpacked); })) continue;
    warnings.push_back(fmt::format("{} is cut short, as by a crash. The messages up to there are used.",
                                   paths_[file].filename().string()));
  }
  return warnings;
}

std::shared_ptr<const std::string> Bag::block_of(const MessagePlace& place) const {
  constexpr std::size_t kKeptBlocks = 8;
  const auto is_wanted = [&](const KeptBlock& block) {
    return block.file == place.file && block.number == place.block;
  };
  {
    const std::scoped_lock lock(mutex_);
    if (const auto found = std::ranges::find_if(kept_, is_wanted); found != kept_.end()) return found->bytes;
  }
  auto bytes = std::make_shared<const std::string>(files_[place.file]->block(place.block));
  const std::scoped_lock lock(mutex_);
  if (kept_.size() == kKeptBlocks) kept_.pop_front();
  kept_.push_back({place.file, place.block, bytes});
  return bytes;
}

std::string Bag::message(const MessagePlace& place) const {
  return naming_the_bag(paths_[place.file], [&] {
    const std::shared_ptr<const std::string> block = block_of(place);
    ByteReader reader(*block);
    reader.take(place.offset);
    const std::string_view bytes = reader.take(place.size);
    std::optional<std::string> unpacked = unpacked_message(bytes);
    return unpacked ? std::move(*unpacked) : std::string(bytes);
  });
}

}  // namespace cairn
