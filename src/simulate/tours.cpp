#include "simulate/tours.h"

#include "base/statistics.h"

namespace cairn {
namespace {

constexpr double kFullTurnRad = 2 * std::numbers::pi;
constexpr double kEyeHeightM = 1.5;
constexpr double kRoomGazeDrop = 0.13;  // A slope.

/// x, y, and the direction faced.
using Waypoint = Eigen::Vector4d;

Waypoint room_circuit(double angle) {
  const Vec2 outward(std::cos(angle), std::sin(angle));
  return {1.9 * outward.x(), 1.3 * outward.y(), -outward.x(), -outward.y()};
}

/// In each room: a circuit, backwards out of the door, along the passage, and in at the other door.
std::vector<Waypoint> twin_rooms_waypoints() {
  constexpr int kCircuitSteps = 12;
  constexpr int kPassageSteps = 8;
  constexpr double kPassageYM = -4.5;
  std::vector<Waypoint> waypoints;
  for (const double room_x : {0.0, kTwinRoomsSpacingM}) {
    const double other_x = kTwinRoomsSpacingM - room_x;
    for (int i = 0; i <= kCircuitSteps; ++i) {
      waypoints.emplace_back(room_circuit(kFullTurnRad * (i / double{kCircuitSteps} - 0.25)) +
                             Waypoint(room_x, 0, 0, 0));
    }
    for (const double y : {-2.4, -3.5}) waypoints.emplace_back(room_x, y, 0, 1);
    for (int i = 0; i <= kPassageSteps; ++i) {
      const double share = i / double{kPassageSteps};
      const double ahead = std::sin(share * std::numbers::pi) * (other_x > room_x ? 1 : -1);
      waypoints.emplace_back(std::lerp(room_x, other_x, share), kPassageYM, ahead, 1 - std::abs(ahead));
    }
    for (const double y : {-3.5, -2.4}) waypoints.emplace_back(other_x, y, 0, 1);
  }
  return waypoints;
}

/// A Gaussian average of a closed chain of waypoints, around a fractional index.
Waypoint smoothed_waypoint(const std::vector<Waypoint>& waypoints, double index) {
  constexpr double kSigmaSteps = 0.8;
  constexpr int kReachSteps = 8;  // Further weights are below rounding.
  const int count = count_of(waypoints);
  const int nearest = static_cast<int>(std::lround(index));
  Waypoint sum = Waypoint::Zero();
  double total = 0;
  for (int i = nearest - kReachSteps; i <= nearest + kReachSteps; ++i) {
    const double weight = std::exp(-square((i - index) / kSigmaSteps) / 2);
    sum += weight * waypoints[(i % count + count) % count];
    total += weight;
  }
  return sum / total;
}

Rigid3 camera_at_waypoint(const Waypoint& at) {
  const Vec2 ahead = at.tail<2>().normalized();
  return camera_facing({at[0], at[1], kEyeHeightM}, {ahead.x(), ahead.y(), -kRoomGazeDrop});
}

}  // namespace

Rigid3 camera_facing(const Vec3& position, const Vec3& direction) {
  const Vec3 ahead = direction.normalized();
  const Vec3 right = ahead.cross(Vec3::UnitZ()).normalized();
  Mat3 axes;
  axes << right, ahead.cross(right), ahead;
  return {Quat(axes), position};
}

Rigid3 swayed(const Rigid3& pose, double reach_m, double turn_rad, double time_s) {
  const auto waves = [&](double slow_s, double quick_s) {
    return oscillation(0.8, slow_s, time_s) + oscillation(0.2, quick_s, time_s);
  };
  const Vec3 turn(waves(5.3, 1.93), waves(4.3, 2.27), waves(3.7, 1.71));
  const Vec3 shift(waves(3.1, 1.79), waves(4.1, 1.57), waves(3.47, 2.03));
  return pose * Rigid3{so3_exp(turn_rad * turn), reach_m * shift};
}

Rigid3 room_tour(double time_s) {
  return swayed(camera_at_waypoint(room_circuit(kFullTurnRad * (time_s / kRoomLapS - 0.4))), 0.22, 0.14, time_s);
}

Rigid3 corridor_tour(double time_s) {
  constexpr double kWalkMps = 1.2;
  const double x = kCorridorReachM * std::sin(kWalkMps * time_s / kCorridorReachM);
  return swayed(camera_facing({x, 0, kEyeHeightM}, Vec3::UnitX()), 0.05, 0.04, time_s);
}

RoadSpot road_spot(double laps, double outwards_m) {
  // This much of a third harmonic turns an ellipse into a rounded rectangle, taken slowly at the corners.
  constexpr double kSquaring = 1.0 / 9;
  const double angle = kFullTurnRad * (laps - 0.3);
  const Vec2 radii = Vec2(32 + outwards_m, 24 + outwards_m) / (1 - kSquaring);
  return {{radii.x() * (std::cos(angle) - kSquaring * std::cos(3 * angle)),
           radii.y() * (std::sin(angle) + kSquaring * std::sin(3 * angle)), 0},
          {radii.x() * (3 * kSquaring * std::sin(3 * angle) - std::sin(angle)),
           radii.y() * (3 * kSquaring * std::cos(3 * angle) + std::cos(angle)), 0}};
}

Rigid3 street_tour(double time_s) {
  constexpr double kRoofHeightM = 1.7;
  const RoadSpot spot = road_spot(time_s / kStreetLapS, 0);
  return swayed(camera_facing(spot.position + kRoofHeightM * Vec3::UnitZ(), spot.direction), 0.04, 0.012, time_s);
}

Rigid3 twin_rooms_tour(double time_s) {
  static const std::vector<Waypoint> waypoints = twin_rooms_waypoints();
  const Waypoint at = smoothed_waypoint(waypoints, count_of(waypoints) * time_s / kTwinRoomsLapS);
  return swayed(camera_at_waypoint(at), 0.1, 0.07, time_s);
}

Rigid3 plane_tour(double time_s) {
  const Vec3 position(oscillation(1.8, 14, time_s), oscillation(0.5, 9, time_s),
                      kEyeHeightM + oscillation(0.5, 11, time_s));
  return swayed(camera_facing(position, {-0.15 * position.x(), 1, 0}), 0.1, 0.07, time_s);
}

}  // namespace cairn
