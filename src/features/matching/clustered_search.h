#pragma once

#include "features/matching/nearest_descriptors.h"

namespace cairn {

/// The normalised mean of some descriptors.
Descriptor mean_descriptor(std::span<const Descriptor> descriptors, std::span<const int> members);

std::vector<Descriptor> chosen_descriptors(std::span<const Descriptor> descriptors, std::span<const int> indices);

/// For each centre, the descriptors nearest to it.
std::vector<std::vector<int>> members_of_centres(std::span<const Descriptor> descriptors,
                                                 const PackedDescriptors& centres);

/// nearest_descriptors for a fraction of the work: the targets are clustered, and each query is compared with those of
/// its nearest few clusters only (Sivic and Zisserman, 2003). Few targets are compared in full. Geometry plays no part,
/// so matches stay evidence for or against any motion.
NearestDescriptors search_nearest_clusters(std::span<const Descriptor> queries, std::span<const Descriptor> targets);

}  // namespace cairn
