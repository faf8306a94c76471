#include "planar/landmarks/stereo_smoother.h"

#include <Eigen/Dense>

#include "base/statistics.h"
#include "optim/linear/sparse_least_squares.h"

namespace cairn {
namespace {

class StereoSmoother {
 public:
  StereoSmoother(const StereoModel& model, std::span<const Rigid3> start) : model_(model) {
    constexpr int kLongestTrack = 25;  // Epochs. Longer ones are cut, which keeps the system a narrow band.
    std::vector<int> track_of(model.log.landmarks, kNone);
    for (int epoch = 0; epoch < count_of(start); ++epoch) {
      poses_.push_back(start[epoch].inverse());
      for (const auto& [landmark, pixel] : model.log.epochs[epoch].pixels) {
        int& track = track_of[landmark];
        if (track == kNone || epoch - tracks_[track].seen[0].first >= kLongestTrack) {
          track = count_of(tracks_);
          tracks_.push_back({landmark, {}, 0, Vec3::Zero()});
        }
        tracks_[track].seen.emplace_back(epoch, pixel);
      }
    }
    std::erase_if(tracks_, [](const RayTrack& track) { return track.seen.size() < 2; });
    for (RayTrack& track : tracks_) start_track(track);
  }

  SmoothedStereo finish() {
    constexpr int kMostSteps = 10;
    constexpr double kSettledM = 1e-3;
    std::unique_ptr<SparseLeastSquares> system;
    for (int round = 0; round < kMostSteps; ++round) {
      system = linearised();
      const Eigen::VectorXd step = system->solve(0);
      // Steps are taken from one camera to the next, so that a long path bends without tearing.
      const std::vector<Rigid3> before = poses_;
      double largest = 0;
      for (int epoch = 1; epoch < count_of(poses_); ++epoch) {
        const Rigid3 motion = before[epoch] * before[epoch - 1].inverse();
        Vec6 change = step.segment<6>(row_of_pose(epoch));
        if (epoch > 1) change -= step_adjoint(motion) * step.segment<6>(row_of_pose(epoch - 1));
        poses_[epoch] = motion.stepped(change) * poses_[epoch - 1];
        largest = std::max(largest, change.norm());
      }
      for (int i = 0; i < count_of(tracks_); ++i) {
        // The ray's unknowns are those in the anchor as it was.
        RayTrack& track = tracks_[i];
        if (track.anchor > 0) track.ray += MovedRay({}, track.ray).by_step * step.segment<6>(row_of_pose(track.anchor));
        track.ray += step.segment<3>(row_of_track(i));
      }
      if (largest < kSettledM) break;
    }
    return summary(*system);
  }

 private:
  struct RayTrack {
    int landmark;
    std::vector<std::pair<int, Vec3>> seen;
    int anchor;  ///< The epoch whose camera has the ray.
    Vec3 ray;
  };

  static int row_of_pose(int epoch) { return 6 * (epoch - 1); }
  int row_of_track(int track) const { return row_of_pose(count_of(poses_)) + 3 * track; }

  /// From the pixel that the others agree with most.
  void start_track(RayTrack& track) const {
    double least = INFINITY;
    for (const auto& [anchor, pixel] : track.seen) {
      double cost = 0;
      for (const auto& [epoch, other] : track.seen)
        cost += std::log1p(
            model_.error_sigmas(MovedRay(poses_[epoch] * poses_[anchor].inverse(), model_.ray_of(pixel)).ray, other)
                .squaredNorm());
      if (cost > least) continue;
      least = cost;
      track.anchor = anchor;
      track.ray = model_.ray_of(pixel);
    }
  }

  std::unique_ptr<SparseLeastSquares> linearised() const {
    auto system = std::make_unique<SparseLeastSquares>(row_of_track(count_of(tracks_)));
    for (int epoch = 1; epoch < count_of(poses_); ++epoch) {
      const auto [expected, covariance] = model_.motion(epoch - 1);
      const Rigid3 motion = poses_[epoch] * poses_[epoch - 1].inverse();
      const Rigid3 gap = motion * expected.inverse();
      const Mat6 weight = Mat6(covariance.llt().matrixL()).inverse();
      system->add<6, 6, 6>(weight * (Vec6() << so3_log(gap.rotation), gap.translation).finished(),
                           row_of_pose(epoch - 1), -weight * step_adjoint(motion), row_of_pose(epoch), weight);
    }
    for (int i = 0; i < count_of(tracks_); ++i) add_track(i, *system);
    return system;
  }

  MovedRay seen_from(const RayTrack& track, int epoch) const {
    return {poses_[epoch] * poses_[track.anchor].inverse(), track.ray};
  }

  /// Least squares within three sigmas, and beyond them a loss that lets go.
  void add_track(int index, SparseLeastSquares& system) const {
    constexpr double kCoreChi2 = 9;
    for (const auto& [epoch, pixel] : tracks_[index].seen) {
      const MovedRay moved = seen_from(tracks_[index], epoch);
      if (!moved.is_ahead) continue;
      const Vec3 error = model_.error_sigmas(moved.ray, pixel);
      const double weight = std::min(1.0, 2 * kCoreChi2 / (kCoreChi2 + error.squaredNorm()));
      const Mat3 whitening = weight * model_.whitening();
      system.add<3, 6, 3>(weight * error, row_of_pose(epoch), whitening * moved.by_step, row_of_track(index),
                          whitening * moved.by_ray);
    }
  }

  /// With the poses held.
  Mat3 own_covariance(const RayTrack& track) const {
    Mat3 information = Mat3::Zero();
    for (const auto& [epoch, pixel] : track.seen) {
      const Mat3 by_ray = model_.whitening() * seen_from(track, epoch).by_ray;
      information += by_ray.transpose() * by_ray;
    }
    return information.inverse();
  }

  SmoothedStereo summary(SparseLeastSquares& system) const {
    SmoothedStereo smoothed;
    LandmarkResult& result = smoothed.result;
    std::vector<Mat6> of_steps;
    for (int epoch = 0; epoch < count_of(poses_); ++epoch) {
      of_steps.push_back(epoch == 0 ? Mat6::Zero() : Mat6(system.covariance(row_of_pose(epoch), 6)));
      result.poses.push_back(poses_[epoch].inverse());
      result.covariances.push_back(world_covariance(poses_[epoch], of_steps.back()));
    }
    std::array<std::vector<double>, 3> sizes;
    std::map<int, MappedLandmark> landmarks;
    for (int i = 0; i < count_of(tracks_); ++i) {
      const RayTrack& track = tracks_[i];
      const int count = count_of(track.seen);
      int fitting = 0;
      for (const auto& [epoch, pixel] : track.seen) {
        const Vec3 error = model_.error_sigmas(seen_from(track, epoch).ray, pixel);
        fitting += error.squaredNorm() < 4 * kStereoGateChi2 ? 1 : 0;
        // The ray has absorbed one sighting's worth.
        for (int axis = 0; axis < 3; ++axis)
          sizes[axis].push_back(std::abs(error[axis]) * std::sqrt(count / (count - 1.0)));
      }
      result.sightings += count;
      result.unused_sightings += count - fitting;
      const auto mapped =
          landmark_of_ray(poses_[track.anchor], of_steps[track.anchor], track.ray, own_covariance(track));
      if (!mapped || fitting < 2) continue;
      MappedLandmark& kept = landmarks[track.landmark];
      kept = {track.landmark, mapped->position, mapped->covariance, kept.sightings + fitting};
    }
    for (const auto& [id, landmark] : landmarks) result.landmarks.push_back(landmark);
    constexpr double kSigmaPerMedian = 1.4826;
    for (int axis = 0; axis < 3 && !tracks_.empty(); ++axis)
      smoothed.pixel_sigmas[axis] = kSigmaPerMedian * median(sizes[axis]) * model_.pixel_sigmas[axis];
    return smoothed;
  }

  const StereoModel& model_;
  std::vector<Rigid3> poses_;  ///< cam_from_world
  std::vector<RayTrack> tracks_;
};

}  // namespace

SmoothedStereo smooth_stereo(const StereoModel& model, std::span<const Rigid3> start) {
  return StereoSmoother(model, start).finish();
}

}  // namespace cairn
