#include "planar/laser/laser_loops.h"

#include <Eigen/Dense>
#include <queue>

#include "base/log.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "optim/pose_graph/pose_graph_solver.h"
#include "planar/laser/joint_refinement.h"
#include "planar/laser/planar_graph.h"
#include "planar/laser/submap_match.h"

namespace cairn {
namespace {

constexpr int kKeysApart = 12;  ///< Between submaps, each of which reaches to its neighbours' middles.
constexpr int kNeighbourSubmaps = 3;
constexpr double kConsistentChi2 = 21.1;  ///< 99.99 % of three degrees of freedom.

/// From each key to the next, as well as walls and wheels know it.
std::vector<UncertainRigid2> key_steps(const LaserLog& log, const LaserTrack& track,
                                       std::span<const ScanCloud> clouds) {
  constexpr double kBlindSigmaM = 0.15;
  constexpr double kBlindSigmaRad = 0.2;
  std::vector<UncertainRigid2> steps;
  for (int key = 1; key < count_of(track.keys); ++key) {
    const std::optional<UncertainRigid2> wheels = wheel_motion(log, track.keys[key - 1], track.keys[key], 1);
    const Mat3 unseen =
        wheels ? wheels->covariance : Vec3(kBlindSigmaM, kBlindSigmaM, kBlindSigmaRad).cwiseAbs2().asDiagonal();
    const Mat3 information = wall_information(clouds[key].points()) / square(kSharedPointSigmaM) + unseen.inverse();
    steps.push_back(UncertainRigid2{track.poses[track.keys[key - 1]].inverse() * track.poses[track.keys[key]]} *
                    UncertainRigid2{{}, information.inverse()});
  }
  return steps;
}

double chi2_between(const UncertainRigid2& a, const UncertainRigid2& b) {
  const Vec3 gap = a.mean.minus(b.mean);
  return gap.dot((a.covariance + b.covariance).ldlt().solve(gap));
}

class LaserLoopSearch {
 public:
  LaserLoopSearch(const LaserLog& log, const LaserTrack& track)
      : clouds_(ScanStraightener(log).key_clouds(track)), steps_(key_steps(log, track, clouds_)) {
    const int keys = count_of(track.keys);
    submaps_ = parallel_map((keys + kKeysApart - 1) / kKeysApart, [&](int i) {
      const int key = i * kKeysApart;
      return std::make_unique<Submap>(track, clouds_, std::max(0, key - kKeysApart), key,
                                      std::min(keys, key + kKeysApart + 1));
    });
    links_.resize(submaps_.size());
  }

  void search() {
    Progress progress("loops", submaps_.size());
    for (int fresh = 1; fresh < count_of(submaps_); ++fresh) {
      link(fresh - 1, fresh, along_path(fresh - 1, fresh));
      const std::vector<UncertainRigid2> expected = poses_seen_from(fresh);
      const std::vector<int> olds = candidates(fresh, expected);
      const auto matches = parallel_map(olds.size(), [&](std::size_t i) {
        return match_submaps(*submaps_[olds[i]], *submaps_[fresh], expected[olds[i]].inverse());
      });
      for (std::size_t i = 0; i < olds.size(); ++i) {
        if (const auto& match = matches[i]) consider({olds[i], fresh, *match}, expected[olds[i]].inverse());
      }
      progress.advance();
    }
  }

  /// The robust pose graph has the last word.
  std::vector<LaserLoop> close(LaserTrack& track) const {
    PoseGraph graph = planar_graph_of(key_poses_of(track));
    for (int key = 0; key < count_of(steps_); ++key)
      graph.edges.push_back(planar_edge(key, key + 1, steps_[key].mean, steps_[key].covariance.inverse(), true));
    std::vector<LaserLoop> loops;
    std::vector<std::size_t> loop_of_edge(steps_.size());
    for (const Found& found : found_) {
      const int a = submaps_[found.old]->key;
      const int b = submaps_[found.fresh]->key;
      loops.push_back(
          {track.keys[a], track.keys[b], found.match.fits, found.is_taken ? nullptr : "no other place confirms it"});
      if (!found.is_taken) continue;
      graph.edges.push_back(
          planar_edge(a, b, found.match.old_from_new.mean, found.match.old_from_new.covariance.inverse(), false));
      loop_of_edge.push_back(loops.size() - 1);
    }
    if (graph.edges.size() == steps_.size()) return loops;
    for (const int edge : solve_pose_graph(graph, {.robust = true, .outlier_chi2 = kConsistentChi2}).dropped_edges)
      loops[loop_of_edge[edge]].rejection = "it disagrees with the other loops";
    move_with_keys(track, planar_poses_of(graph));
    return loops;
  }

 private:
  struct Found {
    int old;
    int fresh;
    SubmapMatch match;
    bool is_taken = false;
  };

  UncertainRigid2 along_path(int from, int to) const {
    UncertainRigid2 way;
    for (int key = submaps_[std::min(from, to)]->key; key < submaps_[std::max(from, to)]->key; ++key)
      way = way * steps_[key];
    return from <= to ? way : way.inverse();
  }

  void link(int a, int b, const UncertainRigid2& a_from_b) {
    links_[a].emplace_back(b, a_from_b);
    links_[b].emplace_back(a, a_from_b.inverse());
  }

  /// Each submap's pose in this one, along the most certain chain of links (Olson, 2009).
  std::vector<UncertainRigid2> poses_seen_from(int submap) const {
    constexpr double kLeverM = 20;
    std::vector<UncertainRigid2> poses(submaps_.size());
    std::vector<double> spreads(poses.size(), INFINITY);
    std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>> front;
    for (front.emplace(spreads[submap] = 0, submap); !front.empty();) {
      const auto [spread, from] = front.top();
      front.pop();
      if (spread > spreads[from]) continue;
      for (const auto& [to, link] : links_[from]) {
        const double further = spread + link.covariance.diagonal().dot(Vec3(1, 1, square(kLeverM)));
        if (further >= spreads[to]) continue;
        poses[to] = poses[from] * link;
        front.emplace(spreads[to] = further, to);
      }
    }
    return poses;
  }

  /// The earlier submaps that may lie here, the likeliest first, and the more the less is known.
  std::vector<int> candidates(int fresh, std::span<const UncertainRigid2> expected) const {
    constexpr double kOverlapM = 1.5;
    constexpr double kMostChi2 = 12;
    constexpr std::size_t kMost = 12;
    constexpr std::size_t kMostCertain = 3;
    std::vector<std::pair<double, int>> near;
    for (int old = 0; old < fresh - kNeighbourSubmaps; ++old) {
      const Vec2& place = expected[old].mean.translation;
      const Mat2 spread = expected[old].covariance.topLeftCorner<2, 2>() + square(kOverlapM) * Mat2::Identity();
      const double chi2 = place.dot(spread.inverse() * place);
      if (chi2 < kMostChi2) near.emplace_back(chi2, old);
    }
    std::ranges::sort(near);
    std::vector<int> olds;
    std::size_t certain = 0;
    for (const auto& each : near) {
      const int old = each.second;
      const bool has_neighbour = std::ranges::any_of(olds, [&](int taken) { return std::abs(taken - old) < 2; });
      if (olds.size() == kMost || has_neighbour || (is_certain(expected[old]) && ++certain > kMostCertain)) continue;
      olds.push_back(old);
    }
    return olds;
  }

  /// So well known that no look-alike fits within its uncertainty.
  static bool is_certain(const UncertainRigid2& pose) {
    constexpr double kSigmaM = 0.3;
    return pose.covariance.topLeftCorner<2, 2>().trace() < square(kSigmaM);
  }

  /// A match from a wide search waits until others along the way, which share no keys with it, agree.
  void consider(const Found& found, const UncertainRigid2& expected) {
    constexpr int kFurthestWitness = 12;
    constexpr double kWideSigmaM = 3;
    if (chi2_between(found.match.old_from_new, expected) > kConsistentChi2) return;
    found_.push_back(found);
    std::vector<Found*> agreeing;
    for (Found& other : found_) {
      if (found.fresh - other.fresh > kFurthestWitness || std::abs(found.old - other.old) > kFurthestWitness) continue;
      const UncertainRigid2 round =
          along_path(found.old, other.old) * other.match.old_from_new * along_path(other.fresh, found.fresh);
      if (chi2_between(round, found.match.old_from_new) < kConsistentChi2) agreeing.push_back(&other);
    }
    const int span = found.fresh - agreeing[0]->fresh;
    const bool is_wide = expected.covariance.topLeftCorner<2, 2>().trace() > square(kWideSigmaM);
    if (!is_certain(expected) && (is_wide ? span < 3 || agreeing.size() < 3 : span < 2)) return;
    for (Found* each : agreeing) {
      if (!std::exchange(each->is_taken, true)) link(each->old, each->fresh, each->match.old_from_new);
    }
  }

  std::vector<ScanCloud> clouds_;
  std::vector<UncertainRigid2> steps_;
  std::vector<std::unique_ptr<Submap>> submaps_;
  std::vector<std::vector<std::pair<int, UncertainRigid2>>> links_;
  std::vector<Found> found_;
};

}  // namespace

std::vector<LaserLoop> close_laser_loops(const LaserLog& log, LaserTrack& track) {
  LaserLoopSearch search(log, track);
  search.search();
  return search.close(track);
}

}  // namespace cairn
