#pragma once

#include <filesystem>
#include <vector>

#include "scene/recording.h"
#include "scene/sparse_model.h"

// `model` is sparse_model_of(map), and `map` is that of `recordings`. No written image has an EXIF orientation, so
// every reader sees the same pixels. If any image has a mask, all get one, in a folder "masks" beside `folder`.
namespace cairn {

/// The model's images as the run saw them. Files other than JPEG and PNG get ".png" added to their names.
void write_source_images(const std::filesystem::path& folder, SparseModel& model, const Map& map,
                         const std::vector<Recording>& recordings);

/// The model's images without distortion, cropped to centre the principal point, all in one folder. Each camera's
/// images are turned the way that makes most of them upright. Returns their model, which has no rigs.
SparseModel write_pinhole_images(const std::filesystem::path& folder, const SparseModel& model, const Map& map,
                                 const std::vector<Recording>& recordings);

}  // namespace cairn
