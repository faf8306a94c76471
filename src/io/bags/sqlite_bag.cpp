// ROS 2's SQLite storage.
#include <fmt/core.h>
#include <sqlite3.h>

#include <map>
#include <mutex>

#include "base/files.h"
#include "base/shared_library.h"
#include "io/bags/bag_file.h"
#include "io/text/byte_reader.h"
#include "io/text/limits.h"

namespace cairn {
namespace {

const SharedLibrary& sqlite_library() {
  static const SharedLibrary kLibrary(CAIRN_SQLITE_LIBRARY, "ROS 2 databases", "SQLite 3");
  return kLibrary;
}
#define CAIRN_SQLITE(name) CAIRN_LOADED(sqlite_library(), sqlite3_##name)

class SqliteQuery {
 public:
  SqliteQuery(sqlite3* database, const std::string& text) {
    sqlite3_stmt* prepared = nullptr;
    if (CAIRN_SQLITE(prepare_v2)(database, text.c_str(), -1, &prepared, nullptr) != SQLITE_OK)
      throw CodecError(fmt::format("is damaged, or no ROS 2 bag ({})", CAIRN_SQLITE(errmsg)(database)));
    statement_.reset(prepared);
  }

  bool next() { return (status = CAIRN_SQLITE(step)(statement_.get())) == SQLITE_ROW; }
  std::int64_t integer(int column) const { return CAIRN_SQLITE(column_int64)(statement_.get(), column); }
  std::string_view bytes(int column) const {
    const auto* start = static_cast<const char*>(CAIRN_SQLITE(column_blob)(statement_.get(), column));
    return start == nullptr ? "" : std::string_view(start, CAIRN_SQLITE(column_bytes)(statement_.get(), column));
  }

  int status = SQLITE_OK;

 private:
  std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> statement_{nullptr, CAIRN_SQLITE(finalize)};
};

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
  SqliteBag(const std::filesystem::path& path, bool is_own_copy) : is_whole_(has_all_pages(path)) {
    std::string address = "file:";
    for (const unsigned char letter : path.string()) address += fmt::format("%{:02x}", letter);
    sqlite3* opened = nullptr;
    const int status =
        CAIRN_SQLITE(open_v2)((address + (is_own_copy ? "" : "?immutable=1")).c_str(), &opened,
                              SQLITE_OPEN_URI | (is_own_copy ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY), nullptr);
    database_.reset(opened);
    if (status != SQLITE_OK) throw CodecError(fmt::format("cannot be opened ({})", CAIRN_SQLITE(errstr)(status)));
    CAIRN_SQLITE(limit)(opened, SQLITE_LIMIT_LENGTH, kMaxBagBlockBytes);
    // A view in place of a table could compute for ever.
    CAIRN_SQLITE(db_config)(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    // Lets SQLite read the pages that are there.
    if (!is_whole_) CAIRN_SQLITE(db_config)(opened, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);
  }

  bool scan(const MessageVisitor& visit) const override {
    std::map<std::int64_t, BagTopic> topics;
    for (SqliteQuery rows(database_.get(), "SELECT id, name, type, serialization_format FROM topics"); rows.next();)
      topics[rows.integer(0)] = topic_of(rows.bytes(1), rows.bytes(2), rows.bytes(3));
    SqliteQuery rows(database_.get(), "SELECT rowid, topic_id, timestamp, data FROM messages");
    while (rows.next()) {
      const auto topic = topics.find(rows.integer(1));
      const std::string_view bytes = rows.bytes(3);
      if (topic == topics.end()) throw CodecError("is damaged: a message belongs to no topic");
      visit({topic->second,
             std::clamp(rows.integer(2), kEarliestTimeNs, kLatestTimeNs),
             bytes,
             {static_cast<std::uint64_t>(rows.integer(0)), 0, static_cast<std::uint32_t>(bytes.size())}});
    }
    if (rows.status != SQLITE_DONE && is_whole_)
      throw CodecError(fmt::format("is damaged ({})", CAIRN_SQLITE(errstr)(rows.status)));
    return is_whole_;
  }

  std::string block(std::uint64_t number) const override {
    const std::scoped_lock lock(mutex_);
    SqliteQuery row(database_.get(),
                    fmt::format("SELECT data FROM messages WHERE rowid = {}", static_cast<std::int64_t>(number)));
    if (!row.next()) throw CodecError("is damaged at this message");
    return std::string(row.bytes(0));
  }

 private:
  bool is_whole_;
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, CAIRN_SQLITE(close)};
  mutable std::mutex mutex_;
};

}  // namespace

std::unique_ptr<BagFile> open_sqlite_bag(const std::filesystem::path& path, bool is_own_copy) {
  return std::make_unique<SqliteBag>(path, is_own_copy);
}

}  // namespace cairn
