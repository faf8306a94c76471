#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "kalman/corrector.h"

namespace cairn {
namespace {

constexpr int kMaxFailuresInARow = 2;

/// What is kept about a landmark beside the state.
struct LandmarkRecord {
  int track = 0;
  double sigma_rad = 0;  ///< The unit of its drift.
  int failures = 0;      ///< At the gate, in a row.
  /// A fading sum of its weighted innovations, and the variance that this has if they are independent.
  Vec2 innovation_sum = Vec2::Zero();
  double sum_variance = 0;
};

/// A landmark that is in view.
struct SeenLandmark {
  int landmark = 0;
  std::span<const CornerSighting> sightings;
};

class EkfSlam : public Corrector {
 public:
  explicit EkfSlam(const FilterParts& parts) : parts_(parts) {}

  GateTally correct(const TrackSightings& seen, bool is_keyframe) override {
    if (seen.empty()) return {};  // The tracks may go on after a few bad frames.
    drop_landmarks([&](const LandmarkRecord& record) { return !seen.contains(record.track); });
    let_landmarks_drift();
    const std::vector<SeenLandmark> accepted = gate(seen);
    const int rejected = count_of(records_) - count_of(accepted);
    parts_.filter.update([&](const FilterEstimate& at) { return linearise(at, accepted); }, parts_.noise);
    drop_outliers();
    if (is_keyframe) add_landmarks(seen);
    return {count_of(accepted), rejected, rejected};
  }

  void forget() override {
    parts_.filter.keep_clones([&](int clone) {
      return std::ranges::count(estimate().landmarks, estimate().clones[clone].frame, &AnchoredPoint::anchor_frame) > 0;
    });
  }

 private:
  const FilterEstimate& estimate() const { return parts_.filter.estimate(); }
  double now_s() const { return estimate().clones.back().time_s; }

  void drop_landmarks(const auto& is_dropped) {
    parts_.filter.keep_landmarks([&](int landmark) { return !is_dropped(records_[landmark]); });
    std::erase_if(records_, is_dropped);
  }

  void drop_outliers() {
    constexpr double kBanS = 2;
    const auto is_outlier = [](const LandmarkRecord& record) { return record.failures >= kMaxFailuresInARow; };
    std::erase_if(banned_until_s_, [&](const auto& ban) { return ban.second < now_s(); });
    for (const LandmarkRecord& record : records_) {
      if (is_outlier(record)) banned_until_s_[record.track] = now_s() + kBanS;
    }
    drop_landmarks(is_outlier);
  }

  void let_landmarks_drift() {
    const double walked = parts_.noise.variance(NoiseKind::kDrift) * (now_s() - std::exchange(drifted_to_s_, now_s()));
    for (int i = 0; i < count_of(records_); ++i)
      parts_.filter.loosen_landmark(i, walked * square(records_[i].sigma_rad));
  }

  std::vector<MeasuredRow> rows_of(const FilterEstimate& at, const SeenLandmark& seen) const {
    return parts_.rig.rows(at, at.landmarks[seen.landmark], seen.sightings);
  }

  LinearMeasurement linearise(const FilterEstimate& at, std::span<const SeenLandmark> landmarks) const {
    std::vector<Eigen::Triplet<double>> entries;
    std::vector<double> residuals;
    for (const SeenLandmark& seen : landmarks) {
      const int anchor = at.clone_of(at.landmarks[seen.landmark].anchor_frame);
      for (const MeasuredRow& row : rows_of(at, seen)) {
        const double weight = 1 / std::sqrt(parts_.noise.variance(row.kind));
        const auto add = [&](int first_column, const auto& values) {
          for (int i = 0; i < count_of(values); ++i) {
            entries.emplace_back(count_of(residuals), first_column + i, weight * values[i]);
          }
        };
        add(FilterEstimate::clone_at(row.clone), row.by_pose);
        add(FilterEstimate::clone_at(anchor), -row.by_pose);
        add(at.landmark_at(seen.landmark), row.by_point);
        add(kTurnGainAt, std::array{row.by_turn_gain});
        residuals.push_back(weight * row.residual);
      }
    }
    const int rows = count_of(residuals);
    LinearMeasurement measurement{{rows, at.size()}, Eigen::VectorXd::Map(residuals.data(), rows), rows};
    measurement.jacobian.setFromTriplets(entries.begin(), entries.end());
    return measurement;
  }

  /// Tests each landmark twice: against the prediction, and against the prediction as all the others would correct it.
  /// The second test is far sharper, and the first keeps gross errors from spoiling it.
  std::vector<SeenLandmark> gate(const TrackSightings& seen) {
    std::vector<SeenLandmark> plausible;
    for (int i = 0; i < count_of(records_); ++i) {
      ++records_[i].failures;
      const SeenLandmark landmark{i, seen.at(records_[i].track)};
      if (is_plausible(linearise(estimate(), {&landmark, 1}))) plausible.push_back(landmark);
    }
    const LinearMeasurement joint = linearise(estimate(), plausible);
    const Eigen::MatrixXd weights = Eigen::LLT<Eigen::MatrixXd>(parts_.filter.innovation_covariance(joint))
                                        .solve(Eigen::MatrixXd::Identity(joint.raw_rows, joint.raw_rows));
    const Eigen::VectorXd weighted = weights * joint.residual;
    std::vector<SeenLandmark> accepted;
    int first = 0;
    for (const SeenLandmark& landmark : plausible) {
      const std::vector<MeasuredRow> rows = rows_of(estimate(), landmark);
      const int size = count_of(rows);
      LandmarkRecord& record = records_[landmark.landmark];
      if (agrees_with_others(record, rows, weighted.segment(first, size), weights.block(first, first, size, size))) {
        record.failures = 0;
        accepted.push_back(landmark);
      }
      first += size;
    }
    return accepted;
  }

  bool is_plausible(const LinearMeasurement& alone) const {
    constexpr double kGrossGates = 10;
    return alone.raw_rows > 0 && parts_.filter.misfit(alone) < kGrossGates * chi_squared_gate(alone.raw_rows);
  }

  /// `weighted` is the landmark's part of S^-1 r, and `weights` its block of S^-1. It also tells the noise what they
  /// show: drift makes a landmark's innovations keep their sign, so it shows in their sum.
  bool agrees_with_others(LandmarkRecord& record, const std::vector<MeasuredRow>& rows, const Eigen::VectorXd& weighted,
                          const Eigen::MatrixXd& weights) {
    constexpr double kFading = 0.8;
    const double excess =
        weighted.dot(Eigen::LLT<Eigen::MatrixXd>(weights).solve(weighted)) / chi_squared_gate(count_of(rows));
    if (!std::isfinite(excess)) return false;
    const Eigen::VectorXd clipped = weighted / std::sqrt(std::max(1.0, excess));  // An outlier counts as on the gate.
    for (int i = 0; i < count_of(rows); ++i) parts_.noise.observe(rows[i].kind, square(clipped[i]), weights(i, i));
    record.innovation_sum = kFading * record.innovation_sum + clipped.head<2>();
    record.sum_variance = square(kFading) * record.sum_variance + weights(0, 0) + weights(1, 1);
    const double novelty = 1 - square(kFading);
    parts_.noise.observe(NoiseKind::kDrift, novelty * record.innovation_sum.squaredNorm(),
                         novelty * record.sum_variance);
    return excess < 1;
  }

  /// A corner that this frame alone can place.
  struct Candidate {
    const std::vector<CornerSighting>* sightings;
    Vec3 bearing;
    double closeness = -1;  ///< The cosine of the angle to the nearest landmark.
  };

  std::vector<Candidate> candidates_in(const TrackSightings& seen) const {
    std::vector<Candidate> candidates;
    for (const auto& [track, sightings] : seen) {
      if (gives_range(sightings) && !banned_until_s_.contains(track) &&
          std::ranges::count(records_, track, &LandmarkRecord::track) == 0) {
        candidates.push_back({&sightings, parts_.rig.bearing(sightings[0])});
      }
    }
    return candidates;
  }

  /// Each new one is the corner furthest from all others. They come in batches, since each batch keeps a pose.
  void add_landmarks(const TrackSightings& seen) {
    constexpr double kMinFreeShare = 0.2;
    if (count_of(records_) > (1 - kMinFreeShare) * parts_.options.landmarks) return;
    std::vector<Candidate> candidates = candidates_in(seen);
    const auto occupy = [&](const Vec3& bearing) {
      for (Candidate& other : candidates) other.closeness = std::max(other.closeness, other.bearing.dot(bearing));
    };
    for (const LandmarkRecord& record : records_) occupy(parts_.rig.bearing(seen.at(record.track)[0]));
    while (count_of(records_) < parts_.options.landmarks && !candidates.empty()) {
      const auto loneliest = std::ranges::min_element(candidates, {}, &Candidate::closeness);
      const Candidate chosen = *loneliest;
      candidates.erase(loneliest);
      const std::optional<FittedPoint> fitted = parts_.rig.fit(estimate(), *chosen.sightings, parts_.noise);
      if (!fitted || fitted->nearness_sigmas() < kMinNearnessSigmas) continue;
      parts_.filter.add_landmark(fitted->point, fitted->covariance);
      const CornerSighting& first = chosen.sightings->front();
      records_.push_back({first.keypoint.track, parts_.rig.sigma_rad(first)});
      occupy(chosen.bearing);
    }
  }

  FilterParts parts_;
  std::vector<LandmarkRecord> records_;   ///< One for each landmark.
  std::map<int, double> banned_until_s_;  ///< By track.
  double drifted_to_s_ = 0;
};

}  // namespace

std::unique_ptr<Corrector> make_ekf_slam(const FilterParts& parts) { return std::make_unique<EkfSlam>(parts); }

}  // namespace cairn
