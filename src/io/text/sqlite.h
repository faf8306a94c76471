#pragma once

#include <sqlite3.h>

#include <filesystem>
#include <memory>
#include <string>

#include "base/shared_library.h"

// Reading SQLite databases, with the library loaded on first use. Throws CodecError.
namespace cairn {

const SharedLibrary& sqlite_library();
#define CAIRN_SQLITE(name) CAIRN_LOADED(sqlite_library(), sqlite3_##name)

using SqliteDatabase = std::unique_ptr<sqlite3, decltype(&sqlite3_close)>;

enum class SqliteAccess : std::uint8_t {
  kImmutable,  ///< Nothing is written beside it, and its write-ahead log is not read.
  kWithLog,
  kOwnCopy,  ///< It may be repaired.
};

SqliteDatabase open_sqlite(const std::filesystem::path& path, SqliteAccess access);

class SqliteQuery {
 public:
  /// `kind` is what the database should be, for the error.
  SqliteQuery(sqlite3* database, const std::string& text, const char* kind);

  bool next() { return (status = CAIRN_SQLITE(step)(statement_.get())) == SQLITE_ROW; }
  /// Throws unless the last row has been passed.
  void require_end() const;
  std::int64_t integer(int column) const { return CAIRN_SQLITE(column_int64)(statement_.get(), column); }
  std::string_view bytes(int column) const;

  int status = SQLITE_OK;

 private:
  std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> statement_{nullptr, CAIRN_SQLITE(finalize)};
};

}  // namespace cairn
