#pragma once

#include "planar/landmarks/joint_state.h"

namespace cairn {

// Finds which landmark is which where sightings have no identities.

/// In place of a slot: the sighting is of no landmark so far.
constexpr int kNewLandmark = -2;

/// For each sighting its slot, kNewLandmark, or kNone if it lies too close to a landmark to be another. A landmark is
/// not recognised from one view while the robot's place beside it is vague.
std::vector<int> pair_sightings(const JointState& state, std::span<const RangeBearing> sightings,
                                const SightingModel& model);

/// Links that make each of some new landmarks (`slot`) one with an older (`other_slot`). None unless several of the
/// newest fit older ones together.
std::vector<StateLink> find_returned_landmarks(const JointState& state, int firm_sightings, const SightingModel& model);

}  // namespace cairn
