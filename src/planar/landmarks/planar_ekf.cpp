#include "planar/landmarks/planar_ekf.h"

#include <Eigen/Dense>

#include "base/statistics.h"
#include "planar/landmarks/joint_compatibility.h"

namespace cairn {
namespace {

class PlanarEkf {
 public:
  PlanarEkf(const SightingModel& model, const PlanarEkfOptions& options) : model_(model), options_(options) {}

  PlanarEkfRun run(std::span<const SightingEpoch> epochs) {
    for (epoch_ = 0; epoch_ < count_of(epochs); ++epoch_) {
      const std::vector<RangeBearing>& sightings = epochs[epoch_].sightings;
      if (epoch_ > 0) predict(model_.motion(epochs[epoch_].step));
      std::vector<int> landmarks = identify(sightings);
      update(sightings, landmarks);
      for (std::size_t i = 0; i < sightings.size(); ++i) {
        if (landmarks[i] != kNone && slot_of(landmarks[i]) == kNone) add_landmark(landmarks[i], sightings[i]);
      }
      retire_landmarks();
      run_.estimate.associations.push_back(std::move(landmarks));
      run_.estimate.poses.push_back({pose_, covariance_.topLeftCorner<3, 3>().selfadjointView<Eigen::Lower>()});
    }
    while (!slots_.empty()) remove(count_of(slots_) - 1);
    return std::move(run_);
  }

 private:
  struct Slot {
    int landmark;
    int last_seen;
  };

  int size() const { return row_of(count_of(slots_)); }
  static int row_of(int slot) { return 3 + 2 * slot; }
  int slot_of(int landmark) const {
    return landmark < count_of(slot_of_landmark_) ? slot_of_landmark_[landmark] : kNone;
  }
  PlanarLandmark& in_slot(int slot) { return run_.estimate.landmarks[slots_[slot].landmark]; }

  /// Only the covariance's lower triangle is kept.
  template <int R, int C>
  Eigen::Matrix<double, R, C> block(int row, int column) const {
    Eigen::Matrix<double, R, C> part;
    for (int i = 0; i < R * C; ++i)
      part(i % R, i / R) = covariance_(std::max(row + i % R, column + i / R), std::min(row + i % R, column + i / R));
    return part;
  }

  Eigen::VectorXd column(int index) const {
    Eigen::VectorXd whole(size());
    whole << covariance_.row(index).head(index).transpose(), covariance_.col(index).segment(index, size() - index);
    return whole;
  }

  void predict(const UncertainRigid2& motion) {
    const Mat3 by_pose = pose_.product_by_self(motion.mean);
    const UncertainRigid2 moved = UncertainRigid2{pose_, block<3, 3>(0, 0)} * motion;
    pose_ = moved.mean;
    covariance_.topLeftCorner<3, 3>() = moved.covariance;
    for (int axis = 0; axis < 2; ++axis)
      covariance_.col(axis).segment(3, size() - 3) += by_pose(axis, 2) * covariance_.col(2).segment(3, size() - 3);
  }

  Mat2 expected_covariance(int slot_a, const SightingError& a, int slot_b, const SightingError& b) const {
    const int row_a = row_of(slot_a);
    const int row_b = row_of(slot_b);
    return (a.by_pose * block<3, 3>(0, 0) + a.by_landmark * block<2, 3>(row_a, 0)) * b.by_pose.transpose() +
           (a.by_pose * block<3, 2>(0, row_b) + a.by_landmark * block<2, 2>(row_a, row_b)) * b.by_landmark.transpose();
  }

  std::vector<int> identify(std::span<const RangeBearing> sightings) {
    if (options_.associations != nullptr) return (*options_.associations)[epoch_];
    if (!sightings.empty() && sightings[0].landmark == kNone) return search(sightings);
    std::vector<int> landmarks(sightings.size());
    std::ranges::transform(sightings, landmarks.begin(), &RangeBearing::landmark);
    return landmarks;
  }

  /// A sighting that is left over starts a landmark, unless it lies close to one.
  std::vector<int> search(std::span<const RangeBearing> sightings) {
    // Real errors last over many sightings, so the covariance is too small after a long way.
    constexpr double kWidening = 4;
    constexpr double kCloseChi2 = 25;
    constexpr std::size_t kMostPairings = 4;
    std::vector<std::vector<Pairing>> pairings(sightings.size());
    std::vector<bool> is_close(sightings.size());
    const auto error_of = [&](int sighting, int slot) {
      return SightingError(pose_, in_slot(slot).position, sightings[sighting]);
    };
    for (int i = 0; i < count_of(sightings); ++i) {
      const Mat2 noise = kWidening * model_.covariance(sightings[i].range_m);
      const Vec2 place = sighted_place(pose_, sightings[i]);
      const double own_spread = noise(0, 0) + covariance_(0, 0) + covariance_(1, 1) +
                                square(sightings[i].range_m) * (noise(1, 1) + covariance_(2, 2));
      std::vector<std::pair<double, int>> near;
      for (int slot = 0; slot < count_of(slots_); ++slot) {
        const double spread = own_spread + covariance_.diagonal().segment<2>(row_of(slot)).sum();
        if ((in_slot(slot).position - place).squaredNorm() > kWidening * kCloseChi2 * spread) continue;
        const SightingError error = error_of(i, slot);
        const Mat2 covariance = kWidening * expected_covariance(slot, error, slot, error) + noise;
        const double chi2 = error.innovation.dot(covariance.inverse() * error.innovation);
        if (chi2 < kSightingGateChi2) near.emplace_back(chi2 + std::log(covariance.determinant()), slot);
        if (error.innovation.dot(noise.inverse() * error.innovation) < kCloseChi2) is_close[i] = true;
      }
      std::ranges::sort(near);
      near.resize(std::min(near.size(), kMostPairings));
      for (const auto& [cost, slot] : near) pairings[i].push_back({slot, error_of(i, slot).innovation});
    }
    const std::vector<int> chosen = jointly_compatible(pairings, [&](PairingIndex a, PairingIndex b) -> Mat2 {
      const int slot_a = pairings[a.first][a.second].landmark;
      const int slot_b = pairings[b.first][b.second].landmark;
      const Mat2 shared = expected_covariance(slot_a, error_of(a.first, slot_a), slot_b, error_of(b.first, slot_b));
      return kWidening * (a == b ? Mat2(shared + model_.covariance(sightings[a.first].range_m)) : shared);
    });
    std::vector<int> landmarks(sightings.size(), kNone);
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      if (chosen[i] >= 0 || !is_close[i])
        landmarks[i] = chosen[i] >= 0 ? slots_[pairings[i][chosen[i]].landmark].landmark : next_landmark_++;
    }
    return landmarks;
  }

  /// An innovation beyond the gate gets more noise, and one far beyond it is wild.
  void update(std::span<const RangeBearing> sightings, std::vector<int>& landmarks) {
    constexpr double kTailDegrees = 8;
    constexpr double kWildChi2 = 100;
    std::vector<std::pair<int, SightingError>> used;
    std::vector<Mat2> noises;
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      const int slot = landmarks[i] == kNone ? kNone : slot_of(landmarks[i]);
      if (slot == kNone) continue;
      const SightingError error(pose_, in_slot(slot).position, sightings[i]);
      const Mat2 noise = model_.covariance(sightings[i].range_m);
      const Mat2 covariance = expected_covariance(slot, error, slot, error) + noise;
      const double chi2 = error.innovation.dot(covariance.inverse() * error.innovation);
      if (!(chi2 < kWildChi2)) {
        run_.cost +=
            std::log(covariance.determinant()) / 2 + (kTailDegrees / 2 + 1) * std::log1p(kWildChi2 / kTailDegrees);
        // If it was seen only once, that sighting may have been the wild one.
        if (in_slot(slot).sightings == 1) unsure_.push_back(landmarks[i]);
        landmarks[i] = kNone;
        continue;
      }
      used.emplace_back(slot, error);
      noises.emplace_back(noise + std::max(0.0, chi2 / kSightingGateChi2 - 1) * covariance);
      run_.cost += std::log(noises.back().determinant() / noise.determinant()) / 2;
      slots_[slot].last_seen = epoch_;
      ++in_slot(slot).sightings;
    }
    if (!used.empty()) correct(used, noises);
  }

  void correct(std::span<const std::pair<int, SightingError>> used, std::span<const Mat2> noises) {
    const int rows = 2 * count_of(used);
    Eigen::MatrixX3d of_pose(size(), 3);
    of_pose << column(0), column(1), column(2);
    Eigen::MatrixXd shared(size(), rows);
    Eigen::VectorXd innovation(rows);
    for (int i = 0; i < count_of(used); ++i) {
      const auto& [slot, error] = used[i];
      shared.middleCols<2>(2 * i) = of_pose.lazyProduct(error.by_pose.transpose());
      for (int axis = 0; axis < 2; ++axis)
        shared.middleCols<2>(2 * i) += column(row_of(slot) + axis) * error.by_landmark.col(axis).transpose();
      innovation.segment<2>(2 * i) = error.innovation;
    }
    Eigen::MatrixXd spread(rows, rows);
    for (int i = 0; i < count_of(used); ++i) {
      const auto& [slot, error] = used[i];
      spread.middleRows<2>(2 * i) = error.by_pose.lazyProduct(shared.topRows<3>()) +
                                    error.by_landmark.lazyProduct(shared.middleRows<2>(row_of(slot)));
      spread.block<2, 2>(2 * i, 2 * i) += noises[i];
    }
    const Eigen::LLT<Eigen::MatrixXd> factor(spread);
    if (factor.info() != Eigen::Success) return;
    factor.matrixU().solveInPlace<Eigen::OnTheRight>(shared);
    innovation = factor.matrixL().solve(innovation);
    run_.cost += innovation.squaredNorm() / 2 + factor.matrixLLT().diagonal().array().log().sum();
    const Eigen::VectorXd step = shared * innovation;
    pose_ = pose_.stepped(step.head<3>());
    // The heading's share in each place is carried along with the step.
    Eigen::VectorXd carried = Eigen::VectorXd::Zero(size());
    carried.head<2>() = perpendicular<double>(step.head<2>());
    for (int slot = 0; slot < count_of(slots_); ++slot) {
      in_slot(slot).position += step.segment<2>(row_of(slot));
      carried.segment<2>(row_of(slot)) = perpendicular<double>(step.segment<2>(row_of(slot)));
    }
    auto lower = covariance_.topLeftCorner(size(), size()).selfadjointView<Eigen::Lower>();
    lower.rankUpdate(shared, -1);
    lower.rankUpdate(carried, Eigen::VectorXd(column(2) + covariance_(2, 2) / 2 * carried));
  }

  void add_landmark(int landmark, const RangeBearing& sighting) {
    const int row = size();
    if (row + 2 > covariance_.rows()) covariance_.conservativeResizeLike(Eigen::MatrixXd::Zero(2 * row, 2 * row));
    std::vector<PlanarLandmark>& all = run_.estimate.landmarks;
    all.resize(std::max(count_of(all), landmark + 1));
    slot_of_landmark_.resize(all.size(), kNone);
    all[landmark] = {sighted_place(pose_, sighting), Mat2::Zero(), 1};
    run_.cost += std::log(sighting.range_m);  // A first sighting is as likely at twice the range, whatever the unit.
    const SightingError error(pose_, all[landmark].position, sighting);
    const Mat2 by_sighting = error.by_landmark.inverse();
    const Mat23 by_pose = -by_sighting * error.by_pose;
    for (int i = 0; i < row; ++i) covariance_.block<2, 1>(row, i) = by_pose * block<3, 1>(0, i);
    covariance_.block<2, 2>(row, row) = by_pose * block<3, 3>(0, 0) * by_pose.transpose() +
                                        by_sighting * model_.covariance(sighting.range_m) * by_sighting.transpose();
    slot_of_landmark_[landmark] = count_of(slots_);
    slots_.push_back({landmark, epoch_});
  }

  /// The last one takes its slot.
  void remove(int slot) {
    const int last = count_of(slots_) - 1;
    in_slot(slot).covariance = block<2, 2>(row_of(slot), row_of(slot));
    for (int axis = 0; axis < 2 && slot != last; ++axis) {
      const int to = row_of(slot) + axis;
      const Eigen::VectorXd moved = column(row_of(last) + axis);
      covariance_.row(to).head(to) = moved.head(to).transpose();
      covariance_.col(to).segment(to, size() - to) = moved.tail(size() - to);
    }
    covariance_.block<2, 2>(row_of(slot), row_of(slot)) = block<2, 2>(row_of(last), row_of(last));
    slot_of_landmark_[slots_[last].landmark] = slot;
    slot_of_landmark_[slots_[slot].landmark] = kNone;
    slots_[slot] = slots_[last];
    slots_.pop_back();
  }

  void retire_landmarks() {
    constexpr int kFirmSightings = 5;
    constexpr int kPatienceEpochs = 10;
    for (int slot = count_of(slots_) - 1; slot >= 0; --slot) {
      const bool is_clutter = next_landmark_ > 0 && in_slot(slot).sightings < kFirmSightings &&
                              epoch_ - slots_[slot].last_seen > kPatienceEpochs;
      if (!is_clutter && std::ranges::count(unsure_, slots_[slot].landmark) == 0) continue;
      in_slot(slot).sightings = 0;
      remove(slot);
    }
    unsure_.clear();
    while (count_of(slots_) > options_.most_landmarks)
      remove(static_cast<int>(std::ranges::min_element(slots_, {}, &Slot::last_seen) - slots_.begin()));
  }

  const SightingModel& model_;
  const PlanarEkfOptions& options_;
  Rigid2 pose_;
  Eigen::MatrixXd covariance_ = Eigen::MatrixXd::Zero(3, 3);  ///< With room to grow.
  std::vector<Slot> slots_;
  std::vector<int> slot_of_landmark_;
  std::vector<int> unsure_;
  int next_landmark_ = 0;  ///< Of those that the search starts.
  int epoch_ = 0;
  PlanarEkfRun run_;
};

}  // namespace

PlanarEkfRun run_planar_ekf(std::span<const SightingEpoch> epochs, const SightingModel& model,
                            const PlanarEkfOptions& options) {
  PlanarEkfRun run = PlanarEkf(model, options).run(epochs);
  for (std::vector<int>& landmarks : run.estimate.associations) {
    for (int& landmark : landmarks) {
      if (landmark != kNone && run.estimate.landmarks[landmark].sightings == 0) landmark = kNone;
    }
  }
  return run;
}

}  // namespace cairn
