#include "io/text/sqlite.h"

#include <fmt/format.h>

#include "io/text/byte_reader.h"
#include "io/text/limits.h"

namespace cairn {

const SharedLibrary& sqlite_library() {
  static const SharedLibrary kLibrary(CAIRN_SQLITE_LIBRARY, "ROS 2 and COLMAP databases", "SQLite 3");
  return kLibrary;
}

SqliteDatabase open_sqlite(const std::filesystem::path& path, SqliteAccess access) {
  std::string address = "file:";
  for (const unsigned char letter : path.string()) address += fmt::format("%{:02x}", letter);
  if (access == SqliteAccess::kImmutable) address += "?immutable=1";
  const int mode = access == SqliteAccess::kOwnCopy ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY;
  sqlite3* opened = nullptr;
  const int status = CAIRN_SQLITE(open_v2)(address.c_str(), &opened, SQLITE_OPEN_URI | mode, nullptr);
  SqliteDatabase database(opened, CAIRN_SQLITE(close));
  if (status != SQLITE_OK) throw CodecError(fmt::format("cannot be opened ({})", CAIRN_SQLITE(errstr)(status)));
  CAIRN_SQLITE(limit)(opened, SQLITE_LIMIT_LENGTH, kMaxBagBlockBytes);
  // A view in place of a table could compute for ever.
  CAIRN_SQLITE(db_config)(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  return database;
}

SqliteQuery::SqliteQuery(sqlite3* database, const std::string& text, const char* kind) {
  sqlite3_stmt* prepared = nullptr;
  if (CAIRN_SQLITE(prepare_v2)(database, text.c_str(), -1, &prepared, nullptr) != SQLITE_OK)
    throw CodecError(fmt::format("is damaged, or no {} ({})", kind, CAIRN_SQLITE(errmsg)(database)));
  statement_.reset(prepared);
}

void SqliteQuery::require_end() const {
  if (status != SQLITE_DONE) throw CodecError(fmt::format("is damaged ({})", CAIRN_SQLITE(errstr)(status)));
}

std::string_view SqliteQuery::bytes(int column) const {
  const auto* start = static_cast<const char*>(CAIRN_SQLITE(column_blob)(statement_.get(), column));
  return start == nullptr ? "" : std::string_view(start, CAIRN_SQLITE(column_bytes)(statement_.get(), column));
}

}  // namespace cairn
