#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace cairn {

/// Keypoints and matches that another program has found.
struct GivenMatches {
  struct Image {
    std::string name;
    std::vector<std::array<float, 2>> pixels;  ///< The first pixel's centre is at (0, 0).
  };
  struct Pair {
    std::size_t a = 0;  ///< Into `images`.
    std::size_t b = 0;
    std::vector<std::array<std::uint32_t, 2>> keypoints;  ///< Into the pixels of a and b.
  };
  std::vector<Image> images;
  std::vector<Pair> pairs;
};

}  // namespace cairn
