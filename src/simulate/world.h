#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "geometry/transform.h"
#include "simulate/texture.h"

namespace cairn {

/// A frame's pose in the world at a time in seconds.
using PoseByTime = std::function<Rigid3(double)>;

/// A textured rectangle: [0, size_m] on its own plane z = 0, visible from where z is positive.
struct Face {
  Rigid3 body_from_face;
  Vec2 size_m = Vec2::Zero();
  std::shared_ptr<const Texture> texture;
};

/// Faces that move together.
struct Body {
  std::vector<Face> faces;
  PoseByTime world_from_body;  ///< Empty if it stands still, in the world's own frame.
};

struct SurfaceHit {
  Vec3 point = Vec3::Zero();  ///< In the world.
  Vec3 normal = Vec3::Zero();
  double distance_m = 0;
  bool is_moving = false;
};

/// All that can be seen. z points up, and units are metres.
struct World {
  std::vector<Body> bodies;

  /// The first visible surface along a unit direction, in double precision.
  std::optional<SurfaceHit> cast(const Vec3& origin, const Vec3& direction, double time_s) const;
};

}  // namespace cairn
