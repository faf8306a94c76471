#pragma once

#include "io/models/colmap/records.h"
#include "scene/sparse_model.h"

namespace cairn {

/// One record of a cameras file. Refuses the models that cairn has no equal of.
SparseCamera read_colmap_camera(ColmapRecordReader& file);

/// In the model that it was read as, or else the plainest that holds it exactly. A double sphere becomes the
/// nearest fisheye, with a warning.
void write_colmap_camera(ColmapRecordWriter& file, const SparseCamera& camera);

/// The entries of Camera::stepped, as bits, that COLMAP refines in this camera's model: focal lengths and distortion.
std::uint8_t refinable_colmap_entries(const SparseCamera& camera);

}  // namespace cairn
