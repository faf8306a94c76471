#pragma once

#include "features/matching/view_pair.h"

namespace cairn {

/// Removes the pairs whose rotation contradicts most of the triangles that they close with stronger pairs, as matches
/// between look-alike places do. The rest end up strongest first. Returns how many went.
int remove_cycle_breakers(std::vector<ViewPair>& pairs, double tolerance_rad);

/// Chains the rotations of the pairs that lie nearest in the order of the views, and removes those that turn otherwise.
/// Like sides of one object agree among themselves, so no triangle shows them. Returns how many went.
int remove_turned_against_order(std::vector<ViewPair>& pairs, int views, double tolerance_rad);

}  // namespace cairn
