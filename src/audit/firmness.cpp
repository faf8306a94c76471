// How firmly the images hold the path and the focal length: by the covariance of the adjustment, with the lens free.
#include <fmt/format.h>

#include <Eigen/QR>
#include <utility>

#include "audit/checks.h"
#include "base/lists.h"
#include "base/statistics.h"
#include "mapping/cameras/self_calibration.h"
#include "mapping/cameras/zoom.h"
#include "mapping/map_bundle.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// The RMS uncertainty of some poses' centres that no similarity takes away, as a share of their extent.
double path_uncertainty(const BundleProblem& problem, std::span<const BundleBlock> poses,
                        const Eigen::MatrixXd& covariance) {
  const int count = count_of(poses);
  const auto pose = [&](int i) { return problem.poses[poses[i].index].rig_from_world; };
  Eigen::MatrixXd centres_by_steps = Eigen::MatrixXd::Zero(3 * count, covariance.cols());
  Eigen::MatrixXd centres_by_similarity(3 * count, 7);
  double extent = 0;
  for (int i = 0; i < count; ++i) {
    const Vec3 centre = pose(i).centre() - pose(0).centre();
    centres_by_steps.block<3, 3>(3 * i, 6 * i + 3) = -pose(i).rotation.conjugate().matrix();
    centres_by_similarity.middleRows<3>(3 * i) << Mat3::Identity(), skew(centre), centre;
    for (int j = 0; j < i; ++j) extent = std::max(extent, (pose(i).centre() - pose(j).centre()).norm());
  }
  centres_by_steps -= centres_by_similarity * centres_by_similarity.colPivHouseholderQr().solve(centres_by_steps);
  return std::sqrt(std::max(0.0, (centres_by_steps * covariance).cwiseProduct(centres_by_steps).sum()) / count) /
         extent;
}

/// The covariance needs a factorisation that the adjustment of such a model avoids. Its many views hold it well.
bool is_too_large(const BundleProblem& problem) {
  constexpr std::size_t kMostPoses = 1500;
  constexpr double kMostPairsOfViews = 3e7;
  double pairs = 0;
  for (const BundlePoint& point : problem.points) pairs += square<double>(point.observation_count);
  return problem.poses.size() > kMostPoses || pairs > kMostPairsOfViews;
}

/// Real errors are correlated, and exceed a covariance's sigma about this many times.
constexpr double kRealOverFormal = 6;

void judge_uncertainty(Doubt doubt, double share_of_limit, AuditReport& report) {
  if (!(share_of_limit < 1)) {
    report.doubts.push_back(std::move(doubt));
  } else if (share_of_limit > 0.5) {
    report.warnings.push_back(fmt::format("{}. {}", doubt.finding, doubt.advice));
  }
}

void judge_focal_length(const Map& map, double sigma, AuditReport& report) {
  constexpr double kTightNoiseScale = 0.2;  // What goes beyond it is mostly systematic, as from a rolling shutter.
  constexpr double kMaxShare = 0.15;        // Turns the rays at an ordinary image's corners by 4 degrees.
  const double share = kRealOverFormal * sigma * std::max(1.0, map.noise_scale / kTightNoiseScale);
  report.figures.emplace_back("focal_uncertainty", share);
  judge_uncertainty(
      {"focal",
       fmt::format(
           "the camera turns too little to fix its focal length, which may be {:.0f} % off and stretch the model",
           100 * std::min(1.0, share)),
       "Give a calibration with --calib, or add views that turn further"},
      share / kMaxShare, report);
}

/// Whether stereo or a depth sensor measures some of the main model's points from a single frame.
bool sees_depth_at_once(const Map& map) {
  constexpr int kEnoughPoints = 30;
  int measured = 0;
  for (const Track& track : map.tracks) {
    int last_frame = kNone;
    for (const Observation& seen : track.observations) {
      if (track.piece != 0 || !track.has_parallax || !seen.inlier) continue;
      const bool is_paired = std::exchange(last_frame, map.views[seen.view].frame) == map.views[seen.view].frame;
      if ((is_paired || map.keypoint(seen).depth_m > 0) && ++measured >= kEnoughPoints) return true;
    }
  }
  return false;
}

/// Cameras that share no view give a scale only as the rig turns.
void check_rig_scale(const AuditCase& examined, std::span<const int> keyframes, AuditReport& report) {
  constexpr double kMaxScaleShare = 0.05;
  constexpr std::size_t kTracksPerKeyframe = 100;
  MapBundle bundle(examined.map, keyframes, examined.options, {.max_tracks = kTracksPerKeyframe * keyframes.size()});
  bundle.fix_gauge();
  const std::vector<BundlePose>& poses = bundle.problem.poses;
  const auto offset = [&](const BundlePose& pose) { return pose.rig_from_world * poses[0].rig_from_world.centre(); };
  const auto farthest =
      std::ranges::max_element(poses, {}, [&](const BundlePose& pose) { return offset(pose).norm(); });
  const Vec3 by_shift = offset(*farthest) / offset(*farthest).squaredNorm();
  const auto covariance = bundle_covariance(
      bundle.problem, std::array{BundleBlock{BundleBlock::Kind::kPose, static_cast<int>(farthest - poses.begin())}});
  const double share =
      covariance ? kRealOverFormal * std::sqrt(by_shift.dot(covariance->bottomRightCorner<3, 3>() * by_shift)) : 1;
  report.figures.emplace_back("rig_scale_uncertainty", share);
  judge_uncertainty(
      {"rig",
       fmt::format("the rig turns too little to fix the scale, which may be {:.0f} % off", 100 * std::min(1.0, share)),
       "Turn it further, add an IMU, or use --sensors mono"},
      share / kMaxScaleShare, report);
}

}  // namespace

void check_firmness(const AuditCase& examined, AuditReport& report) {
  constexpr std::size_t kPosesAsked = 16;
  constexpr double kMaxPathShare = 0.03;
  constexpr double kThinFactor = 2;  // Few points do not average out their biases, which no covariance knows of.
  const Map& map = examined.map;
  const std::vector<int> keyframes = keyframes_of_piece(map, 0);
  if (!examined.from_images_alone || keyframes.size() < 2) return;
  if (map.metric && !sees_depth_at_once(map)) check_rig_scale(examined, keyframes, report);
  if (map.metric || keyframes.size() < 3) return;
  MapBundle bundle(map, keyframes, examined.options);
  if (is_too_large(bundle.problem)) return;
  bundle.fix_gauge();
  std::vector<BundleBlock> blocks;
  for (const std::size_t pose : spread_indices(keyframes.size(), kPosesAsked))
    blocks.push_back({BundleBlock::Kind::kPose, static_cast<int>(pose)});
  const int poses = count_of(blocks);
  const int camera = map.views[map.frames[keyframes[0]].views[0]].camera;
  const int lens = map.lens_of(map.frames[keyframes[0]].views[0]);
  free_zooms(bundle);
  if (!map.cameras[lens].is_calibrated()) {
    bundle.problem.cameras[lens].free = lens == camera ? kAllFree : kAllFree & ~kFocalEntry;
    bundle.problem.factors.push_back(lens_prior(lens, map.cameras[lens]));
  }
  if (!map.cameras[camera].is_calibrated()) blocks.push_back({BundleBlock::Kind::kCamera, camera});
  const std::optional<Eigen::MatrixXd> covariance = bundle_covariance(bundle.problem, blocks);
  const double share =
      covariance ? kRealOverFormal * path_uncertainty(bundle.problem, std::span(blocks).first(poses), *covariance) : 1;
  report.figures.emplace_back("path_uncertainty", share);
  judge_uncertainty(
      {"firmness", fmt::format("the images fix the path only to {:.1f} % of its extent", 100 * std::min(1.0, share)),
       "Move further against the distance of the scene, and keep more of it in view from one image to the next"},
      (thinly_tracked(map).empty() ? 1 : kThinFactor) * share / kMaxPathShare, report);
  if (covariance && count_of(blocks) > poses)
    judge_focal_length(map, std::sqrt((*covariance)(6 * poses, 6 * poses)), report);
}

}  // namespace cairn
