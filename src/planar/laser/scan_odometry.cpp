#include "planar/laser/scan_odometry.h"

#include <deque>

#include "base/progress.h"
#include "base/statistics.h"
#include "planar/laser/match_grid.h"
#include "planar/laser/scan_pairs.h"

namespace cairn {
namespace {

class ScanOdometry {
 public:
  ScanOdometry(const LaserLog& log, const LaserOptions& options)
      : log_(log), straightener_(log), reach_m_(static_cast<float>(std::min(options.max_range_m, 100.0)) + 10) {}

  LaserTrack follow() {
    Progress progress("matching scans", log_.scans.size());
    for (int scan = 0; scan < count_of(log_.scans); ++scan) {
      const UncertainRigid2 motion = expected_motion(scan);
      ScanCloud cloud = straightener_.cloud(scan, motion.mean.vector(), 0);
      track_.poses.push_back(scan == 0 ? Rigid2{} : matched(cloud, motion));
      if (is_key(scan)) add_key(scan, straightener_.cloud(track_, scan));
      previous_ = std::move(cloud);
      progress.advance();
    }
    return std::move(track_);
  }

 private:
  struct RecentGrid {
    Rigid2 grid_from_world;
    MatchPyramid grid;
    int keys = 0;
  };

  UncertainRigid2 expected_motion(int scan) const {
    if (scan == 0) return {};
    if (const auto by_wheels = wheel_motion(log_, scan - 1, scan, 1)) return *by_wheels;
    constexpr double kChangeM = 0.1;  // From one scan to the next.
    constexpr double kChangeRad = to_radians(15);
    constexpr int kSteadySteps = 3;  // Speed changes more slowly than one step's error.
    const auto step_to = [&](int later) {
      return track_.poses[std::max(0, later - 1)].inverse() * track_.poses[std::max(0, later)];
    };
    Rigid2 motion{Vec2::Zero(), step_to(scan - 1).angle_rad};
    for (int back = 1; back <= kSteadySteps; ++back)
      motion.translation += step_to(scan - back).translation / kSteadySteps;
    return {motion, Vec3(kChangeM, kChangeM, kChangeRad).cwiseAbs2().asDiagonal()};
  }

  /// Where the fit falls, the odometry may have slipped, so other starts are tried, and held to it less.
  Rigid2 matched(const ScanCloud& cloud, const UncertainRigid2& motion) {
    constexpr double kUsualShare = 0.85;
    constexpr double kTurnRad = to_radians(8);
    constexpr int kTurns = 5;
    constexpr double kClearGain = 1.15;
    constexpr double kMemory = 0.9;
    constexpr double kSlipVariance = 9;
    const RecentGrid& recent = submaps_.front();
    const UncertainRigid2 last{recent.grid_from_world * track_.poses.back()};
    const UncertainRigid2 prior = last * motion;
    GridMatch best = recent.grid.match(cloud.points(), prior.mean, prior);
    std::vector starts{last.mean * Rigid2{-motion.mean.translation, motion.mean.angle_rad}, last.mean};
    for (int turn = 1; turn <= kTurns; ++turn) {
      for (const int side : {-1, 1}) starts.push_back(prior.mean.stepped({0, 0, side * turn * kTurnRad}));
    }
    // The grid favours a step back into what it knows. The scan before has no such bias, so it must agree.
    const auto agreement = [&](const GridMatch& match) {
      const PairAgreement counts =
          compare_pair(cloud.points(), previous_, last.mean.inverse() * match.grid_from_points);
      return counts.fits - counts.conflicts;
    };
    for (const Rigid2& start : starts) {
      if (best.fit >= kUsualShare * usual_fit_) break;
      const GridMatch other = recent.grid.match(cloud.points(), start, {start, kSlipVariance * prior.covariance});
      if (other.fit > kClearGain * best.fit && agreement(other) > agreement(best)) best = other;
    }
    usual_fit_ = kMemory * usual_fit_ + (1 - kMemory) * best.fit;
    latest_fit_ = best.fit;
    return recent.grid_from_world.inverse() * best.grid_from_points;
  }

  bool is_key(int scan) const {
    constexpr double kApartM = 0.25;
    constexpr double kApartRad = to_radians(10);
    constexpr double kLostFit = 0.2;
    if (track_.keys.empty() || latest_fit_ < kLostFit) return true;
    const Vec3 way = track_.poses[scan].minus(track_.poses[track_.keys.back()]);
    return way.head<2>().norm() > kApartM || std::abs(way.z()) > kApartRad;
  }

  /// Two submaps overlap by half, and the older one is matched to (Hess et al., 2016).
  void add_key(int scan, const ScanCloud& cloud) {
    constexpr int kHalfKeys = 20;
    track_.keys.push_back(scan);
    if (submaps_.empty() || submaps_.back().keys == kHalfKeys)
      submaps_.push_back({track_.poses[scan].inverse(), MatchPyramid(reach_m_)});
    if (submaps_.size() > 2) submaps_.pop_front();
    for (RecentGrid& submap : submaps_) {
      submap.grid.add(cloud.points(), submap.grid_from_world * track_.poses[scan]);
      ++submap.keys;
    }
  }

  const LaserLog& log_;
  ScanStraightener straightener_;
  float reach_m_;
  LaserTrack track_;
  std::deque<RecentGrid> submaps_;
  ScanCloud previous_;
  double usual_fit_ = 0;
  double latest_fit_ = 0;
};

}  // namespace

LaserTrack follow_scans(const LaserLog& log, const LaserOptions& options) {
  return ScanOdometry(log, options).follow();
}

}  // namespace cairn
