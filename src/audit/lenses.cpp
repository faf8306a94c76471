// Whether the lenses are ones that exist, and leave no pattern in the errors.
#include <fmt/core.h>

#include "audit/checks.h"
#include "base/statistics.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// The part of the errors that their place in the image predicts, as a share of their size.
double error_pattern(const Map& map, int camera) {
  constexpr int kCellsPerSide = 6;
  const Camera& lens = map.cameras[camera].intrinsics;
  std::array<Vec2, kCellsPerSide * kCellsPerSide> sums;
  sums.fill(Vec2::Zero());
  std::array<int, kCellsPerSide * kCellsPerSide> counts{};
  double squares = 0;
  for (const Track& track : map.tracks) {
    for (const Observation& seen : track.observations) {
      if (track.piece != 0 || !seen.inlier || map.views[seen.view].camera != camera) continue;
      const Keypoint& keypoint = map.keypoint(seen);
      const std::optional<Vec2> pixel = lens.project(map.cam_from_world(seen.view) * track.position);
      if (!pixel || !lens.contains(*pixel)) continue;
      const Vec2 error = (*pixel - keypoint.pixel.cast<double>()) / keypoint.sigma_px;
      const int cell = static_cast<int>(pixel->y() * kCellsPerSide / lens.height) * kCellsPerSide +
                       static_cast<int>(pixel->x() * kCellsPerSide / lens.width);
      sums[cell] += error;
      ++counts[cell];
      squares += error.squaredNorm();
    }
  }
  double predicted = 0;
  for (std::size_t cell = 0; cell < sums.size(); ++cell)
    predicted += sums[cell].squaredNorm() / std::max(1, counts[cell]);
  return squares > 0 ? std::sqrt(predicted / squares) : 0;
}

}  // namespace

void check_lenses(const AuditCase& examined, AuditReport& report) {
  const Map& map = examined.map;
  const int camera = map.views[map.frames[frames_of_piece(map, 0)[0]].views[0]].camera;
  const Camera& lens = map.cameras[camera].intrinsics;
  report.figures = {{"pattern", error_pattern(map, camera)},
                    {"focal", lens.focal() / std::max(lens.width, lens.height)},
                    {"k1", lens.distortion[0]},
                    {"k2", lens.distortion[1]}};
}

}  // namespace cairn
