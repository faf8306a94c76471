#include <fmt/format.h>
#include <liblzf/lzf.h>

#include <algorithm>
#include <map>

#include "io/models/clouds/cursor.h"

namespace cairn {
namespace {

struct PcdField {
  CloudScalar type;
  std::size_t count = 1;
  int column = -1;  ///< Among those that are wanted.
};

using PcdHeader = std::map<std::string_view, std::vector<std::string_view>>;

std::vector<PcdField> pcd_fields(PcdHeader& header, const CloudCursor& cursor,
                                 std::span<const std::string_view> wanted) {
  const std::vector<std::string_view>& names = header["FIELDS"];
  if (!header.contains("COUNT")) header["COUNT"].assign(names.size(), "1");
  for (const char* key : {"SIZE", "TYPE", "COUNT"}) {
    if (header[key].size() != names.size()) cursor.fail(fmt::format("its header's {} does not match its FIELDS", key));
  }
  std::vector<PcdField> fields;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const CloudScalar type{header["TYPE"][i][0], cursor.count_in(header["SIZE"][i])};
    const bool is_whole = type.kind == 'I' || type.kind == 'U';
    const bool is_known =
        is_whole ? type.bytes >= 1 && type.bytes <= 8 : type.kind == 'F' && (type.bytes == 4 || type.bytes == 8);
    if (!is_known) cursor.fail(fmt::format("its field '{:.20}' has an unknown type", names[i]));
    fields.push_back({type, cursor.count_in(header["COUNT"][i])});
  }
  for (int column = 0; column < std::ssize(wanted); ++column) {
    const std::string_view name = wanted[column];
    const std::size_t i = std::ranges::find(names, name) - names.begin();
    if (i == names.size() || fields[i].count != 1) cursor.fail(fmt::format("its points have no {}", name));
    fields[i].column = column;
  }
  return fields;
}

std::size_t pcd_point_count(PcdHeader& header, const CloudCursor& cursor) {
  const auto count = [&](const char* key) { return cursor.count_in(header[key].empty() ? "" : header[key][0]); };
  return header.contains("POINTS") ? count("POINTS") : count("WIDTH") * count("HEIGHT");
}

void read_pcd_field(const PcdField& field, CloudCursor& cursor, Eigen::MatrixXd& values, std::size_t point) {
  for (std::size_t i = 0; i < field.count; ++i) {
    const double value = cursor.number(field.type);
    if (field.column >= 0) values(field.column, point) = value;
  }
}

/// Two sizes, then LZF over all values of the first field, all of the second, and so on.
Eigen::MatrixXd read_compressed_pcd(const std::vector<PcdField>& fields, std::size_t wanted, std::size_t points,
                                    CloudCursor& cursor) {
  constexpr std::size_t kBestLzfRatio = 90;
  const auto packed_size = static_cast<std::size_t>(cursor.number({'U', 4}));
  const auto size = static_cast<std::size_t>(cursor.number({'U', 4}));
  const std::string_view packed = cursor.take(packed_size);
  if (size > kBestLzfRatio * packed_size || points > size / fields.size())
    cursor.fail("its compressed data has an impossible size");
  std::string bytes(size, 0);
  if (size > 0 && lzf_decompress(packed.data(), packed.size(), bytes.data(), size) != size)
    cursor.fail("its compressed data is damaged");
  CloudCursor unpacked(cursor.path(), bytes);
  unpacked.start_body(CloudStorage::kLittleEndian);
  Eigen::MatrixXd values(wanted, points);
  for (const PcdField& field : fields) {
    for (std::size_t point = 0; point < points; ++point) read_pcd_field(field, unpacked, values, point);
  }
  return values;
}

}  // namespace

Eigen::MatrixXd parse_pcd_fields(CloudCursor& cursor, std::span<const std::string_view> names) {
  PcdHeader header;
  while (!header.contains("DATA")) {
    const std::vector<std::string_view> words = cursor.header_line();
    header[words[0]].assign(words.begin() + 1, words.end());
  }
  const std::vector<PcdField> fields = pcd_fields(header, cursor, names);
  const std::size_t points = pcd_point_count(header, cursor);
  const std::string_view data = header["DATA"].empty() ? "" : header["DATA"][0];
  if (data != "ascii" && data != "binary" && data != "binary_compressed")
    cursor.fail(fmt::format("'{:.20}' is not a PCD format", data));
  cursor.start_body(data == "ascii" ? CloudStorage::kText : CloudStorage::kLittleEndian);
  if (data == "binary_compressed") return read_compressed_pcd(fields, names.size(), points, cursor);
  cursor.expect_room(points, fields.size());
  Eigen::MatrixXd values(names.size(), points);
  for (std::size_t point = 0; point < points; ++point) {
    for (const PcdField& field : fields) read_pcd_field(field, cursor, values, point);
  }
  return values;
}

PointCloud parse_pcd(CloudCursor& cursor) {
  const Eigen::MatrixXd values = parse_pcd_fields(cursor, std::array<std::string_view, 3>{"x", "y", "z"});
  PointCloud cloud;
  cloud.positions.resize(values.cols());
  for (Eigen::Index point = 0; point < values.cols(); ++point) cloud.positions[point] = values.col(point);
  return cloud;
}

}  // namespace cairn
