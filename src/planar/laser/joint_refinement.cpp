#include "planar/laser/joint_refinement.h"

#include <Eigen/Dense>
#include <map>

#include "base/lists.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_descent.h"
#include "optim/pose_graph/pose_graph_error.h"
#include "planar/laser/match_grid.h"
#include "planar/laser/planar_graph.h"
#include "planar/laser/scan_pairs.h"

namespace cairn {
namespace {

constexpr float kFinalReachM = 0.05F;

/// Holds a pose where it is, along what nothing else measures.
Mat3 faint_information() { return Mat3::Identity() * 1e-2; }

/// Both ways, since each scan has normals and gaps of its own.
PairFit fit_both_ways(const ScanCloud& a, const ScanCloud& b, const Rigid2& a_from_b, float reach_m) {
  const Rigid2 b_from_a = a_from_b.inverse();
  Mat3 back_by_step = -b_from_a.product_by_other();
  back_by_step.topRightCorner<2, 1>() = -perpendicular(b_from_a.translation);
  const PairFit back = fit_pair(a.points(), b, b_from_a, reach_m);
  PairFit fit = fit_pair(b.points(), a, a_from_b, reach_m);
  fit +=
      {back_by_step.transpose() * back.information * back_by_step, back_by_step.transpose() * back.gradient, back.cost};
  return fit;
}

PoseEdge edge_of_pair(int a, int b, const Rigid2& a_from_b, const PairFit& fit) {
  const double weight = 1 / (2 * square(kSharedPointSigmaM));
  const Mat3 information = weight * fit.information + faint_information();
  return planar_edge(a, b, a_from_b.stepped(-information.inverse() * (weight * fit.gradient)), information, true);
}

/// What is left of the cost of some turning keys against their neighbours, once each pair has settled.
double cost_of_sweep(const ScanStraightener& straightener, const LaserTrack& track, std::span<const int> keys) {
  constexpr int kApart = 4;
  constexpr int kSteps = 3;
  return parallel_sum(
      keys.size(),
      [&](std::size_t i) {
        const int a = track.keys[std::max(0, keys[i] - kApart)];
        const int b = track.keys[keys[i]];
        const std::array clouds{straightener.cloud(track, a), straightener.cloud(track, b)};
        Rigid2 a_from_b = track.poses[a].inverse() * track.poses[b];
        PairFit fit;
        for (int step = 0; step < kSteps; ++step) {
          fit = fit_both_ways(clouds[0], clouds[1], a_from_b, kFinalReachM);
          a_from_b = a_from_b.stepped(-(fit.information + Mat3::Identity()).inverse() * fit.gradient);
        }
        return fit.cost;
      },
      16);
}

double best_sweep_share(const LaserLog& log, LaserTrack track) {
  constexpr std::size_t kKeysAsked = 300;
  constexpr int kSteps = 8;  // To a whole period, either way.
  constexpr double kClearGain = 0.001;
  const ScanStraightener straightener(log);
  std::vector<std::pair<double, int>> by_turn;
  for (int key = 1; key < count_of(track.keys); ++key)
    by_turn.emplace_back(-std::abs(track.poses[track.keys[key]].minus(track.poses[track.keys[key] - 1]).z()), key);
  std::ranges::sort(by_turn);
  std::vector<int> keys;
  for (const std::size_t i : spread_indices(by_turn.size() / 3, kKeysAsked)) keys.push_back(by_turn[i].second);
  std::map<int, double> costs;
  const auto cost_at = [&](int step) {
    track.sweep_share = 1.0 * step / kSteps;
    if (!costs.contains(step)) costs[step] = cost_of_sweep(straightener, track, keys);
    return costs[step];
  };
  int best = 0;
  const int direction = cost_at(1) < cost_at(-1) ? 1 : -1;
  while (std::abs(best) < kSteps && cost_at(best + direction) < cost_at(best)) best += direction;
  const double bend = cost_at(best - 1) + cost_at(best + 1) - 2 * cost_at(best);
  if (bend <= 0 || cost_at(0) - cost_at(best) < kClearGain * std::abs(cost_at(0))) return 0;
  return std::clamp((best + (cost_at(best - 1) - cost_at(best + 1)) / (2 * bend)) / kSteps, -1.0, 1.0);
}

/// From the stretches along which the walls hold the laser.
double best_odometry_scale(const LaserLog& log, const LaserTrack& track) {
  constexpr int kApart = 4;
  constexpr double kLeastPoints = 10;
  constexpr double kLeastLengthM = 0.7;
  constexpr std::size_t kFewest = 20;
  const ScanStraightener straightener(log);
  std::vector<double> ratios;
  for (int key = kApart; key < count_of(track.keys); key += kApart) {
    const int from = track.keys[key - kApart];
    const std::optional<UncertainRigid2> wheels = wheel_motion(log, from, track.keys[key], 1);
    if (!wheels || wheels->mean.translation.norm() < kLeastLengthM) continue;
    const Vec2 way = (track.poses[from].inverse() * track.poses[track.keys[key]]).translation;
    const Mat2 held = wall_information(straightener.cloud(track, from).points()).topLeftCorner<2, 2>();
    if (way.dot(held * way) > kLeastPoints * way.squaredNorm())
      ratios.push_back(way.norm() / wheels->mean.translation.norm());
  }
  return ratios.size() < kFewest ? 1 : median(std::move(ratios));
}

}  // namespace

void refine_keys(const LaserLog& log, LaserTrack& track, std::span<const float> reaches_m, bool revisits) {
  constexpr double kSlipChi2 = 10;
  const std::vector<ScanCloud> clouds = ScanStraightener(log).key_clouds(track);
  std::vector<std::vector<int>> partners = earlier_partners(track, clouds);
  std::vector<std::size_t> first_edge{0};
  for (int key = 0; key < count_of(partners); ++key) {
    std::erase_if(partners[key], [&](int other) { return !revisits && other < key - kKeysOfAVisit; });
    first_edge.push_back(first_edge.back() + partners[key].size());
  }
  PoseGraph graph = planar_graph_of(key_poses_of(track));
  graph.edges.resize(first_edge.back());
  for (int key = 1; key < count_of(track.keys); ++key) {
    const auto wheels = wheel_motion(log, track.keys[key - 1], track.keys[key], track.odometry_scale);
    if (!wheels) continue;
    // Where the scans have overruled the wheels, those have slipped.
    PoseEdge& edge =
        graph.edges.emplace_back(planar_edge(key - 1, key, wheels->mean, wheels->covariance.inverse(), true));
    edge.information /= square(1 + edge_chi2(graph, edge) / kSlipChi2);
  }
  const std::vector<double> weights(graph.edges.size(), 1);
  for (const float reach_m : reaches_m) {
    const std::vector<Rigid2> poses = planar_poses_of(graph);
    parallel_for(
        poses.size(),
        [&](int key) {
          for (std::size_t i = 0; i < partners[key].size(); ++i) {
            const int other = partners[key][i];
            const Rigid2 other_from_own = poses[other].inverse() * poses[key];
            graph.edges[first_edge[key] + i] = edge_of_pair(
                other, key, other_from_own, fit_both_ways(clouds[other], clouds[key], other_from_own, reach_m));
          }
        },
        32);
    descend_pose_graph(graph, weights, 1, 0);
  }
  move_with_keys(track, planar_poses_of(graph));
}

void calibrate_laser(const LaserLog& log, LaserTrack& track) {
  if (log.scans[0].sweep_s == 0) track.sweep_share = best_sweep_share(log, track);
  track.odometry_scale = best_odometry_scale(log, track);
}

void refine_other_scans(const LaserLog& log, LaserTrack& track) {
  constexpr int kSteps = 2;
  constexpr double kHoldM = 0.03;  // By which the scan's first pose may be off, from its key.
  const ScanStraightener straightener(log);
  const std::vector<ScanCloud> clouds = straightener.key_clouds(track);
  std::vector<std::vector<int>> partners = earlier_partners(track, clouds);
  const int keys = count_of(track.keys);
  for (int key = 0; key < keys; ++key) {
    std::erase_if(partners[key], [&](int other) { return other >= key - kKeysOfAVisit && other < key; });
    for (const int near : {key - 3, key - 1, key, key + 1, key + 2}) {
      if (near >= 0 && near < keys) partners[key].push_back(near);
    }
  }
  track.poses = parallel_map(
      track.poses.size(),
      [&](int scan) {
        const auto key = std::ranges::upper_bound(track.keys, scan) - track.keys.begin() - 1;
        Rigid2 pose = track.poses[scan];
        if (track.keys[key] == scan) return pose;
        const ScanCloud cloud = straightener.cloud(track, scan);
        for (int step = 0; step < kSteps; ++step) {
          const double hold = square(kSharedPointSigmaM / kHoldM);
          PairFit sum{hold * Mat3::Identity(), hold * pose.minus(track.poses[scan])};
          for (const int other : partners[key]) {
            const Rigid2 other_from_world = track.poses[track.keys[other]].inverse();
            const Mat3 by_step = other_from_world.product_by_other();
            const PairFit fit = fit_pair(cloud.points(), clouds[other], other_from_world * pose, kFinalReachM);
            sum += {by_step.transpose() * fit.information * by_step, by_step.transpose() * fit.gradient};
          }
          pose = pose.stepped(-sum.information.inverse() * sum.gradient);
        }
        return pose;
      },
      64);
}

}  // namespace cairn
