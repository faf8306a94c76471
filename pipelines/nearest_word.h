#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cairn {

/// The one of `words` that `typed` is most likely a slip for. Empty if there are none.
std::string nearest_word(std::string_view typed, const std::vector<std::string>& words);

}  // namespace cairn
