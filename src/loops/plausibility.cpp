#include "loops/plausibility.h"

#include <fmt/format.h>

namespace cairn {

std::string contradiction_with_sensors(const Map& map, const Loop& loop, PoseFreedom freedom) {
  constexpr double kMaxTiltDeg = 3;
  constexpr double kMaxLogScale = 0.15;
  const Sim3 correction = correction_of(map, loop);
  const double tilt_deg = to_degrees(angle_between(correction.rotation * Vec3::UnitZ(), Vec3::UnitZ()));
  if (freedom == PoseFreedom::kYawAndPosition && tilt_deg > kMaxTiltDeg)
    return fmt::format("it tilts gravity by {:.1f} degrees", tilt_deg);
  if (freedom != PoseFreedom::kSim3 && std::abs(std::log(correction.scale)) > kMaxLogScale) {
    return fmt::format("it changes a measured scale by a factor of {:.2f}", correction.scale);
  }
  return {};
}

std::string contradiction_with_drift(const Map& map, const Loop& loop, const EssentialGraph& graph) {
  constexpr double kTurnAllowanceDeg = 3;
  constexpr double kTurnDegPerScene = 0.4;
  constexpr double kLogScaleAllowance = 0.1;
  constexpr double kLogScalePerScene = 0.025;
  constexpr double kShiftAllowanceScenes = 0.1;
  constexpr double kShiftPerLength = 0.04;
  // Where most corners were lost, the few that remain can mistake a turn for a step.
  constexpr double kTurnDegPerWeakStep = 20;
  constexpr double kLogScalePerWeakStep = 0.2;
  constexpr double kMostWeakSteps = 2;
  const MapPath path = graph.path_between(loop.a, loop.b);
  const double weak_steps = std::min(kMostWeakSteps, path.weakness);
  const Sim3 correction = correction_of(map, loop);
  const double turn_rad = so3_log(correction.rotation).norm();
  const double log_scale = std::abs(std::log(correction.scale));
  if (to_degrees(turn_rad) > kTurnAllowanceDeg + kTurnDegPerScene * path.scenes + kTurnDegPerWeakStep * weak_steps) {
    return fmt::format("a turn of {:.1f} degrees is more than drift explains", to_degrees(turn_rad));
  }
  if (!path.crosses_assumed_scale &&
      log_scale > kLogScaleAllowance + kLogScalePerScene * path.scenes + kLogScalePerWeakStep * weak_steps) {
    return fmt::format("a change of scale by a factor of {:.2f} is more than drift explains", correction.scale);
  }
  // Position drifts mostly because heading and scale do. A large shift without those is another place.
  const Vec3 centre = map.frames[loop.b].rig_from_world.centre();
  const double shift = (correction * centre - centre).norm();
  const double allowed = kShiftAllowanceScenes * graph.scene_distance(loop.a) + kShiftPerLength * path.length +
                         path.reach * (turn_rad + log_scale);
  if (shift > allowed)
    return fmt::format("a shift of {:.0f} % of the way between them is more than drift explains",
                       100 * shift / path.length);
  return {};
}

bool speaks_against_model(const Map& map, const Loop& loop, const EssentialGraph& graph) {
  constexpr double kOtherSize = 1.6;
  constexpr std::pair kOddTurnDeg{15, 70};
  const Sim3 correction = correction_of(map, loop);
  const double turn_deg = to_degrees(so3_log(correction.rotation).norm());
  const bool is_odd_turn = turn_deg > kOddTurnDeg.first && turn_deg < kOddTurnDeg.second;
  return map.is_tracked(loop.a) && (std::abs(std::log(correction.scale)) > std::log(kOtherSize) ||
                                    (is_odd_turn && graph.path_between(loop.a, loop.b).weakness > 1));
}

}  // namespace cairn
