#include "io/datasets/frame_range.h"

#include <fmt/format.h>

#include "base/error.h"
#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {

std::pair<std::size_t, std::size_t> frame_range(const std::string& range, std::size_t count) {
  if (range.empty()) return {0, count};
  const std::size_t colon = range.find(':');
  const auto bound = [&](std::string_view text, std::size_t if_left_out) {
    const std::optional<std::size_t> value = text.empty() ? if_left_out : parse_plain<std::size_t>(text);
    if (colon == std::string::npos || !value) {
      throw InputError(
          fmt::format("--frames {} is not a range. Write FIRST:END, such as 100:250, :250 or 100:.", range));
    }
    return std::min(*value, count);
  };
  const std::size_t first = bound(trim(std::string_view(range).substr(0, colon)), 0);
  const std::size_t end = bound(trim(std::string_view(range).substr(colon + 1)), count);
  if (first >= end) {
    throw InputError(fmt::format("--frames {} selects no frame. Choose a range within 0:{}.", range, count));
  }
  return {first, end};
}

}  // namespace cairn
