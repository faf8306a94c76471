#pragma once

#include <cmath>
#include <optional>

#include "image/filters.h"

namespace cairn {

constexpr int kScalesPerOctave = 3;

/// A level's blur, in its octave's pixels.
inline float sigma_of_level(float level) { return 1.6F * std::exp2(level / kScalesPerOctave); }

/// One octave of a Gaussian scale space, built row by row. Levels 1 to kScalesPerOctave are kept whole; the one below
/// and the two above only serve to find extrema, and keep their latest rows.
class Octave {
 public:
  /// `blur_px` is what the source has already. `size` is that of its pixels, in pixels of the input.
  Octave(FloatImage source, float blur_px, float size);

  int width() const { return levels_[1].rows.width; }
  int height() const { return levels_[1].rows.height; }

  /// Makes row `y` and the two above it readable on every level. `y` must not fall from one call to the next.
  void build_down_to(int y) { build_level(kLevels - 1, y); }
  /// Completes the kept levels, and frees the others.
  void finish();

  const float* row(int y, int level) const { return levels_[level].rows.row(y & levels_[level].row_mask); }
  float difference(int x, int y, int level) const { return row(y, level + 1)[x] - row(y, level)[x]; }
  const FloatImage& level(int index) const { return levels_[index].rows; }

  float pixel_size;

 private:
  static constexpr int kLevels = kScalesPerOctave + 3;
  static constexpr int kAllRows = -1;

  struct Level {
    FloatImage rows;
    int row_mask = kAllRows;
    int built = 0;
    std::optional<RowBlur> blur;  ///< From the level below.
  };

  void build_level(int index, int y);

  FloatImage source_;
  std::array<Level, kLevels> levels_;
};

}  // namespace cairn
