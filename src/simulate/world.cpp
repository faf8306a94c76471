#include "simulate/world.h"

namespace cairn {
namespace {

/// Faces overlap by this much, so that no ray slips through a seam.
constexpr double kSeamOverlapM = 1e-9;

std::optional<double> distance_to_face(const Face& face, const Vec3& origin, const Vec3& direction) {
  const Quat face_from_body = face.body_from_face.rotation.conjugate();
  const Vec3 along = face_from_body * direction;
  if (along.z() >= 0) return std::nullopt;
  const Vec3 from = face_from_body * (origin - face.body_from_face.translation);
  const double distance = -from.z() / along.z();
  const Vec2 spot = (from + distance * along).head<2>();
  const bool within = spot.minCoeff() >= -kSeamOverlapM && (spot - face.size_m).maxCoeff() <= kSeamOverlapM;
  return distance >= 0 && within ? std::optional(distance) : std::nullopt;
}

}  // namespace

std::optional<SurfaceHit> World::cast(const Vec3& origin, const Vec3& direction, double time_s) const {
  std::optional<SurfaceHit> nearest;
  for (const Body& body : bodies) {
    const bool is_moving = body.world_from_body != nullptr;
    const Rigid3 world_from_body = is_moving ? body.world_from_body(time_s) : Rigid3{};
    const Vec3 from = world_from_body.inverse() * origin;
    const Vec3 along = world_from_body.rotation.conjugate() * direction;
    for (const Face& face : body.faces) {
      const std::optional<double> distance = distance_to_face(face, from, along);
      if (!distance || (nearest && nearest->distance_m <= *distance)) continue;
      const Vec3 normal = world_from_body.rotation * (face.body_from_face.rotation * Vec3::UnitZ());
      nearest = SurfaceHit{origin + *distance * direction, normal, *distance, is_moving};
    }
  }
  return nearest;
}

}  // namespace cairn
