#include <gmock/gmock.h>

#include <span>

#include "base/parallel.h"
#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_error.h"
#include "optim/pose_graph/pose_graph_influence.h"
#include "optim/pose_graph/pose_graph_solver.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

constexpr std::array kAllFreedoms{PoseFreedom::kSim3, PoseFreedom::kSe3, PoseFreedom::kYawAndPosition,
                                  PoseFreedom::kSe2};
constexpr int kNodesPerLap = 40;

/// A step within the freedom.
Vec7 random_node_step(Random& random, PoseFreedom freedom, double sigma_m, double sigma_rad) {
  Vec7 all;
  all << random_vector(random, sigma_m), random_vector(random, sigma_rad), random.normal(sigma_rad);
  Vec7 step = Vec7::Zero();
  with_freedom(freedom, [&](const auto& entries) { step(entries.step) = all(entries.step); });
  return step;
}

/// Four laps of a circle at their true poses, with odometry, and loops between laps. Edges have `noise` times the
/// stated.
PoseGraph lap_graph(PoseFreedom freedom, double noise) {
  constexpr double kSigmaM = 0.03;
  constexpr double kSigmaRad = 0.01;
  Random random(7);
  PoseGraph graph{freedom, {}, {}};
  const bool is_planar = freedom == PoseFreedom::kSe2;
  const auto connect = [&](int i, int j) {
    const Sim3 exact = graph.nodes[i].world_from_node.inverse() * graph.nodes[j].world_from_node;
    const PoseFreedom measured = freedom == PoseFreedom::kYawAndPosition ? PoseFreedom::kSe3 : freedom;
    const Sim3 error = stepped_node({}, random_node_step(random, measured, noise * kSigmaM, noise * kSigmaRad));
    graph.edges.push_back({i, j, exact * error, pose_information(kSigmaM, kSigmaRad, kSigmaRad), j == i + 1});
  };
  for (int i = 0; i < 4 * kNodesPerLap; ++i) {
    const Quat heading = so3_exp(2 * std::numbers::pi * i / kNodesPerLap * Vec3::UnitZ());
    const Sim3 pose{1, heading * so3_exp(random_vector(random, is_planar ? 0 : 0.2)), heading * Vec3(10, 0, 0)};
    graph.nodes.push_back({stepped_node(pose, random_node_step(random, freedom, 0.3, 0.1))});
    if (i > 0) connect(i - 1, i);
    if (i >= kNodesPerLap && i % 3 == 0) connect(i, i - kNodesPerLap);
  }
  return graph;
}

/// Leaves the first node and the fixed ones.
PoseGraph scrambled(PoseGraph graph) {
  Random random(8);
  for (PoseNode& node : std::span(graph.nodes).subspan(1)) {
    if (!node.fixed)
      node.world_from_node = stepped_node(node.world_from_node, random_node_step(random, graph.freedom, 20, 2));
  }
  return graph;
}

double largest_node_gap(const PoseGraph& a, const PoseGraph& b) {
  double largest = 0;
  for (int node = 0; node < count_of(a.nodes); ++node) {
    const Sim3 gap = a.nodes[node].world_from_node.inverse() * b.nodes[node].world_from_node;
    largest = std::max(largest, gap.translation.norm() + so3_log(gap.rotation).norm() + std::abs(gap.scale - 1));
  }
  return largest;
}

TEST(PoseGraph, JacobiansMatchDifferences) {
  for (const PoseFreedom freedom : kAllFreedoms) {
    const PoseGraph graph = scrambled(lap_graph(freedom, 1));
    const PoseEdge& edge = graph.edges[5];
    EdgeJacobians jacobians;
    edge_error(graph, edge, &jacobians);
    for (const int node : {edge.i, edge.j}) {
      const Mat7 numeric = numeric_jacobian<7>([&](const Vec7& step) {
        PoseGraph moved = graph;
        moved.nodes[node].world_from_node = stepped_node(graph.nodes[node].world_from_node, step);
        return edge_error(moved, edge);
      });
      const Mat7 gap = numeric - (node == edge.i ? jacobians.by_i : jacobians.by_j);
      with_freedom(freedom, [&](const auto& entries) {
        EXPECT_LT(gap(entries.error, entries.step).norm(), 1e-6 * numeric.norm());
      });
    }
  }
}

TEST(PoseGraph, TheStartAloneRecoversExactDataFromAnyValues) {
  for (const PoseFreedom freedom : kAllFreedoms) {
    PoseGraph truth = lap_graph(freedom, 0);
    truth.nodes[17].fixed = truth.nodes[90].fixed = true;
    PoseGraph graph = scrambled(truth);
    solve_pose_graph(graph, {.max_iterations = 0});
    EXPECT_LT(largest_node_gap(graph, truth), 1e-8);
    EXPECT_TRUE(solve_pose_graph(graph).converged);
  }
}

TEST(PoseGraph, ReachesTheMinimumNearTheTruthFromAnyValues) {
  for (const PoseFreedom freedom : kAllFreedoms) {
    PoseGraph reference = lap_graph(freedom, 1);
    PoseGraph graph = scrambled(reference);
    const PoseGraph before = graph;
    const PoseGraphSummary from_truth = solve_pose_graph(reference, {.chordal_start = false});
    const PoseGraphSummary summary = solve_pose_graph(graph);
    EXPECT_TRUE(summary.converged);
    EXPECT_LT(from_truth.final_chi2, from_truth.initial_chi2);
    EXPECT_NEAR(summary.final_chi2, from_truth.final_chi2, 1e-3);
    EXPECT_LT(largest_node_gap(graph, reference), 1e-3);
    if (freedom != PoseFreedom::kYawAndPosition) continue;
    const auto up = [](const PoseGraph& of) -> Vec3 {
      return of.nodes[70].world_from_node.rotation.conjugate() * Vec3::UnitZ();
    };
    EXPECT_LT((up(graph) - up(before)).norm(), 1e-12);
  }
}

TEST(PoseGraph, DropsExactlyTheFalseLoopsEvenIfTheInformationIsTooModest) {
  for (const PoseFreedom freedom : kAllFreedoms) {
    for (const double noise : {1.0, 0.02}) {
      PoseGraph graph = lap_graph(freedom, noise);
      Random random(9);
      std::vector<int> false_edges;
      for (int k = 0; k < 15; ++k) {
        const int i = random.below(100);
        const int j = i + 10 + random.below(50);
        const Sim3 exact = graph.nodes[i].world_from_node.inverse() * graph.nodes[j].world_from_node;
        const Sim3 wrong = stepped_node({}, random_node_step(random, freedom, 8 * noise, 0.5 * noise));
        false_edges.push_back(count_of(graph.edges));
        graph.edges.push_back({i, j, exact * wrong, graph.edges[0].information});
      }
      graph = scrambled(graph);
      EXPECT_EQ(solve_pose_graph(graph, {.robust = true}).dropped_edges, false_edges) << noise;
    }
  }
}

TEST(PoseGraph, KeepsALoneTrueLoopHoweverFarOdometryHasDrifted) {
  for (const PoseFreedom freedom : kAllFreedoms) {
    PoseGraph graph = lap_graph(freedom, 1);
    std::erase_if(graph.edges, [](const PoseEdge& edge) { return !edge.trusted && edge.i != 159; });
    const PoseGraphSummary summary = solve_pose_graph(graph, {.robust = true});
    EXPECT_THAT(summary.dropped_edges, testing::IsEmpty());
    EXPECT_LT(summary.edge_chi2.back(), 5);
  }
}

TEST(PoseGraph, JoinsRecordingsThatOnlyLoopsConnect) {
  const PoseGraph truth = lap_graph(PoseFreedom::kSe3, 0.1);
  PoseGraph graph = scrambled(truth);
  std::erase_if(graph.edges, [](const PoseEdge& edge) { return edge.trusted && edge.i == 79; });
  for (const int i : {3, 25, 61}) graph.edges.push_back({i, i + 95, {}, graph.edges[0].information});
  EXPECT_EQ(solve_pose_graph(graph, {.robust = true}).dropped_edges.size(), 3);
  EXPECT_LT(largest_node_gap(graph, truth), 0.2);
}

TEST(PoseGraph, TheCostOfKeepingAnEdgeIsWhatSolvingWithoutItSaves) {
  PoseGraph with = lap_graph(PoseFreedom::kSe3, 1);
  const int last = count_of(with.edges) - 1;
  with.edges[last].i_from_j.translation.x() += 0.6;
  with.edges[last].information(0, 4) = with.edges[last].information(4, 0) = 2000;
  PoseGraph without = with;
  without.edges.pop_back();
  const double saved = solve_pose_graph(with).final_chi2 - solve_pose_graph(without).final_chi2;
  std::vector<double> weights(with.edges.size(), 1);
  EXPECT_NEAR(costs_of_keeping(with, weights)[last] / saved, 1, 0.3);
  weights[last] = 0;
  with.nodes = without.nodes;
  EXPECT_NEAR(costs_of_keeping(with, weights)[last] / saved, 1, 0.3);
}

TEST(PoseGraph, CopesWithSeparatePartsLoneNodesAndSingularInformation) {
  PoseGraph graph{PoseFreedom::kSe3, std::vector<PoseNode>(7), {}};
  graph.nodes[2].world_from_node.translation = {0, 5, 0};
  const Sim3 ahead{1, Quat::Identity(), Vec3::UnitX()};
  Mat7 position_only = Mat7::Zero();
  position_only.topLeftCorner<3, 3>().setIdentity();
  graph.edges = {{0, 1, ahead}, {2, 3, ahead}, {3, 4, ahead, position_only}, {1, 1, {}}, {4, 5, ahead, Mat7::Zero()}};
  for (const bool robust : {false, true}) {
    const PoseGraphSummary summary = solve_pose_graph(graph, {.robust = robust});
    EXPECT_TRUE(summary.converged);
    EXPECT_LT(summary.final_chi2, 1e-12);
    EXPECT_LT((graph.nodes[4].world_from_node.translation - Vec3(2, 5, 0)).norm(), 1e-6);
  }
  PoseGraph empty;
  EXPECT_TRUE(solve_pose_graph(empty, {.robust = true}).converged);
}

TEST(PoseGraph, RepeatsOnAnyThreadCount) {
  std::array<std::vector<double>, 2> results;
  for (const int threads : {1, 3}) {
    PoseGraph graph = lap_graph(PoseFreedom::kSe2, 1);
    const std::vector<PoseEdge> edges = graph.edges;
    for (int copy = 0; copy < 25; ++copy) graph.edges.insert(graph.edges.end(), edges.begin(), edges.end());
    with_threads(threads, [&] { results[threads / 2] = solve_pose_graph(graph, {.robust = true}).edge_chi2; });
  }
  EXPECT_EQ(results[0], results[1]);
}

}  // namespace
}  // namespace cairn
