#include "planar/landmarks/planar_ekf.h"

#include <Eigen/Dense>
#include <map>
#include <utility>

#include "base/statistics.h"
#include "planar/landmarks/landmark_search.h"

namespace cairn {
namespace {

constexpr int kFirmSightings = 5;

class PlanarEkf {
 public:
  PlanarEkf(const SightingModel& model, const PlanarEkfOptions& options) : model_(model), options_(options) {}

  PlanarEkfRun run(std::span<const SightingEpoch> epochs) {
    for (epoch_ = 0; epoch_ < count_of(epochs); ++epoch_) {
      const std::vector<RangeBearing>& sightings = epochs[epoch_].sightings;
      if (epoch_ > 0) state_.predict(model_.motion(epochs[epoch_].step));
      std::vector<int> landmarks = identify(sightings);
      const bool has_new_firm_one = update(sightings, landmarks);
      for (std::size_t i = 0; i < sightings.size(); ++i) {
        if (landmarks[i] == kNone || slot_of(landmarks[i]) != kNone) continue;
        state_.add(landmarks[i], epoch_, sightings[i], model_);
        run_.cost += std::log(sightings[i].range_m);  // A first sighting favours no scale of the ranges.
      }
      run_.estimate.associations.push_back(std::move(landmarks));
      if (has_new_firm_one && next_landmark_ > 0) join_returned_landmarks();
      retire_landmarks();
      run_.estimate.poses.push_back(state_.pose());
    }
    while (!state_.slots.empty()) remove(count_of(state_.slots) - 1);
    settle_associations();
    return std::move(run_);
  }

 private:
  int slot_of(int landmark) const {
    const auto found = std::ranges::find(state_.slots, landmark, &JointState::Slot::landmark);
    return found == state_.slots.end() ? kNone : static_cast<int>(found - state_.slots.begin());
  }

  std::vector<int> identify(std::span<const RangeBearing> sightings) {
    if (options_.associations != nullptr) return (*options_.associations)[epoch_];
    std::vector<int> landmarks(sightings.size());
    std::ranges::transform(sightings, landmarks.begin(), &RangeBearing::landmark);
    if (sightings.empty() || landmarks[0] != kNone) return landmarks;
    landmarks = pair_sightings(state_, sightings, model_);
    for (int& each : landmarks)
      each = each == kNewLandmark ? next_landmark_++ : each == kNone ? kNone : state_.slots[each].landmark;
    return landmarks;
  }

  /// An innovation beyond the gate gets more noise, and one far beyond it is wild. Returns whether a landmark has just
  /// become firm.
  bool update(std::span<const RangeBearing> sightings, std::vector<int>& landmarks) {
    constexpr double kWildChi2 = 100;
    const double wild_cost = kSightingGateChi2 / 2 + std::log(kWildChi2 / kSightingGateChi2);
    std::vector<StateLink> links;
    bool has_new_firm_one = false;
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      const int slot = slot_of(landmarks[i]);
      if (slot == kNone) continue;
      StateLink link = state_.link_of(slot, sightings[i], model_);
      const Mat2 covariance = state_.covariance(link, link) + link.noise;
      const double chi2 = link.innovation.dot(covariance.inverse() * link.innovation);
      if (!(chi2 < kWildChi2)) {
        run_.cost += std::log(covariance.determinant()) / 2 + wild_cost;
        // If it was seen only once, that sighting may have been the wild one.
        if (state_.slots[slot].sightings == 1) state_.slots[slot].sightings = 0;
        landmarks[i] = kNone;
        continue;
      }
      link.noise += std::max(0.0, chi2 / kSightingGateChi2 - 1) * covariance;
      links.push_back(link);
      state_.slots[slot].last_seen = epoch_;
      has_new_firm_one |= ++state_.slots[slot].sightings == kFirmSightings;
    }
    if (!links.empty()) run_.cost += state_.correct(links);
    return has_new_firm_one;
  }

  void join_returned_landmarks() {
    const std::vector<StateLink> pairs = find_returned_landmarks(state_, kFirmSightings, model_);
    if (pairs.empty()) return;
    state_.correct(pairs);
    for (const StateLink& pair : pairs) {
      JointState::Slot& twin = state_.slots[pair.slot];
      JointState::Slot& old = state_.slots[pair.other_slot];
      old.sightings += std::exchange(twin.sightings, 0);
      old.last_seen = twin.last_seen;
      joined_[twin.landmark] = old.landmark;
    }
  }

  void remove(int slot) {
    const JointState::Slot& own = state_.slots[slot];
    std::vector<PlanarLandmark>& all = run_.estimate.landmarks;
    all.resize(std::max(count_of(all), own.landmark + 1));
    all[own.landmark] = {own.position, state_.covariance_of(slot), own.sightings};
    state_.remove(slot);
  }

  void retire_landmarks() {
    constexpr int kPatienceEpochs = 10;
    std::vector<JointState::Slot>& slots = state_.slots;
    for (int slot = count_of(slots) - 1; slot >= 0; --slot) {
      const bool is_clutter = next_landmark_ > 0 && slots[slot].sightings < kFirmSightings &&
                              epoch_ - slots[slot].last_seen > kPatienceEpochs;
      if (is_clutter) slots[slot].sightings = 0;
      if (slots[slot].sightings == 0) remove(slot);
    }
    while (count_of(slots) > options_.most_landmarks)
      remove(static_cast<int>(std::ranges::min_element(slots, {}, &JointState::Slot::last_seen) - slots.begin()));
  }

  void settle_associations() {
    for (std::vector<int>& landmarks : run_.estimate.associations) {
      for (int& landmark : landmarks) {
        while (joined_.contains(landmark)) landmark = joined_[landmark];
        if (landmark != kNone && run_.estimate.landmarks[landmark].sightings == 0) landmark = kNone;
      }
    }
  }

  const SightingModel& model_;
  const PlanarEkfOptions& options_;
  JointState state_;
  std::map<int, int> joined_;  ///< From a landmark to the older one that it turned out to be.
  int next_landmark_ = 0;      ///< Of those that the search starts.
  int epoch_ = 0;
  PlanarEkfRun run_;
};

}  // namespace

PlanarEkfRun run_planar_ekf(std::span<const SightingEpoch> epochs, const SightingModel& model,
                            const PlanarEkfOptions& options) {
  return PlanarEkf(model, options).run(epochs);
}

}  // namespace cairn
