#include "base/log.h"
#include "base/statistics.h"
#include "planar/landmarks/stereo_ekf.h"
#include "planar/landmarks/stereo_smoother.h"
#include "planar/landmarks/track_breaks.h"

namespace cairn {
namespace {

/// From second differences, in which a vehicle's own motion is small.
Vec6 measured_velocity_sigmas(const VelocityLog& log) {
  constexpr double kSigmaPerMedian = 1.4826;
  // Filtered velocities are smooth, and still err by about this much.
  const Vec6 least = (Vec6() << Vec3::Constant(0.02), Vec3::Constant(0.1)).finished();
  Vec6 sigmas;
  for (int axis = 0; axis < 6; ++axis) {
    std::vector<double> bends;
    for (std::size_t i = 2; i < log.epochs.size(); ++i)
      bends.push_back(
          std::abs((log.epochs[i].velocity - 2 * log.epochs[i - 1].velocity + log.epochs[i - 2].velocity)[axis]));
    sigmas[axis] = kSigmaPerMedian * median(std::move(bends)) / std::sqrt(6.0);
  }
  return sigmas.cwiseMax(least);
}

/// From the residuals of the first stretch, starting wide.
Vec3 measured_pixel_sigmas(StereoModel model) {
  constexpr int kEpochs = 150;
  constexpr int kRounds = 3;
  constexpr double kWidePx = 8;
  constexpr double kLeastPx = 0.05;
  std::vector<Rigid3> poses(1);
  while (count_of(poses) < std::min(kEpochs, count_of(model.log.epochs)))
    poses.push_back(poses.back() * model.motion(count_of(poses) - 1).first.inverse());
  model.pixel_sigmas.setConstant(kWidePx);
  for (int round = 0; round < kRounds; ++round) {
    SmoothedStereo smoothed = smooth_stereo(model, poses);
    poses = std::move(smoothed.result.poses);
    model.pixel_sigmas = smoothed.pixel_sigmas.cwiseMax(kLeastPx);
  }
  return model.pixel_sigmas;
}

/// Of the parts of a broken track, the one that is known best stands for it.
void restore_ids(std::span<const int> original_of, std::vector<MappedLandmark>& landmarks) {
  for (MappedLandmark& landmark : landmarks) landmark.id = original_of[landmark.id];
  std::ranges::stable_sort(landmarks, {},
                           [](const MappedLandmark& each) { return std::pair(each.id, each.covariance.trace()); });
  const auto is_same = [](const MappedLandmark& a, const MappedLandmark& b) { return a.id == b.id; };
  landmarks.erase(std::unique(landmarks.begin(), landmarks.end(), is_same), landmarks.end());
}

}  // namespace

LandmarkResult map_landmarks(const VelocityLog& log, const std::string& estimator, const LandmarkOptions& options) {
  StereoModel unbroken(log);
  Vec6& sigmas = unbroken.velocity_sigmas = measured_velocity_sigmas(log);
  if (options.turn_rate_sigma_dps > 0) sigmas.head<3>().setConstant(to_radians(options.turn_rate_sigma_dps));
  if (options.speed_sigma_mps > 0) sigmas.tail<3>().setConstant(options.speed_sigma_mps);
  const BrokenTracks broken = break_at_slips(unbroken);
  if (broken.breaks > 0)
    log_warning("at {} steps the pixels do not move as the velocities say, so their tracks are broken there",
                broken.breaks);
  StereoModel model(broken.log);
  model.velocity_sigmas = sigmas;
  model.sigmas_of_step = broken.bridged_sigmas;
  model.pixel_sigmas = options.pixel_sigma > 0 ? Vec3(options.pixel_sigma * Vec3(0.5, 0.5, 2).cwiseSqrt())
                                               : measured_pixel_sigmas(model);
  const LandmarkResult filtered = run_stereo_ekf(model);
  const LandmarkResult smoothed = smooth_stereo(model, filtered.poses).result;
  LandmarkResult result = estimator == "ba" ? smoothed : filtered;
  restore_ids(broken.original_of, result.landmarks);
  result.noise = {{"column_sigma_px", model.pixel_sigmas[0]},
                  {"row_sigma_px", model.pixel_sigmas[1]},
                  {"disparity_sigma_px", model.pixel_sigmas[2]},
                  {"turn_rate_sigma_dps", to_degrees(model.velocity_sigmas.head<3>().mean())},
                  {"speed_sigma_mps", model.velocity_sigmas.tail<3>().mean()}};
  audit_landmarks(smoothed.poses, 1.0 * smoothed.unused_sightings / std::max(1, smoothed.sightings), result);
  constexpr double kMostSigmaShare = 0.005;  // Of the focal length, as for images.
  constexpr double kMostBrokenShare = 0.3;
  const double broken_share = 1.0 * broken.breaks / count_of(log.epochs);
  result.audit.emplace_back("broken_share", broken_share);
  if (model.pixel_sigmas.maxCoeff() > kMostSigmaShare * log.focal_px.x() || broken_share > kMostBrokenShare)
    result.doubts.push_back({"fit", "the pixels fit the motion badly", "Check K, b and cam_T_imu"});
  return result;
}

}  // namespace cairn
