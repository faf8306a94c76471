#include "simulate/scenes.h"

#include "simulate/body_builder.h"
#include "simulate/tours.h"

namespace cairn {
namespace {

constexpr Rgb kCream{240, 230, 210};
constexpr Rgb kSand{222, 196, 152};
constexpr Rgb kOchre{226, 168, 66};
constexpr Rgb kTerracotta{204, 104, 72};
constexpr Rgb kOak{170, 124, 82};
constexpr Rgb kWalnut{100, 68, 48};
constexpr Rgb kSage{146, 172, 140};
constexpr Rgb kTeal{46, 132, 134};
constexpr Rgb kNavy{44, 66, 104};
constexpr Rgb kMist{176, 198, 210};
constexpr Rgb kSlate{104, 110, 120};

constexpr double kIndoorTexelM = 0.005;
constexpr double kStreetTexelM = 0.025;
constexpr double kCeilingM = 3;

Paint wall_paint() { return {kCream, {kCream, kCream, kSand, kSand, kMist, kSage, kTerracotta, kTeal}, kIndoorTexelM}; }
Paint floor_paint() { return {kOak, {kOak, kOak, kSand, kWalnut}, kIndoorTexelM}; }
Paint ceiling_paint() { return {kCream, {kCream, kCream, kMist, kSand}, 2 * kIndoorTexelM}; }

/// Mostly one colour, which `choice` picks.
Paint object_paint(int choice, double texel_m) {
  constexpr std::array kGrounds{kTeal, kTerracotta, kNavy, kOchre, kSage, kWalnut, kMist};
  const Rgb& ground = kGrounds[choice % kGrounds.size()];
  return {ground, {ground, ground, ground, ground, kSand, kGrounds[(choice + 2) % kGrounds.size()]}, texel_m};
}

Box box_spanning(const Vec2& x, const Vec2& y, const Vec2& z) {
  return {Vec3(x[0], y[0], z[0]), Vec3(x[1], y[1], z[1])};
}

void add_floor_and_ceiling(BodyBuilder& builder, const Box& space) {
  builder.add_lining(space, Facing::kUp, floor_paint());
  builder.add_lining(space, Facing::kDown, ceiling_paint());
}

/// The part of `space` between two values of x.
Box stretch_of(Box space, double from_x, double to_x) {
  space.min().x() = from_x;
  space.max().x() = to_x;
  return space;
}

/// 8 by 6 metres around the origin, with the south wall left to the caller.
Box add_furnished_room(BodyBuilder& builder) {
  Box space = box_spanning({-4, 4}, {-3, 3}, {0, kCeilingM});
  add_floor_and_ceiling(builder, space);
  for (const Facing wall : {Facing::kWest, Facing::kEast, Facing::kSouth})
    builder.add_lining(space, wall, wall_paint());
  const std::array furniture{
      box_spanning({-0.7, 0.7}, {-0.45, 0.45}, {0, 0.5}), box_spanning({1.9, 3.3}, {2.4, 3}, {0, 2.1}),
      box_spanning({-1.5, 1.1}, {2.1, 3}, {0, 0.45}),     box_spanning({3.4, 4}, {-1.2, 1.2}, {0, 0.9}),
      box_spanning({-1.5, 1.1}, {2.7, 3}, {0.45, 0.95}),  box_spanning({-4, -3.3}, {0.6, 2.2}, {0, 1.9}),
      box_spanning({-4, -3.2}, {-2.2, -0.6}, {0, 0.75}),  box_spanning({1.6, 3.2}, {-3, -2.4}, {0, 1.3}),
      box_spanning({-2.9, -1.7}, {-3, -2.5}, {0, 2}),     box_spanning({-1, 0.6}, {2.9, 3}, {1.4, 2.3}),
      box_spanning({3.7, 4}, {-0.9, 0.9}, {1.6, 2.2}),    box_spanning({-2.8, -2.2}, {1.9, 2.5}, {0, 0.6}),
      box_spanning({0.1, 0.45}, {-0.15, 0.2}, {0.5, 0.8})};
  int choice = 0;
  for (const Box& piece : furniture) builder.add_solid(piece, object_paint(choice++, kIndoorTexelM));
  return space;
}

Vantage room_vantage() { return {{-1.7, -1.2, 1.6}, {0, 0, 1.05}, {0.3, 0, 0}, std::nullopt}; }

StagedScene room_scene(BodyBuilder& builder) {
  builder.add_lining(add_furnished_room(builder), Facing::kNorth, wall_paint());
  return {{{builder.body()}}, room_tour, kRoomLapS, room_vantage()};
}

/// Lines the side of `space` that faces `facing`, leaving a full-height doorway around each x.
void add_wall_with_doors(BodyBuilder& builder, const Box& space, Facing facing, const std::vector<double>& doors_x,
                         double half_door_m, const Paint& paint) {
  double from_x = space.min().x();
  for (const double x : doors_x) {
    builder.add_lining(stretch_of(space, from_x, x - half_door_m), facing, paint);
    from_x = x + half_door_m;
  }
  builder.add_lining(stretch_of(space, from_x, space.max().x()), facing, paint);
}

StagedScene twin_rooms_scene(BodyBuilder& builder) {
  constexpr double kHalfDoorM = 0.9;
  add_wall_with_doors(builder, add_furnished_room(builder), Facing::kNorth, {0}, kHalfDoorM, wall_paint());
  const Box doorway = box_spanning({-kHalfDoorM, kHalfDoorM}, {-3.2, -3}, {0, kCeilingM});
  add_floor_and_ceiling(builder, doorway);
  for (const Facing side : {Facing::kWest, Facing::kEast}) builder.add_lining(doorway, side, floor_paint());
  Body twin = builder.body();
  for (Face& face : twin.faces) face.body_from_face.translation.x() += kTwinRoomsSpacingM;

  const Box passage = box_spanning({-2, kTwinRoomsSpacingM + 2}, {-5.8, -3.2}, {0, kCeilingM});
  const Paint paint{kMist, {kMist, kMist, kCream, kNavy, kTeal, kOchre}, kIndoorTexelM};
  add_floor_and_ceiling(builder, passage);
  for (const Facing wall : {Facing::kWest, Facing::kEast, Facing::kNorth}) builder.add_lining(passage, wall, paint);
  add_wall_with_doors(builder, passage, Facing::kSouth, {0, kTwinRoomsSpacingM}, kHalfDoorM, paint);
  return {{{builder.body(), twin}}, twin_rooms_tour, kTwinRoomsLapS, room_vantage()};
}

StagedScene corridor_scene(BodyBuilder& builder) {
  constexpr double kHalfWidthM = 1.5;
  constexpr double kBayM = 5;
  constexpr double kEndM = kCorridorReachM + kBayM;
  constexpr double kTexelM = 0.008;
  const Box space = box_spanning({-kEndM, kEndM}, {-kHalfWidthM, kHalfWidthM}, {0, kCeilingM});
  const auto coarse = [](const Paint& paint) { return Paint{paint.ground, paint.accents, kTexelM}; };
  for (const Facing end : {Facing::kWest, Facing::kEast}) builder.add_lining(space, end, coarse(wall_paint()));
  for (int bay = 0; bay < 2 * kEndM / kBayM; ++bay) {
    const double x = bay * kBayM - kEndM;
    const Box part = stretch_of(space, x, x + kBayM);
    builder.add_lining(part, Facing::kUp, coarse(floor_paint()));
    builder.add_lining(part, Facing::kDown, ceiling_paint());
    for (const Facing wall : {Facing::kSouth, Facing::kNorth}) builder.add_lining(part, wall, coarse(wall_paint()));
    const double cupboard_x = x + builder.random().uniform(0, 3);
    const Vec2 y = bay % 2 == 0 ? Vec2(1.1, kHalfWidthM) : Vec2(-kHalfWidthM, -1.1);
    const Vec2 z(0, builder.random().uniform(0.8, 2.2));
    builder.add_solid(box_spanning({cupboard_x, cupboard_x + 1.4}, y, z), object_paint(bay, kTexelM));
  }
  return {{{builder.body()}}, corridor_tour, 15, {{0, 0, 1.5}, {3, 0, 1.4}, {1, 0, 0}, to_radians(16)}};
}

/// Cuts a strip of land into buildings of random heights, each set back from the strip's edges by its own amount.
void add_terrace(BodyBuilder& builder, const Box& strip) {
  constexpr double kFrontageM = 10;
  const int along = strip.sizes().x() > strip.sizes().y() ? 0 : 1;
  const int count = static_cast<int>(std::lround(strip.sizes()[along] / kFrontageM));
  for (int i = 0; i < count; ++i) {
    Box building = strip;
    building.min()[along] += strip.sizes()[along] * i / count;
    building.max()[along] = building.min()[along] + strip.sizes()[along] / count;
    const double setback_m = builder.random().uniform(0.1, 2);
    building.min()[1 - along] += setback_m;
    building.max()[1 - along] -= setback_m;
    building.max().z() = builder.random().uniform(6, 13);
    builder.add_solid(building, object_paint(builder.random().below(100), kStreetTexelM));
  }
}

/// Even ones drive against the tour in the outer lane; odd ones with it, a little faster, in the inner lane.
Body street_car(std::uint64_t seed, int index, int count) {
  BodyBuilder builder(seed);
  const Paint paint = object_paint(index + 1, kStreetTexelM / 2);
  builder.add_solid(box_spanning({-2.1, 2.1}, {-0.9, 0.9}, {0.15, 0.95}), paint);
  builder.add_solid(box_spanning({-1.5, 0.9}, {-0.8, 0.8}, {0.95, 1.55}), paint);
  Body car = builder.body();
  const bool oncoming = index % 2 == 0;
  const double first_laps = (oncoming ? 0.12 : 0.03) + static_cast<double>(index - index % 2) / (count + count % 2);
  car.world_from_body = [=](double time_s) {
    const RoadSpot spot = road_spot(first_laps + (oncoming ? -1 : 1.1) * time_s / kStreetLapS, oncoming ? 3.2 : -2.8);
    const double heading = std::atan2(spot.direction.y(), spot.direction.x()) + (oncoming ? std::numbers::pi : 0);
    return Rigid3{so3_exp(heading * Vec3::UnitZ()), spot.position};
  };
  return car;
}

StagedScene street_scene(BodyBuilder& builder, int cars) {
  constexpr int kSlabM = 22;
  const Paint road{kSlate, {kSlate, kSlate, kSlate, kSlate, kMist, kNavy}, kStreetTexelM};
  for (int x = -2 * kSlabM; x < 2 * kSlabM; x += kSlabM) {
    for (int y = -2 * kSlabM; y < 2 * kSlabM; y += kSlabM) {
      builder.add_lining(box_spanning({x, x + kSlabM}, {y, y + kSlabM}, {0, 1}), Facing::kUp, road);
    }
  }
  for (const Box& strip : {box_spanning({-23, 23}, {-17, 17}, {0, 0}), box_spanning({-44, 44}, {-40, -31}, {0, 0}),
                           box_spanning({-44, 44}, {31, 40}, {0, 0}), box_spanning({-48, -39}, {-34, 34}, {0, 0}),
                           box_spanning({39, 48}, {-34, 34}, {0, 0})}) {
    add_terrace(builder, strip);
  }
  World world{{builder.body()}};
  for (int i = 0; i < cars; ++i) world.bodies.push_back(street_car(builder.random().next(), i, cars));
  return {world, street_tour, kStreetLapS, {{-24, -24, 1.7}, {-4, -24, 2}, {4, 0, 0}, to_radians(14)}, 0.54};
}

StagedScene plane_scene(BodyBuilder& builder) {
  Paint paint = wall_paint();
  paint.texel_m = 0.007;
  builder.add_lining(box_spanning({-9, 9}, {0, 3}, {-3.5, 6.5}), Facing::kSouth, paint);
  return {{{builder.body()}}, plane_tour, 14, {{0, 0, 1.5}, {0, 3, 1.5}, {0.3, 0, 0}, to_radians(30)}};
}

}  // namespace

StagedScene make_scene(SimulatedScene scene, std::uint64_t seed, int cars) {
  BodyBuilder builder(seed);
  switch (scene) {
    case SimulatedScene::kCorridor:
      return corridor_scene(builder);
    case SimulatedScene::kStreet:
      return street_scene(builder, cars);
    case SimulatedScene::kTwinRooms:
      return twin_rooms_scene(builder);
    case SimulatedScene::kPlane:
      return plane_scene(builder);
    default:
      return room_scene(builder);
  }
}

}  // namespace cairn
