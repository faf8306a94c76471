#pragma once

#include <string_view>
#include <vector>

namespace cairn {

struct NpyArray {
  std::vector<std::size_t> shape;
  std::vector<double> values;  ///< The last index runs fastest.
  bool is_whole = false;       ///< Stored as integers.
};

constexpr std::string_view kNpyMark = "\x93NUMPY";

/// What numpy.save writes for an array of integers or real numbers. Throws CodecError.
NpyArray parse_npy(std::string_view bytes);

}  // namespace cairn
