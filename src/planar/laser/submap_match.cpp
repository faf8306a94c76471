#include "planar/laser/submap_match.h"

#include <Eigen/Dense>
#include <map>

#include "base/lists.h"
#include "base/log.h"
#include "base/statistics.h"

namespace cairn {
namespace {

constexpr float kSubmapRangeM = 15;
constexpr float kVoteCellM = 0.3F;

float direction_of(const WallPoint& point) { return std::atan2(point.normal.y(), point.normal.x()); }

/// The mean of each cell's points, apart by the side that they face.
std::vector<WallPoint> thinned_walls(std::span<const WallPoint> points, float cell_m, int fewest) {
  std::vector<std::pair<std::array<int, 3>, const WallPoint*>> sorted;
  for (const WallPoint& point : points) {
    const Eigen::Vector2i cell = (point.position / cell_m).array().floor().cast<int>();
    const bool faces_x = std::abs(point.normal.x()) > std::abs(point.normal.y());
    const int side = !point.has_normal() ? 0
                     : faces_x           ? (point.normal.x() > 0 ? 1 : 2)
                                         : (point.normal.y() > 0 ? 3 : 4);
    sorted.push_back({{side, cell.x(), cell.y()}, &point});
  }
  std::ranges::sort(sorted);
  std::vector<WallPoint> thin;
  for (std::size_t first = 0, end = 0; first < sorted.size(); first = end) {
    WallPoint sum;
    for (; end < sorted.size() && sorted[end].first == sorted[first].first; ++end)
      sum = {sum.position + sorted[end].second->position, sum.normal + sorted[end].second->normal};
    if (static_cast<int>(end - first) >= fewest)
      thin.push_back({sum.position / static_cast<float>(end - first), sum.normal.normalized()});
  }
  return thin;
}

struct VotedPose {
  int votes;
  Rigid2 pose;
};

/// The best shifts at one heading. Each point votes once for a cell, so a long wall counts no more than it is long.
void add_voted_shifts(const Submap& old, std::span<const float> old_directions, const Submap& fresh,
                      const Rigid2& middle, const Vec2f& half_window_m, std::vector<VotedPose>& voted) {
  constexpr float kAlikeRad = 0.25F;
  constexpr float kPi = std::numbers::pi_v<float>;
  constexpr int kKept = 3;
  const Eigen::Array2i half = (half_window_m / kVoteCellM).array().ceil().cast<int>() + 1;
  const Eigen::Array2i size = 2 * half + 1;
  Eigen::ArrayXXi votes = Eigen::ArrayXXi::Zero(size.x() + 1, size.y() + 1);
  Eigen::ArrayXXi voter = Eigen::ArrayXXi::Constant(size.x() + 1, size.y() + 1, kNone);
  const PointMover moved(middle);
  for (int i = 0; i < count_of(fresh.sparse); ++i) {
    const WallPoint point = moved(fresh.sparse[i]);
    const float direction = direction_of(point);
    for (const float lap : {-2 * kPi, 0.0F, 2 * kPi}) {
      auto other = std::ranges::lower_bound(old_directions, direction + lap - kAlikeRad);
      for (; other != old_directions.end() && *other < direction + lap + kAlikeRad; ++other) {
        const Eigen::Array2f cell =
            (old.sparse[other - old_directions.begin()].position - point.position).array() / kVoteCellM +
            half.cast<float>();
        if ((cell < 0).any() || (cell >= size.cast<float>()).any()) continue;
        for (int corner = 0; corner < 4; ++corner) {
          const Eigen::Array2i at = cell.cast<int>() + Eigen::Array2i(corner % 2, corner / 2);
          votes(at.x(), at.y()) += std::exchange(voter(at.x(), at.y()), i) != i ? 1 : 0;
        }
      }
    }
  }
  for (int k = 0; k < kKept; ++k) {
    Eigen::Array2i at;
    const int most = votes.maxCoeff(&at.x(), &at.y());
    voted.push_back({most, {middle.translation + kVoteCellM * (at - half).cast<double>().matrix(), middle.angle_rad}});
    const Eigen::Array2i low = (at - 2).max(0);
    const Eigen::Array2i extent = (at + 2).min(size) + 1 - low;
    votes.block(low.x(), low.y(), extent.x(), extent.y()) = 0;
  }
}

bool are_one_pose(const Rigid2& a, const Rigid2& b, double within_m) {
  constexpr double kUsualRangeM = 5;
  return a.minus(b).cwiseProduct(Vec3(1, 1, kUsualRangeM)).norm() < within_m;
}

std::vector<Rigid2> voted_poses(const Submap& old, const Submap& fresh, const UncertainRigid2& expected) {
  constexpr double kSigmas = 4;
  constexpr double kWidestM = 40;
  constexpr double kStepRad = to_radians(2);
  constexpr std::size_t kMostPoses = 5;
  constexpr double kRivalShare = 0.75;
  constexpr int kFewestVotes = 20;
  const Vec3 half = kSigmas * expected.covariance.diagonal().cwiseSqrt();
  std::vector<float> directions(old.sparse.size());
  std::ranges::transform(old.sparse, directions.begin(), direction_of);
  std::vector<VotedPose> voted;
  const int steps = static_cast<int>(std::ceil(std::min(half.z(), std::numbers::pi) / kStepRad));
  for (int step = -steps; step <= steps; ++step)
    add_voted_shifts(old, directions, fresh, expected.mean.stepped({0, 0, step * kStepRad}),
                     half.head<2>().cwiseMin(kWidestM).cast<float>(), voted);
  std::ranges::stable_sort(voted, std::greater(), &VotedPose::votes);
  std::vector<Rigid2> poses;
  for (const VotedPose& each : voted) {
    if (poses.size() == kMostPoses || each.votes < std::max<double>(kFewestVotes, kRivalShare * voted[0].votes)) break;
    if (std::ranges::none_of(poses,
                             [&](const Rigid2& kept) { return are_one_pose(kept, each.pose, 2.5 * kVoteCellM); }))
      poses.push_back(each.pose);
  }
  return poses;
}

struct SubmapEvidence {
  std::vector<WallPoint> fitting;
  int conflicts = 0;
};

SubmapEvidence evidence_of(const Submap& source, const Submap& target, const Rigid2& target_from_source) {
  constexpr float kFitM = 0.1F;
  constexpr float kMarginM = 0.25F;
  constexpr float kAlikeCosine = 0.8F;
  std::vector<PointMover> movers;
  for (const Submap::View& view : target.views) movers.emplace_back(view.view_from_submap * target_from_source);
  SubmapEvidence evidence;
  for (const WallPoint& own : source.sparse) {
    int fits = 0;
    int passed = 0;
    for (std::size_t i = 0; i < movers.size() && fits == 0; ++i) {
      const WallPoint point = movers[i](own);
      const ScanCloud& cloud = *target.views[i].cloud;
      const WallPoint* other = point.position.norm() < kSubmapRangeM ? cloud.nearest(point.position) : nullptr;
      if (other == nullptr) continue;
      const Vec2f offset = point.position - other->position;
      const bool is_near = offset.norm() < kVoteCellM && std::abs(point.normal.dot(offset)) < kFitM;
      fits += is_near && (!other->has_normal() || other->normal.dot(point.normal) > kAlikeCosine) ? 1 : 0;
      passed += cloud.sees_through(point.position, kMarginM) ? 1 : 0;
    }
    if (fits > 0) evidence.fitting.push_back(own);
    evidence.conflicts += fits == 0 && passed > 1 ? 1 : 0;
  }
  return evidence;
}

}  // namespace

Submap::Submap(const LaserTrack& track, std::span<const ScanCloud> clouds, int first_key, int middle_key, int end_key)
    : key(middle_key) {
  constexpr float kCellM = 0.1F;
  constexpr std::size_t kViews = 10;
  const auto own_from_key = [&](int other) {
    return track.poses[track.keys[key]].inverse() * track.poses[track.keys[other]];
  };
  for (int other = first_key; other < end_key; ++other) {
    const PointMover moved(own_from_key(other));
    for (const WallPoint& point : clouds[other].points()) {
      if (point.position.norm() < kSubmapRangeM) points.push_back(moved(point));
    }
  }
  std::ranges::copy_if(points, std::back_inserter(sparse), &WallPoint::has_normal);
  points = thinned_walls(points, kCellM, 2);
  sparse = thinned_walls(sparse, kVoteCellM, 3);
  std::ranges::stable_sort(sparse, {}, direction_of);
  for (const std::size_t i : spread_indices(end_key - first_key, kViews))
    views.push_back({&clouds[first_key + i], own_from_key(first_key + static_cast<int>(i)).inverse()});
}

std::optional<SubmapMatch> match_submaps(const Submap& old, const Submap& fresh, const UncertainRigid2& expected) {
  constexpr int kFewestFits = 30;              // Nine metres of wall.
  constexpr double kMostConflictShare = 0.12;  // Doors and people.
  constexpr double kLeastHold = 3;             // Points across the weakest direction.
  constexpr double kConflictCost = 2;
  constexpr double kRivalShare = 0.85;
  constexpr double kPointSigmaM = 0.15;
  const std::vector<Rigid2> starts = voted_poses(old, fresh, expected);
  if (starts.empty()) return std::nullopt;
  MatchPyramid grid(2 * kSubmapRangeM);
  grid.add(old.points, {});
  struct Rated {
    double score;
    Rigid2 pose;
    SubmapEvidence evidence;
  };
  std::vector<Rated> rated;
  for (const Rigid2& start : starts) {
    const Rigid2 pose = grid.match(fresh.sparse, start, {start, Mat3::Identity()}).grid_from_points;
    SubmapEvidence evidence = evidence_of(fresh, old, pose);
    evidence.conflicts += evidence_of(old, fresh, pose.inverse()).conflicts;
    rated.push_back({count_of(evidence.fitting) - kConflictCost * evidence.conflicts, pose, std::move(evidence)});
  }
  const Rated& best = *std::ranges::max_element(rated, {}, &Rated::score);
  const int fits = count_of(best.evidence.fitting);
  const auto is_rival = [&](const Rated& other) {
    return other.score > kRivalShare * best.score && !are_one_pose(other.pose, best.pose, kVoteCellM);
  };
  if (fits < kFewestFits || best.evidence.conflicts > 2 * kMostConflictShare * fits ||
      std::ranges::any_of(rated, is_rival))
    return std::nullopt;
  const Mat3 covariance = (wall_information(best.evidence.fitting) + 1e-6 * Mat3::Identity()).inverse();
  if (!(covariance.topLeftCorner<2, 2>().trace() < 1 / kLeastHold)) return std::nullopt;
  return SubmapMatch{UncertainRigid2{best.pose} * UncertainRigid2{{}, square(kPointSigmaM) * covariance}, fits};
}

}  // namespace cairn
