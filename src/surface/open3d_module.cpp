// The only source that is linked with Open3D. It is built as a module of its own.
#include <omp.h>
#include <open3d/geometry/PointCloud.h>
#include <open3d/geometry/TriangleMesh.h>
#include <open3d/pipelines/registration/Feature.h>
#include <open3d/pipelines/registration/Registration.h>
#include <open3d/utility/Logging.h>
#include <open3d/utility/Random.h>

#include <mutex>

#include "surface/open3d.h"

namespace cairn {
namespace {

namespace o3d = open3d::geometry;
namespace registration = open3d::pipelines::registration;

/// While it lives, Open3D is silent, seeded, on one thread, and this caller's alone.
class Open3dTurn {
 public:
  Open3dTurn() {
    omp_set_max_active_levels(0);
    open3d::utility::SetVerbosityLevel(open3d::utility::VerbosityLevel::Error);
    open3d::utility::random::Seed(0);
  }
  ~Open3dTurn() { omp_set_max_active_levels(levels_); }
  Open3dTurn(const Open3dTurn&) = delete;
  Open3dTurn& operator=(const Open3dTurn&) = delete;

 private:
  inline static std::mutex shared_mutex;
  std::scoped_lock<std::mutex> lock_{shared_mutex};
  int levels_ = omp_get_max_active_levels();
};

o3d::PointCloud open3d_cloud(std::span<const Vec3> points) { return {std::vector<Vec3>(points.begin(), points.end())}; }

o3d::TriangleMesh open3d_mesh(const PointCloud& mesh) {
  o3d::TriangleMesh converted;
  converted.vertices_ = mesh.positions;
  for (const auto& [a, b, c] : mesh.triangles) converted.triangles_.emplace_back(a, b, c);
  return converted;
}

PointCloud own_mesh(o3d::TriangleMesh& mesh) {
  mesh.RemoveDegenerateTriangles().RemoveUnreferencedVertices();
  PointCloud converted;
  converted.positions = std::move(mesh.vertices_);
  for (const Eigen::Vector3i& corners : mesh.triangles_)
    converted.triangles.push_back({corners[0], corners[1], corners[2]});
  return converted;
}

PointCloud poisson_surface(const PointCloud& points, double cell) {
  constexpr double kLeastMargin = 1.1;
  constexpr int kLeastDepth = 5;
  const Open3dTurn turn;
  o3d::PointCloud cloud = open3d_cloud(points.positions);
  for (const Eigen::Vector3f& normal : points.normals) cloud.normals_.emplace_back(normal.cast<double>());
  const Vec3 centre = cloud.GetCenter();  // It computes in single precision.
  cloud.Translate(-centre);
  const double cells = (cloud.GetMaxBound() - cloud.GetMinBound()).maxCoeff() / cell;
  const int depth = std::max(kLeastDepth, static_cast<int>(std::ceil(std::log2(kLeastMargin * cells))));
  const auto mesh = std::get<0>(o3d::TriangleMesh::CreateFromPointCloudPoisson(
      cloud, depth, 0, static_cast<float>(std::exp2(depth) / cells), false, 1));
  mesh->Translate(centre);
  return own_mesh(*mesh);
}

PointCloud decimated(const PointCloud& mesh, int triangles) {
  const Open3dTurn turn;
  o3d::TriangleMesh converted = open3d_mesh(mesh);
  // Its test for a singular quadric is absolute, so the triangles are brought to about unit size.
  const Vec3 centre = converted.GetCenter();
  const double size = std::sqrt(converted.GetSurfaceArea() / static_cast<double>(mesh.triangles.size()));
  converted.Translate(-centre).Scale(1 / size, Vec3::Zero());
  const auto simple = converted.SimplifyQuadricDecimation(triangles, std::numeric_limits<double>::infinity(), 1);
  simple->Scale(size, Vec3::Zero()).Translate(centre);
  return own_mesh(*simple);
}

PointCloud without_strays(const PointCloud& mesh, double share) {
  const Open3dTurn turn;
  o3d::TriangleMesh converted = open3d_mesh(mesh);
  const auto [parts, sizes, areas] = converted.ClusterConnectedTriangles();
  const double least_area = areas.empty() ? 0 : share * *std::max_element(areas.begin(), areas.end());
  std::vector<bool> is_stray(parts.size());
  for (std::size_t i = 0; i < parts.size(); ++i) is_stray[i] = areas[parts[i]] < least_area;
  converted.RemoveTrianglesByMask(is_stray);
  return own_mesh(converted);
}

std::vector<double> distances(std::span<const Vec3> from, std::span<const Vec3> to) {
  const Open3dTurn turn;
  return open3d_cloud(from).ComputePointCloudDistance(open3d_cloud(to));
}

struct DescribedCloud {
  std::shared_ptr<o3d::PointCloud> points;
  std::shared_ptr<registration::Feature> features;

  /// The radii are those of Open3D's own tutorial.
  DescribedCloud(std::span<const Vec3> positions, double cell) : points(open3d_cloud(positions).VoxelDownSample(cell)) {
    points->EstimateNormals(o3d::KDTreeSearchParamHybrid(2 * cell, 30));
    points->OrientNormalsTowardsCameraLocation(points->GetCenter());
    features = registration::ComputeFPFHFeature(*points, o3d::KDTreeSearchParamHybrid(5 * cell, 100));
  }
};

CloudRegistration global_registration(std::span<const Vec3> reference, std::span<const Vec3> estimate, double cell) {
  constexpr double kLikeEdgeShare = 0.9;
  const double reach = 1.5 * cell;
  const Open3dTurn turn;
  const DescribedCloud target(reference, cell);
  const DescribedCloud source(estimate, cell);
  const registration::CorrespondenceCheckerBasedOnEdgeLength by_edges(kLikeEdgeShare);
  const registration::CorrespondenceCheckerBasedOnDistance by_distance(reach);
  const registration::RegistrationResult rough = registration::RegistrationRANSACBasedOnFeatureMatching(
      *source.points, *target.points, *source.features, *target.features, true, reach,
      registration::TransformationEstimationPointToPoint(false), 3, {by_edges, by_distance});
  const registration::RegistrationResult fit =
      registration::RegistrationICP(*source.points, *target.points, cell, rough.transformation_);
  const Eigen::Matrix4d matrix = fit.transformation_;
  const double back =
      registration::EvaluateRegistration(*target.points, *source.points, cell, matrix.inverse()).fitness_;
  return {{Quat(Mat3(matrix.topLeftCorner<3, 3>())).normalized(), matrix.topRightCorner<3, 1>()},
          std::sqrt(fit.fitness_ * back)};
}

}  // namespace

extern "C" [[gnu::visibility("default")]] const Open3dCalls* cairn_open3d_calls() {
  static const Open3dCalls kCalls{poisson_surface, decimated, without_strays, distances, global_registration};
  return &kCalls;
}

}  // namespace cairn
