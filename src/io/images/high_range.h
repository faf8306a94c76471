#pragma once

#include "io/images/raster.h"

namespace cairn {

/// By their numbers in ITU-T H.273, which videos and HEIF images share.
constexpr int kPqTransfer = 16;
constexpr int kHlgTransfer = 18;
constexpr bool is_high_range(int transfer) { return transfer == kPqTransfer || transfer == kHlgTransfer; }

/// 16-bit RGB of ITU-R BT.2100 as 8-bit BT.709. Its reference white of 203 cd/m^2 (BT.2408) becomes nearly white, and
/// what is brighter is compressed.
Raster to_standard_range(const Raster& raster, int transfer);

}  // namespace cairn
