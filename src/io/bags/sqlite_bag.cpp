// ROS 2's SQLite storage.
#include <fmt/format.h>

#include <map>
#include <mutex>

#include "base/files.h"
#include "io/bags/bag_file.h"
#include "io/text/byte_reader.h"
#include "io/text/limits.h"
#include "io/text/sqlite.h"

namespace cairn {
namespace {

constexpr const char* kBagKind = "ROS 2 bag";

/// The header states the size of a page and how many there are.
bool has_all_pages(const std::filesystem::path& path) {
  const std::string header = read_file_part(path, 16, 16);
  ByteReader reader(header, std::endian::big);
  const std::uint64_t page_bytes = reader.number<std::uint16_t>();
  reader.take(10);
  return (page_bytes == 1 ? 1 << 16 : page_bytes) * reader.number<std::uint32_t>() <= std::filesystem::file_size(path);
}

class SqliteBag : public BagFile {
 public:
  SqliteBag(const std::filesystem::path& path, bool is_own_copy)
      : is_whole_(has_all_pages(path)),
        database_(open_sqlite(path, is_own_copy ? SqliteAccess::kOwnCopy : SqliteAccess::kImmutable)) {
    // Lets SQLite read the pages that are there.
    if (!is_whole_) CAIRN_SQLITE(db_config)(database_.get(), SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);
  }

  bool scan(const MessageVisitor& visit) const override {
    std::map<std::int64_t, BagTopic> topics;
    for (SqliteQuery rows(database_.get(), "SELECT id, name, type, serialization_format FROM topics", kBagKind);
         rows.next();)
      topics[rows.integer(0)] = topic_of(rows.bytes(1), rows.bytes(2), rows.bytes(3));
    SqliteQuery rows(database_.get(), "SELECT rowid, topic_id, timestamp, data FROM messages", kBagKind);
    while (rows.next()) {
      const auto topic = topics.find(rows.integer(1));
      const std::string_view bytes = rows.bytes(3);
      if (topic == topics.end()) throw CodecError("is damaged: a message belongs to no topic");
      visit({topic->second,
             std::clamp(rows.integer(2), kEarliestTimeNs, kLatestTimeNs),
             bytes,
             {static_cast<std::uint64_t>(rows.integer(0)), 0, static_cast<std::uint32_t>(bytes.size())}});
    }
    if (is_whole_) rows.require_end();
    return is_whole_;
  }

  std::string block(std::uint64_t number) const override {
    const std::scoped_lock lock(mutex_);
    SqliteQuery row(database_.get(),
                    fmt::format("SELECT data FROM messages WHERE rowid = {}", static_cast<std::int64_t>(number)),
                    kBagKind);
    if (!row.next()) throw CodecError("is damaged at this message");
    return std::string(row.bytes(0));
  }

 private:
  bool is_whole_;
  SqliteDatabase database_;
  mutable std::mutex mutex_;
};

}  // namespace

std::unique_ptr<BagFile> open_sqlite_bag(const std::filesystem::path& path, bool is_own_copy) {
  return std::make_unique<SqliteBag>(path, is_own_copy);
}

}  // namespace cairn
