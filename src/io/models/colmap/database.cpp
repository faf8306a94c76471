#include "io/models/colmap/database.h"

#include <fmt/format.h>

#include <cstring>
#include <map>
#include <set>

#include "base/files.h"
#include "io/text/byte_reader.h"
#include "io/text/sqlite.h"

namespace cairn {
namespace {

constexpr const char* kDatabaseKind = "COLMAP database";

/// The first two columns of a matrix, which a query gives as its key, `rows`, `cols` and `data`.
template <typename Number>
std::vector<std::array<Number, 2>> leading_columns(const SqliteQuery& row) {
  const std::string_view data = row.bytes(3);
  const auto rows = static_cast<std::uint64_t>(row.integer(1));
  const auto columns = static_cast<std::uint64_t>(row.integer(2));
  if (rows == 0) return {};
  if (columns < 2 || columns > data.size() || rows > data.size() || rows * columns * sizeof(Number) != data.size())
    throw CodecError(fmt::format("is damaged: a matrix of {} x {} has {} bytes", rows, columns, data.size()));
  std::vector<std::array<Number, 2>> values(rows);
  for (std::size_t i = 0; i < rows; ++i)
    std::memcpy(values[i].data(), data.data() + i * columns * sizeof(Number), sizeof(values[i]));
  return values;
}

void for_each_row(sqlite3* database, const std::string& query, const auto& visit) {
  SqliteQuery row(database, query, kDatabaseKind);
  while (row.next()) visit(row);
  row.require_end();
}

GivenMatches read_database_tables(sqlite3* database) {
  constexpr std::int64_t kIdsPerPair = 2147483647;
  GivenMatches given;
  std::map<std::int64_t, std::size_t> image_of_id;
  for_each_row(database, "SELECT image_id, name FROM images", [&](const SqliteQuery& row) {
    image_of_id[row.integer(0)] = given.images.size();
    given.images.push_back({std::string(row.bytes(1)), {}});
  });
  const auto image_of = [&](std::int64_t id) {
    const auto found = image_of_id.find(id);
    if (found == image_of_id.end()) throw CodecError(fmt::format("is damaged: it has no image {}", id));
    return found->second;
  };
  for_each_row(database, "SELECT image_id, rows, cols, data FROM keypoints", [&](const SqliteQuery& row) {
    auto& pixels = given.images[image_of(row.integer(0))].pixels = leading_columns<float>(row);
    for (std::array<float, 2>& pixel : pixels) pixel = {pixel[0] - 0.5F, pixel[1] - 0.5F};
  });
  std::set<std::int64_t> matched;
  for (const char* table : {"matches", "two_view_geometries"}) {
    for_each_row(database, fmt::format("SELECT pair_id, rows, cols, data FROM {}", table), [&](const SqliteQuery& row) {
      const std::int64_t id = row.integer(0);
      if (row.integer(1) == 0 || !matched.insert(id).second) return;
      given.pairs.push_back(
          {image_of(id / kIdsPerPair), image_of(id % kIdsPerPair), leading_columns<std::uint32_t>(row)});
    });
  }
  return given;
}

}  // namespace

GivenMatches read_colmap_database(const std::filesystem::path& path) {
  constexpr const char* kRemedy = "Give the database.db that COLMAP or a matcher wrote";
  constexpr std::string_view kMark = "SQLite format 3";
  if (read_file_part(path, 0, kMark.size()) != kMark) throw InputError(path, "is no SQLite database", kRemedy);
  try {
    const bool is_still_open = is_plain_file(path.string() + "-wal");
    return read_database_tables(
        open_sqlite(path, is_still_open ? SqliteAccess::kWithLog : SqliteAccess::kImmutable).get());
  } catch (const CodecError& error) {
    throw InputError(path, error.what(), kRemedy);
  }
}

}  // namespace cairn
