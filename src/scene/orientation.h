#pragma once

#include <utility>

#include "base/image.h"
#include "geometry/rotation.h"

// EXIF's eight orientations. To display an image is to turn it clockwise, and then perhaps to mirror left and right.
namespace cairn {

constexpr int quarter_turns_of(int orientation) { return std::array{0, 0, 2, 2, 1, 1, 3, 3}[orientation - 1]; }
constexpr bool is_mirrored(int orientation) {
  return orientation == 2 || orientation == 4 || orientation == 5 || orientation == 7;
}

/// The camera of the turned image, from that of the stored one. No rotation can follow the mirroring.
inline Quat upright_from_stored(int orientation) {
  return so3_exp(Vec3::UnitZ() * to_radians(90 * quarter_turns_of(orientation)));
}

template <typename Pixel>
Image<Pixel> as_displayed(Image<Pixel> stored, int orientation) {
  if (orientation == 1) return stored;
  const int turns = quarter_turns_of(orientation);
  Image<Pixel> shown(stored.width, stored.height);
  if (turns % 2 == 1) std::swap(shown.width, shown.height);
  const bool reverses_x = (turns == 1 || turns == 2) != is_mirrored(orientation);
  for (int y = 0; y < shown.height; ++y) {
    for (int x = 0; x < shown.width; ++x) {
      const int across = reverses_x ? shown.width - 1 - x : x;
      const int down = turns >= 2 ? shown.height - 1 - y : y;
      shown.at(x, y) = turns % 2 == 1 ? stored.at(down, across) : stored.at(across, down);
    }
  }
  return shown;
}

}  // namespace cairn
