#include "simulate/body_builder.h"

namespace cairn {

void BodyBuilder::add_lining(const Box& space, Facing facing, const Paint& paint) {
  add_side(space, facing, true, paint);
}

void BodyBuilder::add_solid(const Box& box, const Paint& paint) {
  for (const Facing facing : {Facing::kWest, Facing::kEast, Facing::kSouth, Facing::kNorth, Facing::kUp}) {
    add_side(box, facing, false, paint);
  }
}

void BodyBuilder::add_side(const Box& box, Facing facing, bool from_within, const Paint& paint) {
  constexpr std::array kLightByFacing{0.83, 0.9, 1.0, 0.76, 0.92, 1.08};
  const int axis = static_cast<int>(facing) / 2;
  const bool positive = static_cast<int>(facing) % 2 == 1;
  const int first = (axis + (positive ? 1 : 2)) % 3;
  const int second = 3 - axis - first;
  Mat3 axes;
  axes << Vec3::Unit(first), Vec3::Unit(second), Vec3::Unit(first).cross(Vec3::Unit(second));
  Vec3 corner = box.min();
  if (positive != from_within) corner[axis] = box.max()[axis];
  const Vec2 size_m(box.sizes()[first], box.sizes()[second]);
  const double light = kLightByFacing[static_cast<int>(facing)];
  body_.faces.push_back(
      {{Quat(axes), corner}, size_m, std::make_shared<Texture>(paint, size_m, light, random_.next())});
}

}  // namespace cairn
