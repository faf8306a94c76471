#pragma once

#include <filesystem>

#include "io/images/raster.h"

namespace cairn {

struct StoredDepth {
  FloatImage units;       ///< Zero where there is none.
  bool is_whole = false;  ///< Stored as integers.
};

/// From one channel of 16 bits or of floats. Throws CodecError.
StoredDepth depth_in(const Raster& raster);

/// A 16-bit image, a TIFF or EXR of floats, or NumPy's .npy. Throws InputError.
StoredDepth read_depth_file(const std::filesystem::path& path);

}  // namespace cairn
