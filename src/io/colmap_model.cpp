#include "io/colmap_model.h"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstring>

#include "base/error.h"
#include "base/files.h"
#include "io/table.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// qw qx qy qz tx ty tz.
using ColmapPose = std::array<double, 7>;

std::optional<Rigid3> from_colmap_pose(const ColmapPose& values) {
  const Quat rotation(values[0], values[1], values[2], values[3]);
  const Vec3 translation(values[4], values[5], values[6]);
  if (!std::isnormal(rotation.squaredNorm()) || !translation.allFinite()) return std::nullopt;
  return Rigid3{rotation.normalized(), translation};
}

/// Reads a little-endian file from front to back.
class ColmapBytes {
 public:
  explicit ColmapBytes(const fs::path& file) : file_(file), bytes_(read_file(file)) {}

  template <typename T>
  T take() {
    static_assert(std::endian::native == std::endian::little);
    T value;
    std::memcpy(&value, advance(1, sizeof(T)), sizeof(T));
    return value;
  }

  std::string take_name() {
    std::string name;
    while (const char c = take<char>()) name += c;
    return name;
  }

  /// Passes over `count` records and returns the first.
  const char* advance(std::uint64_t count, std::size_t record_bytes) {
    if (count > (bytes_.size() - at_) / record_bytes) {
      throw InputError(file_, "ends in the middle of an image", "Copy or export the COLMAP model again");
    }
    at_ += count * record_bytes;
    return bytes_.data() + at_ - count * record_bytes;
  }

 private:
  fs::path file_;
  std::string bytes_;
  std::size_t at_ = 0;
};

std::vector<ColmapImage> read_colmap_binary_images(const fs::path& file) {
  constexpr std::size_t kObservationBytes = 24;  // x, y and the point's id.
  ColmapBytes bytes(file);
  std::vector<ColmapImage> images;
  for (auto count = bytes.take<std::uint64_t>(); count > 0; --count) {
    bytes.take<std::uint32_t>();  // The image's id.
    const std::optional<Rigid3> pose = from_colmap_pose(bytes.take<ColmapPose>());
    bytes.take<std::uint32_t>();  // Its camera's id.
    const std::string name = bytes.take_name();
    bytes.advance(bytes.take<std::uint64_t>(), kObservationBytes);
    if (!pose) throw InputError(file, fmt::format("image {} has no valid pose", name), "Export the COLMAP model again");
    images.push_back({name, *pose});
  }
  return images;
}

std::vector<ColmapImage> read_colmap_text_images(const fs::path& file) {
  constexpr std::size_t kNameColumn = 9;
  std::vector<ColmapImage> images;
  bool follows_image = false;
  for (const TableRow& row : Table(file)) {
    // Each image's row is followed by one of observations (x, y, point), which may be blank.
    const bool is_observations = follows_image && row.size() % 3 == 0 && row.is_number(row.size() - 1);
    follows_image = !is_observations;
    if (is_observations) continue;
    row.require(kNameColumn + 1, "IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME");
    ColmapPose values;
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = row.number(i + 1);
    const std::optional<Rigid3> pose = from_colmap_pose(values);
    if (!pose) row.fail("the quaternion is zero", "Correct or remove the image");
    images.push_back({std::string(row.text(kNameColumn, row.size() - 1)), *pose});
  }
  return images;
}

}  // namespace

std::optional<fs::path> find_colmap_images(const fs::path& path) {
  std::error_code error;
  for (const char* name : {"images.bin", "images.txt"}) {
    if (path.filename() == name) return path;
    for (const char* folder : {"", "0", "sparse", "sparse/0"}) {
      if (fs::is_regular_file(path / folder / name, error)) return path / folder / name;
    }
  }
  return std::nullopt;
}

std::vector<ColmapImage> read_colmap_images(const fs::path& file) {
  return file.extension() == ".bin" ? read_colmap_binary_images(file) : read_colmap_text_images(file);
}

}  // namespace cairn
