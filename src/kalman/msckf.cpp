#include <algorithm>

#include "kalman/corrector.h"
#include "kalman/shared_errors.h"
#include "kalman/standstill.h"
#include "kalman/track_constraint.h"

namespace cairn {
namespace {

/// Frames closer together than this add little, unless they are keyframes: their errors are much the same.
constexpr double kMinCloneSpacingS = 0.095;
constexpr int kMaxTracksPerUpdate = 60;
/// Corners differ in quality. One that misses the gate by less than this factor is merely poor: it is not used, but
/// counts when the noise is measured, and says nothing against the filter.
constexpr double kPoorTrackGates = 4;

using TrackStretch = std::vector<CornerSighting>;

struct WeightedStretch {
  TrackStretch stretch;
  double weight = 0;  ///< Zero for one that only serves to measure the noise.
};

class Msckf : public Corrector {
 public:
  explicit Msckf(const FilterParts& parts) : parts_(parts) {}

  GateTally correct(const TrackSightings& seen, bool is_keyframe) override {
    const std::vector<PoseClone>& clones = estimate().clones;
    const bool is_soon = clones.size() > 1 && clones.back().time_s - clones.end()[-2].time_s < kMinCloneSpacingS;
    keeps_newest_ = !seen.empty() && (is_keyframe || !is_soon);
    if (!keeps_newest_ && !seen.empty()) return {};
    for (const auto& [track, sightings] : seen) {
      pending_[track].insert(pending_[track].end(), sightings.begin(), sightings.end());
    }
    trim_ended_tracks(seen);
    GateTally tally = use_tracks(due_tracks(seen));
    if (keeps_newest_ && !has_range(seen)) check_standstill(seen, tally);
    return tally;
  }

  void forget() override {
    const int count = count_of(estimate().clones);
    const int first = keeps_newest_ && is_full() ? 1 : 0;
    const int first_frame = estimate().clones[first].frame;
    parts_.filter.keep_clones([&](int clone) { return clone >= first && (keeps_newest_ || clone + 1 < count); });
    for (auto& [track, stretch] : pending_) {
      std::erase_if(stretch, [&](const CornerSighting& sighting) { return sighting.frame < first_frame; });
    }
    std::erase_if(pending_, [](const auto& entry) { return entry.second.empty(); });
  }

 private:
  const FilterEstimate& estimate() const { return parts_.filter.estimate(); }
  bool is_full() const { return count_of(estimate().clones) >= parts_.options.window; }

  bool has_range(const TrackSightings& seen) {
    has_range_ = has_range_ || std::ranges::any_of(seen, [](const auto& entry) { return gives_range(entry.second); });
    return has_range_;
  }

  /// Whatever ends a track, such as the image's edge or something in front, has already pulled at its last sighting.
  void trim_ended_tracks(const TrackSightings& seen) {
    const std::vector<PoseClone>& clones = estimate().clones;
    if (clones.size() < 2 || seen.empty()) return;
    for (auto& [track, stretch] : pending_) {
      if (seen.contains(track)) continue;
      while (!stretch.empty() && stretch.back().frame == clones.end()[-2].frame) stretch.pop_back();
    }
    std::erase_if(pending_, [](const auto& entry) { return entry.second.empty(); });
  }

  /// Those that ended or are about to leave the window, then the longest others. The longest come first in each.
  /// Corners are born in bursts: without the others, updates would be a window apart.
  std::vector<int> due_tracks(const TrackSightings& seen) const {
    const int leaving_frame = is_full() ? estimate().clones[0].frame : kNone;
    std::vector<std::tuple<bool, int, int>> ranked;  // Whether it can wait, its negative length, and the track.
    int urgent = 0;
    for (const auto& [track, stretch] : pending_) {
      const bool can_wait = seen.contains(track) && stretch[0].frame != leaving_frame;
      const int clones_spanned = estimate().clone_of(stretch.back().frame) - estimate().clone_of(stretch[0].frame) + 1;
      if (clones_spanned < (can_wait ? 3 : 2)) continue;
      ranked.emplace_back(can_wait, -count_of(stretch), track);
      urgent += can_wait ? 0 : 1;
    }
    std::ranges::sort(ranked);
    const int wanted = std::min(kMaxTracksPerUpdate, std::max(urgent, count_of(seen) / parts_.options.window));
    std::vector<int> tracks;
    for (int i = 0; i < std::min(wanted, count_of(ranked)); ++i) tracks.push_back(std::get<2>(ranked[i]));
    return tracks;
  }

  std::optional<TrackConstraint> constraint_of(const FilterEstimate& at, const TrackStretch& stretch,
                                               const std::optional<FittedPoint>& fitted) const {
    if (!fitted) return std::nullopt;
    std::vector<MeasuredRow> rows = parts_.rig.rows(at, fitted->point, stretch);
    if (rows.empty()) return std::nullopt;
    return TrackConstraint(std::move(rows), at, parts_.noise, parts_.rig.sigma_rad(stretch[0]));
  }

  /// Nothing for a track that contradicts the filter. One that fits worse than usual is taken to be that much noisier.
  std::optional<double> weight_of(const TrackStretch& stretch, const std::optional<FittedPoint>& fitted) const {
    const std::optional<TrackConstraint> constraint = constraint_of(estimate(), stretch, fitted);
    if (!constraint || !fitted || fitted->point.nearness() < 0) return std::nullopt;
    const double misfit = constraint->misfit(parts_.filter.covariance());
    const double gate = chi_squared_gate(constraint->freedoms());
    if (!(misfit < kPoorTrackGates * gate)) return std::nullopt;
    if (misfit > gate) return 0;
    return 1 / (std::max(1.0, misfit / constraint->freedoms()) * shared_.tracks_per_independent());
  }

  /// Each sighting is used once. A track without parallax waits for some.
  GateTally use_tracks(const std::vector<int>& tracks) {
    GateTally tally;
    std::vector<WeightedStretch> weighted;
    std::vector<double> distances_m;
    for (const int track : tracks) {
      const std::optional<FittedPoint> fitted = parts_.rig.fit(estimate(), pending_[track], parts_.noise);
      if (fitted && std::abs(fitted->nearness_sigmas()) < kMinNearnessSigmas) continue;
      TrackStretch stretch = std::move(pending_.extract(track).mapped());
      const std::optional<double> weight = weight_of(stretch, fitted);
      ++(weight > 0 ? tally.passed : tally.rejected);
      if (weight && fitted) {
        weighted.push_back({std::move(stretch), *weight});
        distances_m.push_back(1 / fitted->point.nearness());
      } else {
        ++tally.contradicting;
      }
    }
    if (2 * tally.passed > count_of(tracks)) distance_m_ = median(std::move(distances_m));
    parts_.filter.update([&](const FilterEstimate& at) { return linearise(at, weighted); }, parts_.noise);
    measure_noise(weighted);
    return tally;
  }

  void measure_noise(const std::vector<WeightedStretch>& used) {
    for (const auto& [stretch, weight] : used) {
      const auto constraint = constraint_of(estimate(), stretch, parts_.rig.fit(estimate(), stretch, parts_.noise));
      if (!constraint) continue;
      const Vec2 score = constraint->measure_noise(weight, parts_.filter.covariance(), parts_.noise);
      shared_.add(estimate().clones.back().time_s, parts_.rig.place_in_image(stretch[stretch.size() / 2]), score);
    }
  }

  LinearMeasurement linearise(const FilterEstimate& at, const std::vector<WeightedStretch>& stretches) const {
    const int size = at.size() - kTurnGainAt;
    Eigen::MatrixXd information = Eigen::MatrixXd::Zero(size, size);
    Eigen::VectorXd pull = Eigen::VectorXd::Zero(size);
    int rows = 0;
    for (const auto& [stretch, weight] : stretches) {
      if (weight == 0) continue;
      if (const auto constraint = constraint_of(at, stretch, parts_.rig.fit(at, stretch, parts_.noise))) {
        constraint->add_to(weight, information, pull);
        rows += constraint->freedoms();
      }
    }
    return compressed_measurement(information, pull, rows);
  }

  /// Compares frames a few clones apart, over intervals that do not overlap.
  void check_standstill(const TrackSightings& seen, GateTally& tally) {
    constexpr int kClonesApart = 2;
    const bool has_reference =
        !still_from_.empty() && still_from_.begin()->second[0].frame >= estimate().clones[0].frame;
    if (has_reference) {
      if (count_of(estimate().clones) - 1 - estimate().clone_of(still_from_.begin()->second[0].frame) < kClonesApart) {
        return;
      }
      if (hold_if_standing(parts_, still_from_, seen, distance_m_)) ++tally.passed;
    }
    still_from_ = seen;
  }

  FilterParts parts_;
  TrackSightings pending_;  ///< Within the window, and not used yet.
  TrackSightings still_from_;
  SharedErrors shared_;
  double distance_m_ = 5;  ///< The scene's usual one; a room's until it is measured.
  bool keeps_newest_ = false;
  bool has_range_ = false;  ///< Stereo or depth, which need no motion to place a point.
};

}  // namespace

std::unique_ptr<Corrector> make_msckf(const FilterParts& parts) { return std::make_unique<Msckf>(parts); }

}  // namespace cairn
