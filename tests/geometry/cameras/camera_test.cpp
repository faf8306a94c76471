#include "geometry/cameras/camera.h"

#include <gtest/gtest.h>

#include "geometry/alignment.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

std::vector<Camera> one_camera_of_each_model() {
  return {{CameraModel::kPinhole, 640, 480, 500, 510, 320, 240, {}},
          {CameraModel::kRadial, 640, 480, 500, 510, 320, 240, {-0.2, 0.05}},
          {CameraModel::kRadialTangential, 640, 480, 460, 455, 330, 250, {-0.28, 0.07, 2e-3, -1e-3, 0.01}},
          {CameraModel::kKannalaBrandt, 640, 480, 190, 191, 320, 240, {0.003, 0.001, -0.002, 0.0002}}};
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
    }
  }
}

TEST(Camera, OnlyAFisheyeSeesBackwards) {
  for (const Camera& camera : one_camera_of_each_model()) {
    EXPECT_EQ(camera.project({1, 0, -0.05}).has_value(), camera.model == CameraModel::kKannalaBrandt);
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
