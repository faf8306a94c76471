#pragma once

#include <cstddef>
#include <string_view>

namespace cairn {

/// The fewest letters to add, drop or change to turn one word into the other (Levenshtein).
std::size_t edit_distance(std::string_view a, std::string_view b);

}  // namespace cairn
