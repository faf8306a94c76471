#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cairn {

/// The fewest insertions, deletions and replacements of letters that turn `a` into `b`.
std::size_t letter_edits(std::string_view a, std::string_view b);

/// The one of `words` that `typed` is most likely a slip for. Empty if there are none.
std::string nearest_word(std::string_view typed, const std::vector<std::string>& words);

}  // namespace cairn
