#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace cairn {

/// Indices (reference, estimate) of names that mean the same image, each used once, in the reference's order. Case and
/// extensions are ignored. Folders count only where they tell images apart: cam0/1.png from cam1/1.png.
std::vector<std::pair<std::size_t, std::size_t>> match_image_names(const std::vector<std::string>& reference,
                                                                   const std::vector<std::string>& estimate);

/// 123 for "image_0/000123.png".
std::optional<std::size_t> frame_number_in_name(const std::string& name);

}  // namespace cairn
