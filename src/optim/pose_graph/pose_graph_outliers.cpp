#include "optim/pose_graph/pose_graph_outliers.h"

#include <algorithm>
#include <numeric>

#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_descent.h"
#include "optim/pose_graph/pose_graph_error.h"
#include "optim/pose_graph/pose_graph_growth.h"
#include "optim/pose_graph/pose_graph_influence.h"
#include "optim/pose_graph/pose_graph_start.h"

namespace cairn {
namespace {

constexpr int kIterationsPerRevision = 30;
constexpr double kRevisionTolerance = 1e-4;

/// Of the chi-squared distribution with as many degrees of freedom as an edge.
struct Chi2Quantiles {
  double median;
  double limit;  ///< 99.99 %
};

Chi2Quantiles edge_chi2_quantiles(PoseFreedom freedom) {
  if (freedom == PoseFreedom::kSim3) return {6.35, 29.88};
  return freedom == PoseFreedom::kSe2 ? Chi2Quantiles{2.37, 21.11} : Chi2Quantiles{5.35, 27.86};
}

/// The weights under a surrogate of truncated least squares, which is convex near mu = 0 and exact for large mu.
std::vector<double> surrogate_weights(const PoseGraph& graph, double limit, double mu) {
  std::vector<double> weights = chi2_of_edges(graph);
  for (int e = 0; e < count_of(weights); ++e) {
    const double weight = std::sqrt(limit * mu * (mu + 1) / weights[e]) - mu;
    weights[e] = graph.edges[e].trusted ? 1 : std::clamp(weight, 0.0, 1.0);
  }
  return weights;
}

/// Graduated non-convexity (Yang, Antonante, Tzoumas and Carlone, 2020).
std::vector<double> graduated_weights(PoseGraph& graph, double limit, int& iterations) {
  constexpr double kMuGrowth = 2;
  constexpr double kLastMu = 4;
  constexpr int kIterationsPerLevel = 2;
  constexpr double kLevelTolerance = 1e-2;
  // Of all mu, this one pulls hardest on the worst edge.
  double mu = limit / (4 * std::max(limit, std::ranges::max(chi2_of_edges(graph))));
  std::vector<double> weights;
  for (; mu > 0 && mu < kLastMu; mu *= kMuGrowth) {
    std::vector<double> next = surrogate_weights(graph, limit, mu);
    if (next == weights) break;
    weights = std::move(next);
    iterations += descend_pose_graph(graph, weights, kIterationsPerLevel, kLevelTolerance).iterations;
  }
  weights = surrogate_weights(graph, limit, kLastMu);
  for (double& weight : weights) weight = weight > 0.5 ? 1 : 0;
  return weights;
}

/// Drifted odometry may have led into a twisted local minimum. With the worst edges gone, a fresh start is safe to try.
void solve_from_better_start(PoseGraph& graph, const std::vector<double>& weights, int& iterations) {
  const auto solve = [&](PoseGraph& candidate) {
    iterations += descend_pose_graph(candidate, weights, kIterationsPerRevision, kRevisionTolerance).iterations;
    return std::inner_product(weights.begin(), weights.end(), chi2_of_edges(candidate).begin(), 0.0);
  };
  PoseGraph fresh = graph;
  const bool has_points = std::ranges::any_of(graph.nodes, &PoseNode::is_point);
  (has_points ? start_by_growing : start_by_chordal_relaxation)(fresh, weights);
  if (solve(fresh) < solve(graph)) graph = std::move(fresh);
}

std::vector<double> kept_loop_costs(const PoseGraph& graph, const std::vector<double>& weights,
                                    const std::vector<double>& costs) {
  std::vector<double> kept;
  for (int e = 0; e < count_of(costs); ++e) {
    if (weights[e] > 0 && !graph.edges[e].trusted) kept.push_back(costs[e]);
  }
  return kept;
}

/// Many files understate their precision by orders of magnitude, and a false loop then fits within the stated limit.
/// Where enough loops show that, the limit follows them, with room for the heavy tails of real errors.
double limit_for_observed_noise(const PoseGraph& graph, const std::vector<double>& weights,
                                const std::vector<double>& costs) {
  constexpr int kLeastLoops = 20;
  constexpr double kTailMargin = 10;
  constexpr double kLeastShare = 1e-6;  // For data without noise.
  const std::vector<double> kept = kept_loop_costs(graph, weights, costs);
  const Chi2Quantiles usual = edge_chi2_quantiles(graph.freedom);
  if (count_of(kept) < kLeastLoops) return usual.limit;
  return usual.limit * std::clamp(kTailMargin * median(kept) / usual.median, kLeastShare, 1.0);
}

/// The same, where so many false loops fit the stated limit that they raise every cost: as in least trimmed squares,
/// all loops are judged against a solution for the cheaper half of them.
double limit_against_better_half(PoseGraph graph, const std::vector<double>& weights, int& iterations) {
  constexpr int kTrimmings = 2;
  std::vector<double> costs = costs_of_keeping(graph, weights);
  for (int trimming = 0; trimming < kTrimmings; ++trimming) {
    const double middle = median(kept_loop_costs(graph, weights, costs));
    std::vector<double> half = weights;
    for (int e = 0; e < count_of(half); ++e) {
      if (!graph.edges[e].trusted && costs[e] > middle) half[e] = 0;
    }
    iterations += descend_pose_graph(graph, half, kIterationsPerRevision, kRevisionTolerance).iterations;
    costs = costs_of_keeping(graph, half);
  }
  return limit_for_observed_noise(graph, weights, costs);
}

/// Drops the costliest edges over the limit, since a false edge makes its true neighbours look costly too. If there are
/// none, takes back the dropped ones within it. Returns whether anything changed.
bool revise_weights(const PoseGraph& graph, const std::vector<double>& costs, double limit,
                    std::vector<double>& weights, std::vector<int>& returns) {
  constexpr double kShareOfWorst = 0.3;
  constexpr int kMostReturns = 2;  // Edges that exclude each other would take turns for ever.
  const auto may_drop = [&](int e) { return weights[e] > 0 && !graph.edges[e].trusted && costs[e] > limit; };
  double worst = 0;
  for (int e = 0; e < count_of(costs); ++e) worst = may_drop(e) ? std::max(worst, costs[e]) : worst;
  const std::vector<double> before = weights;
  for (int e = 0; e < count_of(costs); ++e) {
    if (may_drop(e) && costs[e] >= kShareOfWorst * worst) weights[e] = 0;
    if (worst == 0 && weights[e] == 0 && costs[e] <= limit && returns[e]++ < kMostReturns) weights[e] = 1;
  }
  return weights != before;
}

}  // namespace

std::vector<double> backbone_weights(const PoseGraph& graph) {
  constexpr double kBridgeWeight = 1e-4;
  std::vector<double> weights(graph.edges.size());
  std::ranges::transform(graph.edges, weights.begin(), &PoseEdge::trusted);
  const std::vector<int> parts = connected_parts(graph, weights);
  for (int e = 0; e < count_of(weights); ++e) {
    if (parts[graph.edges[e].i] != parts[graph.edges[e].j]) weights[e] = kBridgeWeight;
  }
  return weights;
}

std::vector<double> choose_consistent_edges(PoseGraph& graph, std::optional<double> outlier_chi2, int& iterations) {
  constexpr int kMostRevisions = 50;
  std::vector<double> weights =
      graduated_weights(graph, outlier_chi2.value_or(edge_chi2_quantiles(graph.freedom).limit), iterations);
  solve_from_better_start(graph, weights, iterations);
  const double ceiling = outlier_chi2 ? *outlier_chi2 : limit_against_better_half(graph, weights, iterations);
  std::vector<int> returns(weights.size());
  for (int revision = 0; revision < kMostRevisions; ++revision) {
    const std::vector<double> costs = costs_of_keeping(graph, weights);
    const double limit = outlier_chi2 ? ceiling : std::min(ceiling, limit_for_observed_noise(graph, weights, costs));
    if (!revise_weights(graph, costs, limit, weights, returns)) break;
    iterations += descend_pose_graph(graph, weights, kIterationsPerRevision, kRevisionTolerance).iterations;
  }
  return weights;
}

}  // namespace cairn
