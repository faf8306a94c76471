// How well the model fits its own observations: as a whole, and frame by frame.
#include <fmt/format.h>

#include "audit/checks.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// The share of inliers among the observations of tracks with three or more views.
double inlier_share_of(const Map& map) {
  int observed = 0;
  int inliers = 0;
  for (const Track& track : map.tracks) {
    if (track.observations.size() < 3) continue;
    for (const Observation& seen : track.observations) {
      observed += maps_in(map, seen.view, 0) ? 1 : 0;
      inliers += track.piece == 0 && seen.inlier ? 1 : 0;
    }
  }
  return observed > 0 ? 1.0 * inliers / observed : 1;
}

void check_whole(const AuditCase& examined, const FrameErrors& errors, AuditReport& report) {
  constexpr double kMaxErrorShare = 0.005;  // Of the longer side. A rolling shutter in fast turns reaches 0.003.
  constexpr double kMinInlierShare = 0.5;
  constexpr std::size_t kMinPoints = 100;
  const Map& map = examined.map;
  const double error_share = errors.median_px / std::max(map.intrinsics(0).width, map.intrinsics(0).height);
  const double inlier_share = inlier_share_of(map);
  report.figures.insert(report.figures.end(), {{"error_share", error_share}, {"inlier_share", inlier_share}});
  if (error_share > kMaxErrorShare || inlier_share < kMinInlierShare)
    report.doubts.push_back(
        {"fit", "the images fit the model badly", "Check the calibration, and hide what moves with --masks"});
  if (cloud_of(map, 0).positions.size() < kMinPoints)
    report.doubts.push_back(
        {"points", "the model has very few points", "Give sharper images, of a scene with more texture"});
  if (!examined.converged)
    report.doubts.push_back({"unsettled", "the adjustment does not come to rest",
                             "Add views from other directions, and hide what moves with --masks"});
}

void check_each_frame(const AuditCase& examined, const FrameErrors& errors, AuditReport& report) {
  constexpr double kMaxErrorRatio = 6;  // Blur and fast turns reach 4.5.
  const Map& map = examined.map;
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  std::vector<double> medians(keyframes.size());
  std::ranges::transform(keyframes, medians.begin(), [&](int frame) { return errors.median_sigmas[frame]; });
  const double usual = median(medians);
  std::vector<int> loose;
  std::vector<int> unsupported;
  for (const int frame : keyframes) {
    if (errors.median_sigmas[frame] > std::max(1.0, kMaxErrorRatio * usual)) loose.push_back(frame);
    // Half of what it takes to be posed at all.
    if (examined.from_images_alone && errors.inliers[frame] < examined.options.min_inliers / 2)
      unsupported.push_back(frame);
  }
  report.figures.emplace_back("worst_frame_error_ratio", usual > 0 ? quantile(medians, 1) / usual : 1);
  if (!loose.empty()) {
    report.doubts.push_back({"errors", fmt::format("the errors are far larger in {}", describe_frames(map, loose)),
                             "Leave out images that were edited, zoomed or taken with another camera", loose});
  }
  if (!unsupported.empty()) {
    report.doubts.push_back({"support", fmt::format("hardly any points hold {}", describe_frames(map, unsupported)),
                             advice_for_gap(map, unsupported[0]), unsupported});
  }
}

}  // namespace

FrameErrors frame_errors_of(const Map& map) {
  std::vector<std::vector<double>> sigmas(map.frames.size());
  std::vector<double> errors_px;
  for (const Track& track : map.tracks) {
    for (const Observation& seen : track.observations) {
      if (track.piece != 0 || !seen.inlier) continue;
      const double error = error_sigmas(map, seen, track.position);
      sigmas[map.views[seen.view].frame].push_back(error);
      errors_px.push_back(error * map.keypoint(seen).sigma_px);
    }
  }
  FrameErrors errors{median(std::move(errors_px)), {}, {}};
  for (std::vector<double>& own : sigmas) {
    errors.inliers.push_back(count_of(own));
    errors.median_sigmas.push_back(median(std::move(own)));
  }
  return errors;
}

void check_fit(const AuditCase& examined, AuditReport& report) {
  const FrameErrors errors = frame_errors_of(examined.map);
  check_whole(examined, errors, report);
  check_each_frame(examined, errors, report);
  check_refits(examined, errors, report);
}

}  // namespace cairn
