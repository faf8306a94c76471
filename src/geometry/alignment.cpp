#include "geometry/alignment.h"

namespace cairn {
namespace {

Vec3 centroid(std::span<const Vec3> points) {
  Vec3 sum = Vec3::Zero();
  for (const Vec3& point : points) sum += point;
  return sum / static_cast<double>(points.size());
}

}  // namespace

Sim3 fit_similarity(std::span<const Vec3> source, std::span<const Vec3> target, bool with_scale) {
  if (source.empty()) return {};
  const Vec3 source_mean = centroid(source);
  const Vec3 target_mean = centroid(target);
  Mat3 cross = Mat3::Zero();
  double spread = 0;
  for (std::size_t i = 0; i < source.size(); ++i) {
    cross += (target[i] - target_mean) * (source[i] - source_mean).transpose();
    spread += (source[i] - source_mean).squaredNorm();
  }
  const Mat3 rotation = nearest_rotation(cross);
  const double scale = with_scale && spread > 0 ? rotation.cwiseProduct(cross).sum() / spread : 1;
  return {scale, Quat(rotation).normalized(), target_mean - scale * (rotation * source_mean)};
}

}  // namespace cairn
