#include "pipelines/nearest_word.h"

#include <algorithm>

#include "io/spelling.h"

namespace cairn {

std::string nearest_word(std::string_view typed, const std::vector<std::string>& words) {
  if (words.empty()) return {};
  return std::ranges::min(words, {}, [&](const std::string& word) { return edit_distance(typed, word); });
}

}  // namespace cairn
