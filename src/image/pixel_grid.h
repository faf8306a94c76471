#pragma once

#include <algorithm>
#include <vector>

#include "geometry/types.h"

namespace cairn {

/// Finds pixels near a place. They are numbered in the order in which they were added.
class PixelGrid {
 public:
  PixelGrid(int width, int height, float cell_px)
      : cell_px_(cell_px),
        columns_(static_cast<int>(width / cell_px) + 1),
        rows_(static_cast<int>(height / cell_px) + 1),
        newest_(static_cast<std::size_t>(columns_) * rows_, -1) {}

  void add(const Vec2f& pixel) {
    int& newest = newest_[cell(pixel.y(), rows_) * columns_ + cell(pixel.x(), columns_)];
    items_.push_back({pixel, newest});
    newest = static_cast<int>(items_.size()) - 1;
  }

  /// Calls `visit(number)` for each pixel within the radius.
  template <typename Visit>
  void visit_near(const Vec2f& place, float radius_px, const Visit& visit) const {
    for (int row = cell(place.y() - radius_px, rows_); row <= cell(place.y() + radius_px, rows_); ++row) {
      for (int column = cell(place.x() - radius_px, columns_); column <= cell(place.x() + radius_px, columns_);
           ++column) {
        for (int i = newest_[row * columns_ + column]; i >= 0; i = items_[i].older) {
          if ((items_[i].pixel - place).squaredNorm() <= radius_px * radius_px) visit(i);
        }
      }
    }
  }

  bool any_near(const Vec2f& place, float radius_px) const {
    bool found = false;
    visit_near(place, radius_px, [&](int /*number*/) { found = true; });
    return found;
  }

 private:
  struct Item {
    Vec2f pixel;
    int older;  ///< The one added to its cell before it.
  };
  int cell(float coordinate, int count) const {
    return static_cast<int>(std::clamp(coordinate / cell_px_, 0.0F, count - 1.0F));
  }

  float cell_px_;
  int columns_;
  int rows_;
  std::vector<int> newest_;
  std::vector<Item> items_;
};

}  // namespace cairn
