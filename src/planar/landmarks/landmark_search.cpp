#include "planar/landmarks/landmark_search.h"

#include <Eigen/Dense>

#include "base/statistics.h"
#include "planar/landmarks/joint_compatibility.h"

namespace cairn {
namespace {

/// Real errors last over many sightings, so a filter's covariance is too small by about this.
constexpr double kCovarianceWidening = 4;

/// Keeps the likeliest few of each one's links, and returns the index of the one that joint compatibility chooses.
std::vector<int> chosen_links(const JointState& state, std::vector<std::vector<StateLink>>& links) {
  constexpr std::size_t kMostPairings = 6;
  const auto covariance = [&](const StateLink& a, const StateLink& b) -> Mat2 {
    return kCovarianceWidening * (state.covariance(a, b) + (&a == &b ? a.noise : Mat2::Zero()));
  };
  const auto chi2_of = [&](const StateLink& link) {
    return link.innovation.dot(covariance(link, link).inverse() * link.innovation);
  };
  std::vector<std::vector<Pairing>> pairings;
  for (std::vector<StateLink>& own : links) {
    std::erase_if(own, [&](const StateLink& link) { return !(chi2_of(link) < kSightingGateChi2); });
    std::ranges::stable_sort(
        own, {}, [&](const StateLink& link) { return chi2_of(link) + std::log(covariance(link, link).determinant()); });
    own.resize(std::min(own.size(), kMostPairings));
    pairings.emplace_back();
    for (const StateLink& link : own)
      pairings.back().push_back({link.other_slot == kNone ? link.slot : link.other_slot, link.innovation});
  }
  return jointly_compatible(pairings, [&](PairingIndex a, PairingIndex b) {
    return covariance(links[a.first][a.second], links[b.first][b.second]);
  });
}

double nearest_neighbour_m(const JointState& state, int slot) {
  double nearest = INFINITY;
  for (const JointState::Slot& other : state.slots) {
    // One that was never in view with it may be its twin.
    if (&other != &state.slots[slot] && other.first_seen <= state.slots[slot].last_seen &&
        state.slots[slot].first_seen <= other.last_seen)
      nearest = std::min(nearest, (other.position - state.slots[slot].position).norm());
  }
  return nearest;
}

}  // namespace

std::vector<int> pair_sightings(const JointState& state, std::span<const RangeBearing> sightings,
                                const SightingModel& model) {
  constexpr double kCloseChi2 = 25 * kCovarianceWidening;
  constexpr double kVagueShare = 0.05;  // One sigma, of the way to a landmark's neighbour. The gate is then a third.
  constexpr double kVagueOverNoise = 9;
  const UncertainRigid2 pose = state.pose();
  std::vector<std::vector<StateLink>> links(sightings.size());
  std::vector<int> slots(sightings.size(), kNewLandmark);
  for (int i = 0; i < count_of(sightings); ++i) {
    const Mat2 noise = model.covariance(sightings[i].range_m);
    const Vec2 place = sighted_place(pose.mean, sightings[i]);
    const double own_spread = noise(0, 0) + pose.covariance.topLeftCorner<2, 2>().trace() +
                              square(sightings[i].range_m) * (noise(1, 1) + pose.covariance(2, 2));
    for (int slot = 0; slot < count_of(state.slots); ++slot) {
      if ((state.slots[slot].position - place).squaredNorm() >
          kCloseChi2 * (own_spread + state.covariance_of(slot).trace()))
        continue;
      const StateLink link = state.link_of(slot, sightings[i], model);
      const Mat2 spread = state.covariance(link, link);
      if (link.innovation.dot((kCovarianceWidening * (spread + noise)).inverse() * link.innovation) >
          kCloseChi2 / kCovarianceWidening)
        continue;
      const Vec2 in_metres(1, square(sightings[i].range_m));
      const double spread_m2 = spread.diagonal().dot(in_metres);
      if (spread_m2 > kVagueOverNoise * noise.diagonal().dot(in_metres) &&
          spread_m2 > square(kVagueShare * nearest_neighbour_m(state, slot)))
        continue;
      links[i].push_back(link);
      if (link.innovation.dot(noise.inverse() * link.innovation) < kCloseChi2) slots[i] = kNone;
    }
  }
  const std::vector<int> chosen = chosen_links(state, links);
  for (std::size_t i = 0; i < sightings.size(); ++i) slots[i] = chosen[i] >= 0 ? links[i][chosen[i]].slot : slots[i];
  return slots;
}

std::vector<StateLink> find_returned_landmarks(const JointState& state, int firm_sightings,
                                               const SightingModel& model) {
  constexpr std::size_t kNewest = 7;
  constexpr std::size_t kFewestPairs = 5;  // Any two fit by a turn and a shift.
  constexpr double kUsualRangeM = 5;
  std::vector<int> newest;
  for (int slot = 0; slot < count_of(state.slots); ++slot) {
    if (state.slots[slot].sightings >= firm_sightings) newest.push_back(slot);
  }
  const std::vector<int> firm = newest;
  std::ranges::stable_sort(newest, std::greater(), [&](int slot) { return state.slots[slot].first_seen; });
  newest.resize(std::min(newest.size(), kNewest));
  std::vector<std::vector<StateLink>> links(newest.size());
  for (std::size_t i = 0; i < newest.size(); ++i) {
    const JointState::Slot& own = state.slots[newest[i]];
    for (const int old : firm) {
      if (state.slots[old].last_seen >= own.first_seen) continue;
      links[i].push_back({newest[i], Mat2::Identity(), old, -Mat23::Identity(),
                          state.slots[old].position - own.position,
                          square(model.sigmas(kUsualRangeM)[0]) / firm_sightings * Mat2::Identity()});
    }
  }
  const std::vector<int> chosen = chosen_links(state, links);
  std::vector<StateLink> pairs;
  for (std::size_t i = 0; i < newest.size(); ++i) {
    if (chosen[i] >= 0) pairs.push_back(links[i][chosen[i]]);
  }
  if (pairs.size() < kFewestPairs) pairs.clear();
  return pairs;
}

}  // namespace cairn
