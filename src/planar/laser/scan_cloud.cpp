#include "planar/laser/scan_cloud.h"

#include "base/statistics.h"

namespace cairn {
namespace {

/// Within 0.002 rad, and several times quicker than atan2.
float rough_angle(const Vec2f& place) {
  constexpr float kQuarter = std::numbers::pi_v<float> / 2;
  const Vec2f size = place.cwiseAbs();
  const float ratio = size.minCoeff() / (size.maxCoeff() + 1e-20F);
  float angle = ratio * (kQuarter / 2 + (1 - ratio) * (0.2447F + 0.0663F * ratio));  // Rajan et al., 2006.
  if (size.y() > size.x()) angle = kQuarter - angle;
  return std::copysign(place.x() < 0 ? 2 * kQuarter - angle : angle, place.y());
}

/// Of the line through a return and its neighbours; zero if they form none.
Vec2f normal_at_beam(std::span<const WallPoint> beams, int beam, float step_rad) {
  constexpr float kReachM = 0.18F;
  constexpr float kSteepestSlope = 12;  // A wall seen at 5 degrees.
  constexpr float kRoughnessM = 0.025F;
  constexpr int kMostNeighbours = 25;
  const Vec2f middle = beams[beam].position;
  const float widest_gap = kReachM + kSteepestSlope * step_rad * middle.norm();
  Vec2f sum = Vec2f::Zero();
  Mat2f moments = Mat2f::Zero();
  float count = 1;
  for (const int side : {-1, 1}) {
    for (int k = 1; k <= kMostNeighbours && beam + side * k >= 0 && beam + side * k < count_of(beams); ++k) {
      const Vec2f& other = beams[beam + side * k].position;
      const Vec2f offset = other - middle;
      if (other.isZero(0) || offset.squaredNorm() > square(k == 1 ? widest_gap : kReachM)) break;
      sum += offset;
      moments += offset * offset.transpose();
      ++count;
    }
  }
  const Mat2f spread = moments / count - sum * sum.transpose() / square(count);
  const float half_gap = std::hypot((spread(0, 0) - spread(1, 1)) / 2, spread(0, 1));
  const float across = spread.trace() / 2 - half_gap;
  constexpr float kFlatness = 10;
  if (count < 3 || across > square(kRoughnessM) || kFlatness * across > across + 2 * half_gap) return Vec2f::Zero();
  const Vec2f by_row(spread(0, 1), across - spread(0, 0));
  const Vec2f by_column(across - spread(1, 1), spread(0, 1));
  const Vec2f normal = (by_row.squaredNorm() > by_column.squaredNorm() ? by_row : by_column).normalized();
  return normal.dot(middle) < 0 ? normal : Vec2f(-normal);
}

/// Whether a return lies between a much nearer and a much further one. It is then on a wall seen edge-on, or between
/// two surfaces, and would seem to move along with the laser.
bool is_grazing(std::span<const float> ranges_m, int beam) {
  constexpr float kGapM = 0.1F;
  if (beam == 0 || beam + 1 == count_of(ranges_m)) return true;
  const auto gap_to = [&](int other) { return ranges_m[other] > 0 ? ranges_m[other] - ranges_m[beam] : INFINITY; };
  return std::min(gap_to(beam - 1), gap_to(beam + 1)) < -kGapM && std::max(gap_to(beam - 1), gap_to(beam + 1)) > kGapM;
}

/// How badly a scan's ranges match those of a later one that has turned.
double turned_misfit(const LaserScan& before, const LaserScan& after, double turn_rad) {
  constexpr double kCapM = 0.5;
  const auto shift = static_cast<int>(std::lround(turn_rad / before.angle_step_rad));
  double sum = 0;
  for (int beam = std::abs(shift); beam + std::abs(shift) < count_of(after.ranges_m); ++beam)
    sum += std::min<double>(kCapM, std::abs(before.ranges_m[beam + shift] - after.ranges_m[beam]));
  return sum;
}

}  // namespace

ScanCloud::ScanCloud(const LaserScan& scan, const Vec3& at_first, const Vec3& at_last) : beams_(scan.ranges_m.size()) {
  constexpr float kSpacingM = 0.04F;
  const int count = count_of(beams_);
  const double first_rad = scan.first_angle_rad + at_first.z();
  const double step_rad = scan.angle_step_rad + (at_last.z() - at_first.z()) / std::max(1, count - 1);
  middle_rad_ = static_cast<float>(wrapped_angle(first_rad + step_rad * (count - 1) / 2));
  beams_per_rad_ = static_cast<float>(1 / step_rad);
  const Mat2 turn = Eigen::Rotation2Dd(step_rad).matrix();
  Vec2 direction(std::cos(first_rad), std::sin(first_rad));
  for (int beam = 0; beam < count; ++beam) {
    const Vec2 origin = (at_first + (at_last - at_first) * beam / std::max(1, count - 1)).head<2>();
    if (scan.ranges_m[beam] > 0) beams_[beam].position = (origin + scan.ranges_m[beam] * direction).cast<float>();
    direction = turn * direction;
  }
  for (int beam = 0; beam < count; ++beam) {
    WallPoint& point = beams_[beam];
    if (point.position.isZero(0)) continue;
    point.normal = normal_at_beam(beams_, beam, static_cast<float>(std::abs(step_rad)));
    if (!point.has_normal() && is_grazing(scan.ranges_m, beam)) continue;
    if (points_.empty() || (point.position - points_.back().position).squaredNorm() > square(kSpacingM))
      points_.push_back(point);
  }
}

int ScanCloud::beam_at(const Vec2f& place) const {
  constexpr float kPi = std::numbers::pi_v<float>;
  float angle = rough_angle(place) - middle_rad_;
  if (std::abs(angle) > kPi) angle -= std::copysign(2 * kPi, angle);
  const float beam = angle * beams_per_rad_ + static_cast<float>(beams_.size()) / 2;
  return beam >= 0 && beam < static_cast<float>(beams_.size()) ? static_cast<int>(beam) : kNone;
}

const WallPoint* ScanCloud::nearest(const Vec2f& place) const {
  constexpr int kReach = 3;
  const int middle = beam_at(place);
  const WallPoint* best = nullptr;
  float least = place.squaredNorm();  // That of a beam without a return.
  for (int beam = std::max(0, middle - kReach); middle >= 0 && beam <= std::min(middle + kReach, count_of(beams_) - 1);
       ++beam) {
    const float distance = (beams_[beam].position - place).squaredNorm();
    if (distance >= least) continue;
    least = distance;
    best = &beams_[beam];
  }
  return best;
}

bool ScanCloud::sees_through(const Vec2f& place, float margin_m) const {
  const int middle = beam_at(place);
  const float range_m = place.norm();
  // As wide as the margin, so that a wall seen edge-on is not taken for free space.
  const int reach = 1 + static_cast<int>(std::min(1.0F, margin_m / range_m) * std::abs(beams_per_rad_));
  if (middle < reach || middle + reach >= count_of(beams_)) return false;
  return std::ranges::all_of(std::span(beams_).subspan(middle - reach, 2 * reach + 1), [&](const WallPoint& beam) {
    return beam.position.squaredNorm() > square(range_m + margin_m);
  });
}

LaserLog usable_scans(LaserLog log, const LaserOptions& options) {
  constexpr float kNearestM = 0.1F;
  for (LaserScan& scan : log.scans) {
    for (float& range_m : scan.ranges_m) range_m = range_m > kNearestM && range_m < options.max_range_m ? range_m : 0;
    if (!options.uses_odometry) scan.odometry.reset();
    if (!options.mirrored) continue;
    scan.first_angle_rad = -scan.first_angle_rad;
    scan.angle_step_rad = -scan.angle_step_rad;
  }
  return log;
}

bool looks_mirrored(const LaserLog& log) {
  constexpr double kLeastTurnRad = to_radians(8);
  constexpr double kMostTurnRad = to_radians(40);
  constexpr double kFurthestM = 0.5;
  constexpr int kFewestVotes = 10;
  int against = 0;
  int votes = 0;
  const LaserScan* before = nullptr;
  for (const LaserScan& scan : log.scans) {
    if (!scan.odometry) continue;
    if (before != nullptr && before->odometry && before->ranges_m.size() == scan.ranges_m.size()) {
      const Rigid2 motion = before->odometry->inverse() * *scan.odometry;
      const bool is_near = motion.translation.norm() < kFurthestM && std::abs(motion.angle_rad) < kMostTurnRad;
      if (is_near && std::abs(motion.angle_rad) < kLeastTurnRad) continue;
      votes += is_near ? 1 : 0;
      if (is_near && turned_misfit(*before, scan, -motion.angle_rad) < turned_misfit(*before, scan, motion.angle_rad))
        ++against;
    }
    before = &scan;
  }
  constexpr double kClearShare = 0.75;
  return votes >= kFewestVotes && against > kClearShare * votes;
}

}  // namespace cairn
