#include "io/text/spelling.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace cairn {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

std::string nearest_word(std::string_view typed, const std::vector<std::string>& words) {
  if (words.empty()) return {};
  return std::ranges::min(words, {}, [&](const std::string& word) { return edit_distance(typed, word); });
}

}  // namespace cairn
