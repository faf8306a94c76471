// Whether the lenses are ones that exist, and leave no pattern in the errors.
#include <fmt/format.h>

#include "audit/checks.h"
#include "base/lists.h"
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
      if (track.piece != 0 || !seen.inlier || map.lens_of(seen.view) != camera) continue;
      const Keypoint& keypoint = map.keypoint(seen);
      const std::optional<Vec2> pixel =
          map.intrinsics(seen.view).project(map.cam_from_world(seen.view) * track.position);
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

bool is_plausible(const Camera& lens) {
  // In units of the longer side: from a circular fisheye to a 1,000 mm lens.
  constexpr double kMinFocal = 0.15;
  constexpr double kMaxFocal = 30;
  constexpr double kLongFocal = 1.4;
  constexpr double kMaxLongLensDistortion = 0.06;  // At the corners. Telephoto zooms reach half of it.
  const double focal = lens.focal() / std::max(lens.width, lens.height);
  const double corner = std::hypot(lens.width, lens.height) / 2 / lens.focal();
  return focal > kMinFocal && focal < kMaxFocal &&
         (focal < kLongFocal || std::abs(lens.distortion[0]) * square(corner) < kMaxLongLensDistortion);
}

}  // namespace

void check_lenses(const AuditCase& examined, AuditReport& report) {
  constexpr double kMaxPattern = 0.4;
  constexpr double kVisibleNoiseScale = 0.3;  // A pattern in errors that are tiny anyway bends nothing.
  const Map& map = examined.map;
  std::vector<int> cameras;
  for (const int frame : keyframes_of_piece(map, 0)) cameras.push_back(map.views[map.frames[frame].views[0]].camera);
  const int middle = median(cameras);  // That of most keyframes, if there is one.
  const int judged = map.cameras[middle].zoom_of == kNone ? middle : map.cameras[middle].zoom_of;
  const double pattern = error_pattern(map, judged);
  report.figures.emplace_back("error_pattern", pattern);
  // The two cameras of a rig show any small error of its calibration as opposite patterns, which cancel.
  if (pattern > kMaxPattern && !map.metric && map.noise_scale > kVisibleNoiseScale) {
    report.doubts.push_back({"lens", "the errors form a pattern over the image, so the lens is not as the model has it",
                             advice_for_lens(map.cameras[judged])});
  }
  sort_unique(cameras);
  for (const int camera : cameras) {
    const Camera& lens = map.cameras[camera].intrinsics;
    if (map.cameras[camera].is_calibrated() || is_plausible(lens)) continue;
    report.doubts.push_back(
        {"lens",
         fmt::format("no real lens has the focal length of {:.0f} px and the k1 of {:.2f} that were found",
                     lens.focal(), lens.distortion[0]),
         advice_for_lens(map.cameras[camera])});
    break;
  }
}

}  // namespace cairn
