#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/statistics.h"
#include "direct/depth_filter.h"
#include "direct/frame_alignment.h"

namespace cairn {
namespace {

/// A corner of three walls, or its floor alone, seen from `cam_from_world`. Walls are plain unless `gain` is positive.
DirectImage corner_image(const Rigid3& cam_from_world, float gain, bool has_depth, int walls = 3) {
  const IdealCamera camera{320, 240, 260, 160, 120, 0};
  FloatImage grey(camera.width, camera.height);
  FloatImage depth = grey;
  const Vec3 centre = cam_from_world.centre();
  const std::array normals{Vec3(0, -0.6, -0.8), Vec3(0.7, 0.3, -0.65).normalized(),
                           Vec3(-0.7, 0.3, -0.65).normalized()};
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const Vec3 ray = cam_from_world.rotation.conjugate() * camera.ray(x, y).cast<double>();
      double along = INFINITY;
      for (const Vec3& normal : std::span(normals).first(walls))
        along = std::min(along, normal.dot(Vec3(0, 0, 3) - centre) / normal.dot(ray));
      const Vec3 at = centre + along * ray;
      const double pattern = std::sin(9 * at.x() + 3 * std::sin(7 * at.y())) +
                             std::sin(31 * at.y() + 4 * std::sin(13 * at.x())) +
                             std::sin(43 * at.x() + 17 * at.y() * at.y());
      grey.at(x, y) = 100 + gain * static_cast<float>(10 + 20 * pattern);
      depth.at(x, y) = static_cast<float>(along);
    }
  }
  return {camera, grey, has_depth ? depth : FloatImage()};
}

const Rigid3 kSmallMotion{so3_exp({0.02, -0.04, 0.02}), {0.08, -0.03, 0.05}};

double gap_from_small_motion(const FrameAlignment& found) {
  const Rigid3 gap = found.target_from_source * kSmallMotion.inverse();
  return so3_log(gap.rotation).norm() + gap.translation.norm();
}

TEST(DirectAlignment, ThePixelsJacobianIsRight) {
  for (const float bend : {0.0F, 0.5F}) {
    const IdealCamera camera{640, 480, 300, 320, 240, bend};
    const Vec3f point(0.5, -0.3, 2);
    const auto pixel = [&](const Vec3f& step) { return camera.project(point + step).value_or(Vec2f::Zero()); };
    for (int axis = 0; axis < 3; ++axis) {
      const Vec3f step = 0.01F * Vec3f::Unit(axis);
      EXPECT_LT(((pixel(step) - pixel(-step)) / 0.02F - pixel_by_point(camera, point).col(axis)).norm(), 0.02);
    }
  }
}

TEST(DirectAlignment, BrightnessAloneFindsTheMotionThroughAChangeOfExposure) {
  const DirectImage first = corner_image({}, 1, true);
  const FrameAlignment found = align_frame({first, first.depth, false}, corner_image(kSmallMotion, 1.5, false), {});
  EXPECT_TRUE(found.holds());
  EXPECT_LT(gap_from_small_motion(found), 0.003);
}

TEST(DirectAlignment, ShapeAloneFindsItUnlessTheShapeCanSlide) {
  for (const int walls : {1, 2, 3}) {
    const DirectImage first = corner_image({}, 0, true, walls);
    const FrameAlignment found =
        align_frame({first, first.depth, true}, corner_image(kSmallMotion, 0, true, walls), {});
    EXPECT_EQ(found.holds(), walls == 3);
    EXPECT_TRUE(walls < 3 || gap_from_small_motion(found) < 0.003);
  }
}

TEST(DepthFilter, ConvergesOnTheTrueDepths) {
  const auto first = std::make_shared<DirectImage>(corner_image({}, 1, true));
  DepthFilter filter(first, 0.5, 5);
  for (const double share : {0.3, 0.6, 1.0, 2.0}) {
    const Rigid3 motion{so3_exp({0, 0.02 * share, 0}), share * Vec3(-0.1, 0.03, 0)};
    filter.observe(corner_image(motion, 1.2, false), motion);
  }
  std::vector<float> errors;
  for (const DepthSeed& seed : filter.settled(0.05))
    errors.push_back(std::abs(
        seed.inverse_depth * first->depth[0].at(nearest_index(seed.pixel.x()), nearest_index(seed.pixel.y())) - 1));
  EXPECT_GT(errors.size(), 1000U);
  EXPECT_LT(quantile(errors, 0.9), 0.05);
}

}  // namespace
}  // namespace cairn
