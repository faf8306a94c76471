#pragma once

#include "io/layouts/layout.h"

namespace cairn {

/// Whether a folder between `folder` and the file is called as those of masks are.
bool lies_in_mask_folder(const std::filesystem::path& folder, const std::filesystem::path& file);

/// Takes out the images that lie in such a folder, or in `given`, unless there are no others.
void drop_mask_images(const std::filesystem::path& folder, const std::filesystem::path& given,
                      std::vector<std::filesystem::path>& images);

/// Gives each image its mask: from InputOptions::masks, or else from a `masks` folder in or beside the images' own.
/// Throws InputError if masks were given and none fits.
void assign_masks(const InputPlace& place, const InputOptions& options, Recording& recording);

}  // namespace cairn
