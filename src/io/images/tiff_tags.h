#pragma once

#include "io/images/raster.h"

namespace cairn {

bool starts_as_tiff(std::string_view bytes);

/// Finds the EXIF and XMP of a TIFF, a BigTIFF or a raw file that is built like one, wherever in the file they lie.
/// Damaged ones are left out.
void gather_tiff_tags(std::string_view bytes, RasterHeader& header);

}  // namespace cairn
