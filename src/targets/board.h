#pragma once

#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace cairn {

/// A chessboard, perhaps with ChArUco's markers in its white squares.
struct Board {
  int columns = 0;  ///< Of inner corners, as are the rows.
  int rows = 0;
  double square_m = 1;

  /// In the board's frame. Corners are numbered row by row.
  Vec3 corner(int id) const {
    const int row = id / columns;
    return square_m * Vec3(id % columns, row, 0);
  }
};

struct BoardCorner {
  int id = 0;
  Vec2 pixel = Vec2::Zero();
};

struct BoardView {
  std::vector<BoardCorner> corners;  ///< In rising order; none if the board was not found.
  bool has_markers = false;          ///< Without them, it is found only whole, and may be taken either way up.
};

BoardView find_board(const GreyImage& image, const Board& board);

/// Renumbers a plain board's corners so that it lies as in another image from much the same direction.
void turn_like(const BoardView& other, const Board& board, BoardView& view);

}  // namespace cairn
