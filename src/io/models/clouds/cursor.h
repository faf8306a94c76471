#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "scene/point_cloud.h"

namespace cairn {

struct CloudScalar {
  char kind = 'F';  ///< F for floating point, I for signed and U for unsigned.
  std::size_t bytes = 4;
};

enum class CloudStorage : std::uint8_t { kText, kLittleEndian, kBigEndian };

/// Walks through a cloud's file: a header of text lines, then numbers. Whatever is amiss is an InputError.
class CloudCursor {
 public:
  CloudCursor(std::filesystem::path path, std::string_view bytes);

  /// The words of the next line that has any.
  std::vector<std::string_view> header_line();
  std::size_t count_in(std::string_view word) const;

  void start_body(CloudStorage encoding) { encoding_ = encoding; }
  double number(CloudScalar type);
  std::string_view take(std::size_t count);
  /// Fails unless the rest of the file could hold that many items, of at least `bytes_each`.
  void expect_room(std::size_t items, std::size_t bytes_each = 1) const;

  /// Names the line, as long as the file is text up to here.
  [[noreturn]] void fail(std::string_view cause) const;
  const std::filesystem::path& path() const { return path_; }

 private:
  double text_number();

  std::filesystem::path path_;
  std::string_view bytes_;
  char line_end_ = '\n';
  std::size_t at_ = 0;
  CloudStorage encoding_ = CloudStorage::kText;
};

/// Both start at the file's first line.
PointCloud parse_ply(CloudCursor& cursor);
PointCloud parse_pcd(CloudCursor& cursor);

/// A column for each point, and a row for each of the named fields.
Eigen::MatrixXd parse_pcd_fields(CloudCursor& cursor, std::span<const std::string_view> names);

}  // namespace cairn
