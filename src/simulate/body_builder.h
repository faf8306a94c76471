#pragma once

#include "base/random.h"
#include "simulate/world.h"

namespace cairn {

using Box = Eigen::AlignedBox3d;

/// Where a face's normal points.
enum class Facing { kWest, kEast, kSouth, kNorth, kDown, kUp };

/// Adds faces along the axes to a body, each with its own texture.
class BodyBuilder {
 public:
  explicit BodyBuilder(std::uint64_t seed) : random_(seed) {}

  /// The side of a hollow `space` that is seen from within it, and faces that way.
  void add_lining(const Box& space, Facing facing, const Paint& paint);
  /// A solid, without its underside.
  void add_solid(const Box& box, const Paint& paint);

  Random& random() { return random_; }
  const Body& body() const { return body_; }

 private:
  void add_side(const Box& box, Facing facing, bool from_within, const Paint& paint);

  Random random_;
  Body body_;
};

}  // namespace cairn
