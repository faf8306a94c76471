// How well the model fits its own observations: as a whole, and frame by frame.
#include <fmt/core.h>

#include "audit/checks.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

struct Fit {
  int points = 0;
  int observed = 0;  ///< By tracks of three or more views.
  int inliers = 0;   ///< Of those.
  std::vector<double> errors_px;
  std::vector<std::vector<double>> sigmas_by_frame;
  std::vector<int> points_by_frame;
};

Fit fit_of(const Map& map) {
  Fit fit;
  fit.sigmas_by_frame.resize(map.frames.size());
  fit.points_by_frame.resize(map.frames.size());
  for (const Track& track : map.tracks) {
    const bool is_point = track.piece == 0 && track.has_parallax;
    const bool is_long = track.observations.size() > 2;
    fit.points += is_point ? 1 : 0;
    for (const Observation& seen : track.observations) {
      fit.observed += is_long && maps_in(map, seen.view, 0) ? 1 : 0;
      fit.inliers += is_long && track.piece == 0 && seen.inlier ? 1 : 0;
      if (!is_point || !seen.inlier) continue;
      const double sigmas = error_sigmas(map, seen, track.position);
      fit.errors_px.push_back(sigmas * map.keypoint(seen).sigma_px);
      if (is_long) fit.sigmas_by_frame[map.views[seen.view].frame].push_back(sigmas);
      fit.points_by_frame[map.views[seen.view].frame] += is_long ? 1 : 0;
    }
  }
  return fit;
}

}  // namespace

void check_fit(const AuditCase& examined, AuditReport& report) {
  const Map& map = examined.map;
  const Fit fit = fit_of(map);
  const Camera& camera = map.intrinsics(0);
  const double error_share = median(fit.errors_px) / std::max(camera.width, camera.height);
  const double inlier_share = fit.observed > 0 ? 1.0 * fit.inliers / fit.observed : 1;
  std::vector<double> by_frame;
  int fewest = 1 << 20;
  for (const int frame : keyframes_of_piece(map, 0)) {
    by_frame.push_back(median(fit.sigmas_by_frame[frame]));
    fewest = std::min(fewest, fit.points_by_frame[frame]);
  }
  report.figures = {{"error_share", error_share},
                    {"inlier_share", inlier_share},
                    {"worst_frame", quantile(by_frame, 1) / std::max(1e-3, median(by_frame))},
                    {"fewest_points", fewest},
                    {"converged", examined.converged},
                    {"noise", map.noise_scale}};
  if (error_share > 0.003 || inlier_share < 0.6)
    report.doubts.push_back(
        {"fit", "the images fit the model badly", "Check the calibration, and that the scene holds still"});
  if (fit.points < 100)
    report.doubts.push_back({"points", "the model has very few points", "Give sharper or more textured images"});
}

}  // namespace cairn
