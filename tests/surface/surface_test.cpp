#include <gmock/gmock.h>

#include "base/parallel.h"
#include "base/statistics.h"
#include "surface/atlas.h"
#include "surface/closing.h"
#include "surface/orthophoto.h"
#include "surface/rendering.h"
#include "tests/support/checks.h"
#include "tests/support/optional_libraries.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

/// A square grid of points at `place(u, v)` for u and v from -1 to 1, without the cells that `is_missing` names.
void add_sheet(PointCloud& mesh, int cells, const std::function<Vec3(const Vec2&)>& place,
               const std::function<bool(const Vec2&)>& is_missing = nullptr) {
  const int first = count_of(mesh.positions);
  for (int row = 0; row <= cells; ++row) {
    for (int column = 0; column <= cells; ++column) {
      const Vec2 at = 2 * Vec2(column, row) / cells - Vec2::Ones();
      mesh.positions.push_back(place(at));
      if (row == cells || column == cells || (is_missing && is_missing(at))) continue;
      const int corner = first + row * (cells + 1) + column;
      mesh.triangles.push_back({corner, corner + 1, corner + cells + 2});
      mesh.triangles.push_back({corner, corner + cells + 2, corner + cells + 1});
    }
  }
  mesh = without_triangles(mesh, std::vector<bool>(mesh.triangles.size()));
}

double hill_height(const Vec2& at) { return 0.2 * std::cos(2 * at.x()) * std::cos(2 * at.y()); }

/// With a small hole in its middle, a wide bay in one side, and a speck above it.
PointCloud holed_hill() {
  PointCloud mesh;
  add_sheet(
      mesh, 100, [](const Vec2& at) { return Vec3(at.x(), at.y(), hill_height(at)); },
      [](const Vec2& at) { return at.norm() < 0.08 || (at - Vec2(1, 0)).norm() < 0.5; });
  add_sheet(mesh, 2, [](const Vec2& at) { return Vec3(0.02 * at.x() - 0.5, 0.02 * at.y(), 0.7); });
  return mesh;
}

double distance_to_points(const PointCloud& mesh, const Vec3& place) {
  return (std::ranges::min(mesh.positions, {}, [&](const Vec3& point) { return (point - place).norm(); }) - place)
      .norm();
}

TEST(ClosedMesh, FillsHolesButNotBaysAndDropsSpecksWithinItsBudget) {
  CAIRN_NEEDS_OPEN3D();
  const PointCloud mesh = closed_mesh(holed_hill(), {.triangles = 4000});
  EXPECT_THAT(mesh.triangles.size(), testing::AllOf(testing::Le(4000), testing::Gt(3000)));
  EXPECT_LT(distance_to_points(mesh, {0, 0, 0.2}), 0.05);
  EXPECT_GT(distance_to_points(mesh, {0.9, 0, hill_height({0.9, 0})}), 0.25);
  for (const Vec3& point : mesh.positions) EXPECT_NEAR(point.z(), hill_height(point.head<2>()), 0.04);
  EXPECT_GT(vertex_normals(mesh)[0].z(), 0.5);
  EXPECT_EQ(closed_mesh(holed_hill(), {.triangles = 4000}).positions, mesh.positions);
}

TEST(ClosedMesh, AWatertightOneEnclosesAVolume) {
  CAIRN_NEEDS_OPEN3D();
  const PointCloud mesh = closed_mesh(holed_hill(), {.triangles = 4000, .watertight = true});
  Vec3 net_area = Vec3::Zero();
  for (std::size_t i = 0; i < mesh.triangles.size(); ++i) net_area += area_vector(mesh, i);
  EXPECT_LT(net_area.norm(), 1e-9);
  EXPECT_GT(surface_area(mesh), 6);
}

/// A floor, and a red roof that hides a part of it from each camera.
class RoofedFloor : public testing::Test {
 protected:
  RoofedFloor() {
    add_sheet(mesh, 40, [](const Vec2& at) { return Vec3(at.x(), at.y(), 0); });
    add_sheet(mesh, 8, [](const Vec2& at) { return Vec3(0.2 * at.x(), 0.2 * at.y(), kRoofHeight); });
    for (const Vec2& place : {Vec2(-1.2, 0), Vec2(1.2, 0.1), Vec2(0, 1.2), Vec2(0.1, -1.2)}) {
      const Rigid3 world_from_cam{Quat::FromTwoVectors(Vec3::UnitZ(), Vec3(-place.x(), -place.y(), -2.5)),
                                  {place.x(), place.y(), 2.5}};
      views.views.push_back({ordinary_camera(CameraModel::kPinhole, 320, 320, 250), world_from_cam.inverse()});
    }
    views.for_each = [this](const std::vector<int>& wanted, const TextureViews::Visit& visit) {
      parallel_for(wanted.size(), [&](int i) { visit(wanted[i], photo(wanted[i]), {}); });
    };
  }

  static Eigen::Vector3f colour_of(const Vec3& point) {
    if (point.z() > kRoofHeight / 2) return {180, 40, 40};
    return Vec3(90 + 30 * std::sin(25 * point.x()), 120 + 30 * std::sin(19 * point.y()), 100).cast<float>();
  }

  ColourImage photo(int view) const {
    const auto& [camera, cam_from_world] = views.views[view];
    const Vec3 centre = cam_from_world.centre();
    ColourImage image(camera.width, camera.height);
    for (int y = 0; y < image.height; ++y) {
      for (int x = 0; x < image.width; ++x) {
        const Vec3 ray = cam_from_world.rotation.conjugate() * camera.bearing(Vec2(x, y));
        const auto at_height = [&](double z) -> Vec3 { return centre + (z - centre.z()) / ray.z() * ray; };
        const Vec3 point =
            at_height(at_height(kRoofHeight).head<2>().lpNorm<Eigen::Infinity>() < 0.2 ? kRoofHeight : 0);
        const bool shows_passer_by = view == 0 && (point - Vec3(-0.7, 0, 0)).norm() < 0.15;
        image.at(x, y) = shows_passer_by
                             ? Rgb{10, 10, 250}
                             : rounded_colour(colour_of(point) * std::array{0.8F, 1.25F, 0.9F, 1.11F}[view]);
      }
    }
    return image;
  }

  static constexpr double kRoofHeight = 0.6;
  PointCloud mesh;
  TextureViews views;
};

TEST_F(RoofedFloor, ItsTextureHasOneExposureAndNeitherTheRoofNorAPasserByOnTheFloor) {
  const TexturedMesh textured = textured_mesh(mesh, views, 1024, true);
  ASSERT_EQ(textured.mesh.triangles.size(), mesh.triangles.size());
  std::vector<double> errors;
  for (int i = 0; i < count_of(mesh.triangles); ++i) {
    const auto& [a, b, c] = textured.mesh.triangles[i];
    const Vec3 middle = (textured.mesh.positions[a] + textured.mesh.positions[b] + textured.mesh.positions[c]) / 3;
    errors.push_back((colour_of_hit(textured, {i, 0, Eigen::Vector3f::Constant(1.0F / 3)}) - colour_of(middle))
                         .lpNorm<Eigen::Infinity>());
  }
  EXPECT_LT(median(errors), 3);
  EXPECT_LT(quantile(errors, 0.995), 15);
  with_threads(1, [&] { EXPECT_EQ(textured_mesh(mesh, views, 1024, true).atlas.pixels, textured.atlas.pixels); });
}

TEST_F(RoofedFloor, ItsOrthophotoShowsWhatIsHighest) {
  const Orthophoto ortho = orthophoto_of(textured_mesh(mesh, views, 1024, true));
  EXPECT_NEAR(ortho.pixel_size, 0.012, 0.003);
  for (const Vec3& point : {Vec3(0.1, 0.1, kRoofHeight), Vec3(0.5, -0.75, 0), Vec3(-0.62, 0.4, 0)}) {
    const Eigen::Vector2i pixel = ((point.head<2>() - ortho.corner).cwiseAbs() / ortho.pixel_size).cast<int>();
    const Rgb& colour = ortho.colours.at(pixel.x(), pixel.y());
    EXPECT_NEAR(ortho.heights.at(pixel.x(), pixel.y()), point.z(), 1e-5);
    EXPECT_LT((Eigen::Vector3f(colour[0], colour[1], colour[2]) - colour_of(point)).norm(), 12);
  }
}

}  // namespace
}  // namespace cairn
