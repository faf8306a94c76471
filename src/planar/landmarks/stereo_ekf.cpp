#include "planar/landmarks/stereo_ekf.h"

#include <Eigen/Dense>
#include <numeric>

#include "base/progress.h"
#include "base/statistics.h"

namespace cairn {
namespace {

/// The state is the step of cam_from_world, that of the latest motion, and the rays.
class StereoEkf {
 public:
  explicit StereoEkf(const StereoModel& model) : model_(model), left_to_see_(model.log.landmarks) {
    for (const VelocityEpoch& epoch : model.log.epochs) {
      for (const StereoPixel& seen : epoch.pixels) ++left_to_see_[seen.landmark];
    }
  }

  LandmarkResult run() {
    const std::vector<VelocityEpoch>& epochs = model_.log.epochs;
    Progress progress("filter", epochs.size());
    for (int epoch = 0; epoch < count_of(epochs); ++epoch) {
      std::map<int, Vec3> pixels;
      for (const auto& [landmark, pixel] : epochs[epoch].pixels) {
        pixels[landmark] = pixel;
        --left_to_see_[landmark];
      }
      if (epoch > 0) advance(model_.motion(epoch - 1), pixels);
      keep_landmarks([&](const Kept& each) { return left_to_see_[each.landmark] > 0; });
      add_landmarks(pixels);
      result_.poses.push_back(cam_from_world_.inverse());
      result_.covariances.push_back(world_covariance(cam_from_world_, covariance_.topLeftCorner<6, 6>()));
      progress.advance();
    }
    keep_landmarks([](const Kept&) { return false; });
    return std::move(result_);
  }

 private:
  struct Kept {
    int landmark;
    Vec3 ray;
    int sightings = 1;
    int misses = 0;
  };

  static int row_of(int slot) { return 12 + 3 * slot; }

  void keep_landmarks(const auto& stays) {
    std::vector<int> rows(row_of(0));
    std::iota(rows.begin(), rows.end(), 0);
    std::vector<Kept> staying;
    for (int slot = 0; slot < count_of(kept_); ++slot) {
      const int row = row_of(slot);
      if (stays(kept_[slot])) {
        rows.insert(rows.end(), {row, row + 1, row + 2});
        staying.push_back(kept_[slot]);
      } else if (auto mapped = landmark_of_ray(cam_from_world_, covariance_.topLeftCorner<6, 6>(), kept_[slot].ray,
                                               covariance_.block<3, 3>(row, row));
                 mapped && kept_[slot].sightings > 1) {
        mapped->id = kept_[slot].landmark;
        mapped->sightings = kept_[slot].sightings;
        result_.landmarks.push_back(*mapped);
      }
    }
    kept_ = std::move(staying);
    covariance_ = Eigen::MatrixXd(covariance_(rows, rows));
  }

  void add_landmarks(std::map<int, Vec3> pixels) {
    constexpr int kMostLandmarks = 50;
    for (const Kept& each : kept_) pixels.erase(each.landmark);
    std::vector<std::pair<int, int>> longest;
    for (const auto& [landmark, pixel] : pixels) {
      if (left_to_see_[landmark] > 0) longest.emplace_back(-left_to_see_[landmark], landmark);
    }
    std::ranges::sort(longest);
    longest.resize(std::min(count_of(longest), kMostLandmarks - count_of(kept_)));
    const int size = row_of(count_of(kept_) + count_of(longest));
    covariance_.conservativeResizeLike(Eigen::MatrixXd::Zero(size, size));
    for (const auto& [left, landmark] : longest) {
      const int row = row_of(count_of(kept_));
      covariance_.block<3, 3>(row, row) = (model_.whitening().transpose() * model_.whitening()).inverse();
      kept_.push_back({landmark, model_.ray_of(pixels[landmark])});
    }
  }

  /// The motion that the pixels agree on, with each landmark's own uncertainty only. Wild ones are told from it.
  Rigid3 likely_motion(const Rigid3& expected, const Mat6& covariance, const std::map<int, Vec3>& pixels,
                       std::vector<double>& chi2) const {
    constexpr int kRounds = 6;
    constexpr double kCauchyChi2 = 6;
    Vec6 step = Vec6::Zero();
    for (int round = 0; round < kRounds; ++round) {
      Mat6 information = covariance.inverse();
      Vec6 gradient = information * step;
      for (int slot = 0; slot < count_of(kept_); ++slot) {
        const MovedRay moved(expected.stepped(step), kept_[slot].ray);
        const auto pixel = pixels.find(kept_[slot].landmark);
        chi2[slot] = INFINITY;
        if (pixel == pixels.end() || !moved.is_ahead) continue;
        const Mat3 by_ray = model_.whitening() * moved.by_ray;
        const Mat36 by_step = model_.whitening() * moved.by_step;
        const Vec3 error = model_.error_sigmas(moved.ray, pixel->second);
        Mat3 weight =
            (by_ray * covariance_.block<3, 3>(row_of(slot), row_of(slot)) * by_ray.transpose() + Mat3::Identity())
                .inverse();
        chi2[slot] = error.dot(weight * error);
        weight /= 1 + chi2[slot] / kCauchyChi2;
        information += by_step.transpose() * weight * by_step;
        gradient += by_step.transpose() * weight * error;
      }
      step -= information.ldlt().solve(gradient);
    }
    return expected.stepped(step);
  }

  void advance(const std::pair<Rigid3, Mat6>& expected, const std::map<int, Vec3>& pixels) {
    constexpr int kMostMisses = 1;
    keep_landmarks(
        [&](const Kept& each) { return each.misses <= kMostMisses && MovedRay(expected.first, each.ray).is_ahead; });
    std::vector<double> chi2(kept_.size());
    const Rigid3 motion = likely_motion(expected.first, expected.second, pixels, chi2);
    const Rigid3 gap = expected.first * motion.inverse();
    // All is linearised at that motion, from which the prior's mean lies this far.
    Eigen::VectorXd mean = Eigen::VectorXd::Zero(covariance_.rows());
    mean.segment<6>(6) << so3_log(gap.rotation), gap.translation;
    covariance_.middleRows<6>(6).setZero();
    covariance_.middleCols<6>(6).setZero();
    covariance_.block<6, 6>(6, 6) = expected.second;
    move_state(motion, mean);
    for (int slot = 0; slot < count_of(kept_); ++slot) {
      const auto pixel = pixels.find(kept_[slot].landmark);
      const bool fits = chi2[slot] < kStereoGateChi2;
      result_.sightings += pixel != pixels.end() ? 1 : 0;
      result_.unused_sightings += pixel != pixels.end() && !fits ? 1 : 0;
      kept_[slot].misses = fits ? 0 : kept_[slot].misses + 1;
      if (fits) observe(slot, pixel->second, mean);
    }
    covariance_ = Eigen::MatrixXd(covariance_.selfadjointView<Eigen::Lower>());
    cam_from_world_ = cam_from_world_.stepped(mean.head<6>());
    for (int slot = 0; slot < count_of(kept_); ++slot) kept_[slot].ray += mean.segment<3>(row_of(slot));
  }

  /// Into the new camera's frame.
  void move_state(const Rigid3& motion, Eigen::VectorXd& mean) {
    std::vector<MovedRay> moved;
    for (Kept& each : kept_) each.ray = moved.emplace_back(motion, each.ray).ray;
    cam_from_world_ = motion * cam_from_world_;
    const auto move_columns = [&](Eigen::MatrixXd& matrix) {
      matrix.leftCols<6>() = matrix.leftCols<6>() * step_adjoint(motion).transpose() + matrix.middleCols<6>(6);
      for (int slot = 0; slot < count_of(kept_); ++slot) {
        auto own = matrix.middleCols<3>(row_of(slot));
        own = Eigen::MatrixX3d(own.lazyProduct(moved[slot].by_ray.transpose()) +
                               matrix.middleCols<6>(6).lazyProduct(moved[slot].by_step.transpose()));
      }
    };
    Eigen::MatrixXd row = mean.transpose();
    move_columns(row);
    mean = row.transpose();
    move_columns(covariance_);
    covariance_.transposeInPlace();
    move_columns(covariance_);
  }

  /// Exact, since pixels are linear in a ray. Only the lower triangle is kept up.
  void observe(int slot, const Vec3& pixel, Eigen::VectorXd& mean) {
    const int row = row_of(slot);
    Eigen::MatrixX3d shared(covariance_.rows(), 3);
    shared << covariance_.block(row, 0, 3, row).transpose(), covariance_.block(row, row, covariance_.rows() - row, 3);
    shared.middleRows<3>(row) = Mat3(covariance_.block<3, 3>(row, row).selfadjointView<Eigen::Lower>());
    const Mat3 whitening = model_.whitening();
    const Mat3 root =
        Mat3((whitening * shared.middleRows<3>(row) * whitening.transpose() + Mat3::Identity()).llt().matrixL())
            .inverse();
    shared = shared * (root * whitening).transpose();
    mean -= shared * (root * model_.error_sigmas(kept_[slot].ray + mean.segment<3>(row), pixel));
    covariance_.selfadjointView<Eigen::Lower>().rankUpdate(shared, -1);
    ++kept_[slot].sightings;
  }

  const StereoModel& model_;
  std::vector<int> left_to_see_;
  Rigid3 cam_from_world_;
  std::vector<Kept> kept_;
  Eigen::MatrixXd covariance_ = Eigen::MatrixXd::Zero(row_of(0), row_of(0));
  LandmarkResult result_;
};

}  // namespace

LandmarkResult run_stereo_ekf(const StereoModel& model) { return StereoEkf(model).run(); }

}  // namespace cairn
