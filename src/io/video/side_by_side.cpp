#include "io/video/side_by_side.h"

#include <Eigen/Core>
#include <algorithm>

namespace cairn {
namespace {

using GreyRows = Eigen::Map<const Eigen::Array<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

/// Cells across one half. They are so coarse that parallax between near and far things hardly shows.
constexpr int kHalfCells = 48;
/// How far one half is moved over the other, in cells: for the usual disparity, and for cameras that are not rectified.
constexpr int kMostCellsAcross = 10;
constexpr int kMostCellsDown = 3;
/// Unrelated columns differ many times more than neighbours do. The blocks of a video codec make up to twice the step.
constexpr double kMinSeamRatio = 3;
/// Of the cells' horizontal gradients. Stereo pairs reach 0.3 to 0.9, the less the nearer the scene is. The halves of
/// ordinary views mostly stay under 0.2, even with sky above ground.
constexpr double kMinHalvesCorrelation = 0.25;

bool has_middle_seam(const GreyRows& pixels) {
  constexpr int kNeighbours = 8;
  const auto step_before = [&](Eigen::Index x) {
    return (pixels.col(x).cast<float>() - pixels.col(x - 1).cast<float>()).abs().mean();
  };
  const Eigen::Index middle = pixels.cols() / 2;
  double usual = 0;
  for (int x = 2; x < 2 + kNeighbours; ++x)
    usual += (step_before(middle - x) + step_before(middle + x)) / (2 * kNeighbours);
  return step_before(middle) > kMinSeamRatio * usual;
}

Eigen::ArrayXXf cell_gradients(const GreyRows& pixels, Eigen::Index first_column) {
  const Eigen::Index side = pixels.cols() / (2 * kHalfCells);
  Eigen::ArrayXXf cells(pixels.rows() / side, kHalfCells);
  for (Eigen::Index y = 0; y < cells.rows(); ++y) {
    for (int x = 0; x < kHalfCells; ++x)
      cells(y, x) = pixels.block(y * side, first_column + x * side, side, side).cast<float>().mean();
  }
  const Eigen::ArrayXXf gradients = cells.rightCols(kHalfCells - 2) - cells.leftCols(kHalfCells - 2);
  return gradients.rowwise() - gradients.colwise().mean();  // Any two rows of pillars are alike.
}

double best_correlation(const Eigen::ArrayXXf& left, const Eigen::ArrayXXf& right) {
  double best = 0;
  for (int down = -kMostCellsDown; down <= kMostCellsDown; ++down) {
    for (int across = -kMostCellsAcross; across <= kMostCellsAcross; ++across) {
      const Eigen::Index rows = left.rows() - std::abs(down);
      const Eigen::Index columns = left.cols() - std::abs(across);
      const auto a = left.block(std::max(down, 0), std::max(across, 0), rows, columns);
      const auto b = right.block(std::max(-down, 0), std::max(-across, 0), rows, columns);
      best = std::max(best, (a * b).sum() / std::sqrt(1.0 + a.square().sum() * b.square().sum()));
    }
  }
  return best;
}

}  // namespace

bool looks_side_by_side(const GreyImage& image) {
  constexpr int kMostHeightsAcross = 8;
  if (image.width % 2 != 0 || image.width < 2 * kHalfCells || image.width > kMostHeightsAcross * image.height)
    return false;
  const GreyRows pixels(image.pixels.data(), image.height, image.width);
  return has_middle_seam(pixels) &&
         best_correlation(cell_gradients(pixels, 0), cell_gradients(pixels, image.width / 2)) > kMinHalvesCorrelation;
}

}  // namespace cairn
