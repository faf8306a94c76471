#pragma once

#include <array>

#include "scene/pose_graph.h"

namespace cairn {

/// A node's step: translation and rotation in the world's axes, then the log of the scale. The rotation is about the
/// node itself, and the translation follows its arc, so that a whole branch can swing about a distant point in one
/// step.
Sim3 stepped_node(const Sim3& world_from_node, const Vec7& step);

struct EdgeJacobians {
  Mat7 by_i;
  Mat7 by_j;
};

/// The error that PoseEdge describes, and optionally its derivatives by each node's step.
Vec7 edge_error(const PoseGraph& graph, const PoseEdge& edge, EdgeJacobians* jacobians = nullptr);

/// error' * information * error.
double edge_chi2(const PoseGraph& graph, const PoseEdge& edge);
std::vector<double> chi2_of_edges(const PoseGraph& graph);

/// Which entries of an edge's error count, and which entries of a node's step are free.
template <std::size_t R, std::size_t N>
struct FreedomEntries {
  std::array<int, R> error;
  std::array<int, N> step;
};

/// Returns `work(entries)`, which is compiled for each freedom's sizes.
template <typename Work>
auto with_freedom(PoseFreedom freedom, const Work& work) {
  constexpr std::array kAll{0, 1, 2, 3, 4, 5, 6};
  constexpr std::array kRigid{0, 1, 2, 3, 4, 5};
  constexpr std::array kPlanar{0, 1, 5};
  switch (freedom) {
    case PoseFreedom::kSim3:
      return work(FreedomEntries<7, 7>{kAll, kAll});
    case PoseFreedom::kSe3:
      return work(FreedomEntries<6, 6>{kRigid, kRigid});
    case PoseFreedom::kYawAndPosition:
      return work(FreedomEntries<6, 4>{kRigid, {0, 1, 2, 5}});
    default:
      return work(FreedomEntries<3, 3>{kPlanar, kPlanar});
  }
}

}  // namespace cairn
