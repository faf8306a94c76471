#include "targets/board.h"

#include <algorithm>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "base/statistics.h"
#include "image/opencv_image.h"
#include "targets/dictionaries.h"

namespace cairn {
namespace {

/// `clear_share` of the way to the next corner holds nothing but this one's edges.
void sharpen_corners(const cv::Mat& image, double clear_share, std::vector<cv::Point2f>& corners) {
  constexpr int kMostReachPx = 15;
  const std::vector<cv::Point2f> rough = corners;
  for (std::size_t i = 0; i < rough.size(); ++i) {
    double nearest_px = image.cols;
    for (std::size_t other = 0; other < rough.size(); ++other) {
      if (other != i) nearest_px = std::min(nearest_px, cv::norm(rough[other] - rough[i]));
    }
    const int reach_px = std::clamp(static_cast<int>(clear_share * nearest_px), 2, kMostReachPx);
    std::vector<cv::Point2f> one{rough[i]};
    cv::cornerSubPix(image, one, {reach_px, reach_px}, {-1, -1},
                     {cv::TermCriteria::COUNT + cv::TermCriteria::EPS, 40, 1e-3});
    corners[i] = one[0];
  }
}

BoardView find_plain_board(const cv::Mat& image, const Board& board) {
  constexpr std::size_t kMostSearchedPixels = 1'500'000;
  cv::Mat small = image;
  float pixel_size = 1;
  for (; small.total() > kMostSearchedPixels; pixel_size *= 2) cv::pyrDown(cv::Mat(small), small);
  std::vector<cv::Point2f> corners;
  const cv::Size size(board.columns, board.rows);
  if (!cv::findChessboardCorners(
          small, size, corners,
          cv::CALIB_CB_ADAPTIVE_THRESH | cv::CALIB_CB_NORMALIZE_IMAGE | cv::CALIB_CB_FAST_CHECK) &&
      !cv::findChessboardCornersSB(small, size, corners))
    return {};
  for (cv::Point2f& corner : corners) corner *= pixel_size;
  sharpen_corners(image, 1.0 / 3, corners);
  BoardView view;
  for (const cv::Point2f& corner : corners) view.corners.push_back({count_of(view.corners), {corner.x, corner.y}});
  return view;
}

BoardView find_marked_board(const cv::Mat& image, const Board& board, const MarkerFamily& family) {
  constexpr std::size_t kMinCorners = 8;
  constexpr float kUsualMarkerShare = 0.72F;  // Of a square. It only says where to start looking for the corners.
  const cv::Size squares(board.columns + 1, board.rows + 1);
  if (squares.area() > 2 * marker_count(family.dictionary)) return {};
  const FoundMarkers markers = find_markers(image, family);
  if (markers.ids.size() < 4) return {};
  std::vector<cv::Point2f> corners;
  std::vector<int> ids;
  find_board_corners(image, squares, kUsualMarkerShare, family.dictionary, markers, corners, ids);
  if (ids.size() < kMinCorners) return {};
  sharpen_corners(image, (1 - kUsualMarkerShare) / 2, corners);
  BoardView view{{}, true};
  for (std::size_t i = 0; i < ids.size(); ++i) view.corners.push_back({ids[i], {corners[i].x, corners[i].y}});
  return view;
}

}  // namespace

BoardView find_board(const GreyImage& image, const Board& board) {
  const cv::Mat pixels = opencv_view(image);
  BoardView view = find_plain_board(pixels, board);
  for (std::size_t kind = 0; view.corners.empty() && kind < kMarkerFamilies.size(); ++kind)
    view = find_marked_board(pixels, board, kMarkerFamilies[kind]);
  return view;
}

void turn_like(const BoardView& other, const Board& board, BoardView& view) {
  if (view.corners.empty() || other.corners.empty() || (view.has_markers && other.has_markers)) return;
  // How the pixels move along the board's rows and columns.
  const auto axes_of = [&](const BoardView& seen) {
    Mat2 products = Mat2::Zero();
    Mat2 squares = 1e-9 * Mat2::Identity();
    for (const BoardCorner& corner : seen.corners) {
      const Vec2 step = (board.corner(corner.id) - board.corner(seen.corners[0].id)).head<2>() / board.square_m;
      products += (corner.pixel - seen.corners[0].pixel) * step.transpose();
      squares += step * step.transpose();
    }
    return Mat2(products * squares.inverse());
  };
  const Mat2 wanted = axes_of(other);
  const auto renumber = [&](const auto& id_of) {
    for (BoardCorner& corner : view.corners) corner.id = id_of(corner.id % board.columns, corner.id / board.columns);
    std::ranges::sort(view.corners, {}, &BoardCorner::id);
  };
  const Mat2 agreement = wanted.inverse() * axes_of(view);
  if (board.columns == board.rows && std::abs(agreement(1, 0)) > std::abs(agreement(0, 0)))
    renumber([&](int column, int row) { return column * board.columns + row; });
  const Vec2 signs = (wanted.inverse() * axes_of(view)).diagonal();
  renumber([&](int column, int row) {
    return (signs.y() < 0 ? board.rows - 1 - row : row) * board.columns +
           (signs.x() < 0 ? board.columns - 1 - column : column);
  });
}

}  // namespace cairn
