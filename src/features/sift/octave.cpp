#include "features/sift/octave.h"

#include <bit>

#include "base/statistics.h"

namespace cairn {

Octave::Octave(FloatImage source, float blur_px, float size) : pixel_size(size), source_(std::move(source)) {
  int lead_rows = RowBlur::kRows + 2;  // How far a level may be ahead of the oldest row that is still read.
  for (int index = kLevels - 1; index >= 0; --index) {
    Level& level = levels_[index];
    const float below_px = index > 0 ? sigma_of_level(index - 1) : blur_px;
    if (below_px >= sigma_of_level(index)) {
      level.built = source_.height;
      level.rows = std::move(source_);
      break;
    }
    const RowBlur& blur =
        level.blur.emplace(std::sqrt(square(sigma_of_level(index)) - square(below_px)), source_.width);
    if (index >= 1 && index <= kScalesPerOctave) {
      level.rows = unwritten_image(source_.width, source_.height);
    } else {
      const int reach_above = index + 1 < kLevels ? levels_[index + 1].blur->radius() : 0;
      level.rows = FloatImage(source_.width, static_cast<int>(std::bit_ceil<unsigned>(lead_rows + reach_above)));
      level.row_mask = level.rows.height - 1;
    }
    lead_rows += (blur.radius() + RowBlur::kRows - 1) / RowBlur::kRows * RowBlur::kRows;
  }
}

void Octave::build_level(int index, int y) {
  Level& level = levels_[index];
  for (; level.built <= std::min(y, height() - 1); level.built += RowBlur::kRows) {
    if (index > 0) build_level(index - 1, level.built + RowBlur::kRows - 1 + level.blur->radius());
    level.blur->blur(
        level.built, height(), [&](int at) { return index > 0 ? row(at, index - 1) : source_.row(at); },
        [&](int at) {
          return level.row_mask == kAllRows ? append_row(level.rows) : level.rows.row(at & level.row_mask);
        });
  }
}

void Octave::finish() {
  build_level(kScalesPerOctave, height() - 1);
  source_ = {};
  for (const int index : {0, kLevels - 2, kLevels - 1}) levels_[index] = {};
}

}  // namespace cairn
