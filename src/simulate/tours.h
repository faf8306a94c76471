#pragma once

#include "simulate/world.h"

// Each scene's path, as world_from_cam at any time. All are infinitely smooth, and stay clear of the scene's surfaces.
namespace cairn {

constexpr double kRoomLapS = 20;
constexpr double kCorridorReachM = 50;
constexpr double kStreetLapS = 36;
constexpr double kTwinRoomsLapS = 60;
constexpr double kTwinRoomsSpacingM = 10;

inline double oscillation(double amplitude, double period_s, double time_s) {
  return amplitude * std::sin(2 * std::numbers::pi * time_s / period_s);
}

/// world_from_cam of an upright camera.
Rigid3 camera_facing(const Vec3& position, const Vec3& direction);

/// A hand's sway about `pose`, in all six axes. No two of its periods are alike, so it does not repeat.
Rigid3 swayed(const Rigid3& pose, double reach_m, double turn_rad, double time_s);

/// Around the middle of the room, looking across it.
Rigid3 room_tour(double time_s);
/// From the origin along x, looking ahead. It slows towards kCorridorReachM, then walks backwards.
Rigid3 corridor_tour(double time_s);
/// Anticlockwise around the block.
Rigid3 street_tour(double time_s);
/// Around the first room, along the passage, the same way around the second room, and back.
Rigid3 twin_rooms_tour(double time_s);
/// To and fro in front of the plane y = 3.
Rigid3 plane_tour(double time_s);

/// A place on the road, `outwards_m` from the tour's lane, and the direction of a lap there.
struct RoadSpot {
  Vec3 position;
  Vec3 direction;
};
RoadSpot road_spot(double laps, double outwards_m);

}  // namespace cairn
