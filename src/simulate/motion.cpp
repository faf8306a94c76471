#include "simulate/motion.h"

#include <algorithm>

#include "base/statistics.h"
#include "simulate/tours.h"

namespace cairn {
namespace {

constexpr double kBrakingS = 1;
constexpr double kOrbitLapS = 30;

PoseByTime orbit_path(const Vantage& vantage) {
  constexpr double kSwingPeriodS = 13;
  return [=](double time_s) {
    const double angle = vantage.swing_rad ? oscillation(*vantage.swing_rad, kSwingPeriodS, time_s)
                                           : 2 * std::numbers::pi * time_s / kOrbitLapS;
    const Vec3 arm = so3_exp(angle * Vec3::UnitZ()) * (vantage.position - vantage.target) +
                     oscillation(0.25, 7.3, time_s) * Vec3::UnitZ();
    return swayed(camera_facing(vantage.target + arm, -arm), 0.05, 0.04, time_s);
  };
}

PoseByTime plain_path(const StagedScene& scene, SimulatedMotion kind) {
  const Vantage& vantage = scene.vantage;
  const Rigid3 start = camera_facing(vantage.position, vantage.target - vantage.position);
  switch (kind) {
    case SimulatedMotion::kOrbit:
      return orbit_path(vantage);
    case SimulatedMotion::kRotation:
      return [=](double time_s) {
        const Quat turn = so3_exp(oscillation(0.7, 17, time_s) * Vec3::UnitZ());
        return swayed({turn * start.rotation, start.translation}, 0, 0.06, time_s);
      };
    case SimulatedMotion::kStill:
      return [=](double) { return Rigid3(start); };
    case SimulatedMotion::kConstantVelocity:
      return [=](double time_s) { return Rigid3{start.rotation, start.translation + time_s * vantage.velocity_mps}; };
    default:
      return scene.tour;
  }
}

/// The spans spent at rest, in order, joined where there is no time to get going between them.
std::vector<TimeSpan> rest_spans(const MotionOptions& options) {
  constexpr double kLongBeforeS = 100;  // The IMU starts before the first frame.
  std::vector<TimeSpan> spans = options.stops;
  spans.insert(spans.end(), options.pans.begin(), options.pans.end());
  if (options.standing_start_s > 0) spans.push_back({-kLongBeforeS, kLongBeforeS + options.standing_start_s});
  std::ranges::sort(spans, {}, &TimeSpan::start_s);
  std::vector<TimeSpan> joined;
  for (const TimeSpan& span : spans) {
    if (joined.empty() || span.start_s > joined.back().start_s + joined.back().duration_s + kBrakingS) {
      joined.push_back(span);
    }
    TimeSpan& last = joined.back();
    last.duration_s = std::max(last.duration_s, span.start_s + span.duration_s - last.start_s);
  }
  return joined;
}

/// The integral of a quintic step that rises from 0 to 1 during the kBrakingS after time zero.
double integrated_step(double time_s) {
  const double x = std::clamp(time_s / kBrakingS, 0.0, 1.0);
  return kBrakingS * square(square(x)) * (2.5 + x * (x - 3)) + std::max(0.0, time_s - kBrakingS);
}

double time_lost_s(const std::vector<TimeSpan>& rests, double time_s) {
  double lost = 0;
  for (const TimeSpan& rest : rests) {
    lost +=
        integrated_step(time_s - rest.start_s + kBrakingS) - integrated_step(time_s - rest.start_s - rest.duration_s);
  }
  return lost;
}

double pan_angle_rad(const std::vector<TimeSpan>& pans, double time_s) {
  constexpr double kWidestPanRad = to_radians(75);
  constexpr double kPanRadPerS = to_radians(15);  // Of the pan's duration, so that short pans are no faster.
  double angle = 0;
  for (const TimeSpan& pan : pans) {
    if (!pan.contains(time_s)) continue;
    const double reach = std::min(kWidestPanRad, kPanRadPerS * pan.duration_s);
    angle += reach * square(square(oscillation(1, 2 * pan.duration_s, time_s - pan.start_s)));
  }
  return angle;
}

}  // namespace

PoseByTime make_motion(const StagedScene& scene, const MotionOptions& options) {
  return [options, path = plain_path(scene, options.kind), rests = rest_spans(options)](double time_s) {
    const double moving_s = time_s - time_lost_s(rests, time_s) + time_lost_s(rests, 0);
    Rigid3 pose = path(options.start_offset_s + options.speed * moving_s);
    pose.rotation = so3_exp(pan_angle_rad(options.pans, time_s) * Vec3::UnitZ()) * pose.rotation;
    return pose;
  };
}

double natural_duration_s(const StagedScene& scene, const MotionOptions& options) {
  constexpr double kLapsShown = 1.1;  // The path then revisits its start.
  constexpr double kSimpleMotionS = 10;
  double duration_s = kSimpleMotionS;
  if (options.kind == SimulatedMotion::kTour) duration_s = kLapsShown * scene.lap_s;
  if (options.kind == SimulatedMotion::kOrbit) duration_s = kOrbitLapS;
  duration_s /= options.speed;
  for (const TimeSpan& rest : rest_spans(options))
    duration_s += rest.duration_s + std::min(rest.start_s, 0.0) + kBrakingS;
  return duration_s;
}

}  // namespace cairn
