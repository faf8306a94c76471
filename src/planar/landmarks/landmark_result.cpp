#include "planar/landmarks/landmark_result.h"

#include <fmt/format.h>

#include <Eigen/Geometry>

#include "base/statistics.h"
#include "geometry/alignment.h"

namespace cairn {

void audit_landmarks(std::span<const Rigid3> smoothed, double wild_share, LandmarkResult& result) {
  constexpr double kMostWildShare = 0.3;
  constexpr double kMostGapShare = 0.03;  // Of the extent, as for images.
  std::array<std::vector<Vec3>, 2> paths;
  Eigen::AlignedBox3d box;
  for (std::size_t i = 0; i < smoothed.size(); ++i) {
    paths[0].push_back(result.poses[i].translation);
    box.extend(paths[1].emplace_back(smoothed[i].translation));
  }
  for (const MappedLandmark& landmark : result.landmarks) {
    if (box.diagonal().norm() < 1) box.extend(landmark.position);  // A robot that hardly moves.
  }
  const Sim3 aligned = fit_similarity(paths[0], paths[1], false);
  double squares = 0;
  for (std::size_t i = 0; i < smoothed.size(); ++i) squares += (aligned * paths[0][i] - paths[1][i]).squaredNorm();
  const double gap_share = std::sqrt(squares / count_of(smoothed)) / std::max(1.0, box.diagonal().norm());
  result.audit.insert(result.audit.end(), {{"wild_share", wild_share}, {"gap_to_smoother", gap_share}});
  if (wild_share > kMostWildShare)
    result.doubts.push_back({"fit", fmt::format("{:.0f} % of the sightings fit no landmark", 100 * wild_share),
                             "Check their units, and that they share the odometry's clock"});
  if (result.landmarks.empty())
    result.doubts.push_back(
        {"points", "no landmark is seen again, so the path is the odometry's", "Check the sightings"});
  if (!(gap_share < kMostGapShare))
    result.doubts.push_back(
        {"filter", fmt::format("the filter's path lies {:.1f} % of its extent from the smoother's", 100 * gap_share),
         "Use --estimator ba"});
}

}  // namespace cairn
