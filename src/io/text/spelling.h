#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace cairn {

/// The fewest letters to add, drop or change to turn one word into the other (Levenshtein).
std::size_t edit_distance(std::string_view a, std::string_view b);

/// The one of `words` that `typed` is most likely a slip for. Empty if there are none.
std::string nearest_word(std::string_view typed, const std::vector<std::string>& words);

}  // namespace cairn
