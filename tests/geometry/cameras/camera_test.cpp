#include "geometry/cameras/camera.h"

#include <gtest/gtest.h>

#include "geometry/alignment.h"
#include "geometry/cameras/lens_fit.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

std::vector<Camera> one_camera_of_each_model() {
  return {{CameraModel::kPinhole, 640, 480, 500, 510, 320, 240, {}},
          {CameraModel::kRadial, 640, 480, 500, 510, 320, 240, {-0.2, 0.05}},
          {CameraModel::kRadialTangential, 640, 480, 460, 455, 330, 250, {-0.28, 0.07, 2e-3, -1e-3, 0.01}},
          {CameraModel::kKannalaBrandt, 640, 480, 190, 191, 320, 240, {0.003, 0.001, -0.002, 0.0002}},
          {CameraModel::kRational, 640, 480, 400, 402, 322, 238, {0.6, 0.05, 4e-4, -3e-4, 0.002, 0.9, 0.15, 0.01}},
          {CameraModel::kExtendedUnified, 640, 480, 200, 201, 320, 240, {0.6, 1.05}},
          {CameraModel::kDoubleSphere, 640, 480, 170, 171, 320, 240, {-0.18, 0.57}},
          panorama_camera(640, 480)};
}

TEST(Camera, TheTableHasEveryModelInItsPlace) {
  const std::vector<Camera> cameras = one_camera_of_each_model();
  ASSERT_EQ(cameras.size(), lens_models().size());
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    EXPECT_EQ(lens_models()[i].model, cameras[i].model);
    EXPECT_EQ(camera_model_named(camera_model_name(cameras[i].model)), cameras[i].model);
    Mat23 on_axis;
    ASSERT_TRUE(ordinary_camera(cameras[i].model, 640, 480, 300).project(Vec3::UnitZ(), &on_axis));
    EXPECT_NEAR(on_axis(0, 0), 300, 1e-9);
  }
}

TEST(Camera, OneFisheyeModelStandsInForAnother) {
  const Camera spheres{CameraModel::kDoubleSphere, 512, 512, 158, 158, 255, 256, {-0.17, 0.59}};
  const LensFit fit = lens_like(spheres, CameraModel::kKannalaBrandt);
  EXPECT_LT(fit.worst_error_px, 0.05);
  EXPECT_LT((*fit.camera.project({1, 0.3, 0.4}) - *spheres.project({1, 0.3, 0.4})).norm(), 0.05);
  EXPECT_GT(lens_like(spheres, CameraModel::kRadial).worst_error_px, 100);
}

TEST(Camera, BearingsProjectBackToTheirPixels) {
  Random random(1);
  for (const Camera& camera : one_camera_of_each_model()) {
    for (int i = 0; i < 200; ++i) {
      const Vec2 pixel(random.uniform(40, 600), random.uniform(30, 450));
      const auto projected = camera.project(3 * camera.bearing(pixel));
      ASSERT_TRUE(projected);
      EXPECT_LT((*projected - pixel).norm(), 1e-7) << camera_model_name(camera.model);
    }
  }
}

TEST(Camera, JacobiansMatchDifferences) {
  Random random(2);
  for (const Camera& camera : one_camera_of_each_model()) {
    for (int i = 0; i < 20; ++i) {
      const Vec3 point = 2 * camera.bearing({random.uniform(20, 620), random.uniform(100, 380)});
      Mat23 by_point;
      const Vec2 pixel = *camera.project(point, &by_point);
      const auto moved = [&](const Vec3& step) { return *camera.project(point + step); };
      const auto recalibrated = [&](const Vec6& step) { return *camera.stepped(step).project(point); };
      EXPECT_LT((numeric_jacobian<3>(moved) - by_point).norm(), 1e-4);
      EXPECT_LT((numeric_jacobian<6>(recalibrated) - camera.pixel_by_step(point, pixel)).norm(), 1e-4);
      const auto further = [&](const Vec6& step) { return *camera.stepped(Vec6::Zero(), step).project(point); };
      EXPECT_LT((numeric_jacobian<6>(further) - camera.pixel_by_further_step(point)).norm(), 1e-4);
    }
  }
}

TEST(Camera, NoPerspectiveLensSeesBackwards) {
  for (const Camera& camera : one_camera_of_each_model()) {
    EXPECT_EQ(camera.project({1, 0, -0.05}).has_value(), camera.field() != LensField::kPerspective);
  }
}

TEST(Camera, DistortionDoesNotFoldFarPointsIntoTheImage) {
  const Camera barrel{CameraModel::kRadial, 640, 480, 500, 500, 320, 240, {-0.3}};
  EXPECT_FALSE(barrel.project({1.7, 0, 1}));
}

TEST(Rotation, LogInvertsExpAndJacobiansMatchDifferences) {
  Random random(3);
  for (const double angle : {0.0, 1e-6, 0.5, 3.1}) {
    const Vec3 turn = angle * random_vector(random).normalized();
    EXPECT_LT((so3_log(so3_exp(turn)) - turn).norm(), 1e-12);
    const auto nudged = [&](const Vec3& step) { return so3_log(so3_exp(turn).conjugate() * so3_exp(turn + step)); };
    EXPECT_LT((numeric_jacobian<3>(nudged) - so3_right_jacobian(turn)).norm(), 1e-8);
    EXPECT_TRUE((so3_right_jacobian(turn) * so3_right_jacobian_inverse(turn)).isIdentity(1e-9));
  }
}

TEST(Alignment, RecoversASimilarity) {
  Random random(4);
  const Sim3 truth{2.5, so3_exp(random_vector(random)), random_vector(random)};
  std::vector<Vec3> source(10);
  std::vector<Vec3> target(10);
  for (int i = 0; i < 10; ++i) target[i] = truth * (source[i] = random_vector(random));
  const Sim3 error = fit_similarity(source, target, true) * truth.inverse();
  EXPECT_NEAR(error.scale, 1, 1e-12);
  EXPECT_LT(so3_log(error.rotation).norm() + error.translation.norm(), 1e-12);
}

}  // namespace
}  // namespace cairn
