#include "io/datasets/turned_photos.h"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "base/log.h"
#include "scene/orientation.h"

namespace cairn {

std::vector<int> reconcile_turned_photos(std::vector<ImageHeader>& headers) {
  struct Widths {
    std::set<int> stored;
    std::set<int> displayed;
  };
  const auto lens_of = [](const ImageHeader& header) {
    return std::tuple(header.exif.lens, std::min(header.width, header.height), std::max(header.width, header.height));
  };
  const auto is_sideways = [](const ImageHeader& header) { return quarter_turns_of(header.exif.orientation) % 2 == 1; };
  std::map<std::tuple<std::string, int, int>, Widths> widths_of_lens;
  for (const ImageHeader& header : headers) {
    Widths& widths = widths_of_lens[lens_of(header)];
    widths.stored.insert(header.width);
    widths.displayed.insert(is_sideways(header) ? header.height : header.width);
  }
  std::vector<int> applied(headers.size(), 1);
  for (std::size_t i = 0; i < headers.size(); ++i) {
    const Widths& widths = widths_of_lens.at(lens_of(headers[i]));
    if (widths.displayed.size() >= widths.stored.size()) continue;
    if (is_sideways(headers[i])) std::swap(headers[i].width, headers[i].height);
    std::swap(applied[i], headers[i].exif.orientation);
  }
  if (const auto turned = std::ranges::count_if(applied, [](int orientation) { return orientation != 1; })) {
    log_warning(
        "Photos that are used as displayed, because only then are they shaped like the others: {}. Add --images "
        "when exporting to COLMAP, which reads them as stored.",
        turned);
  }
  return applied;
}

}  // namespace cairn
