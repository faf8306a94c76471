#include "geometry/cameras/undistortion.h"

#include <gtest/gtest.h>

namespace cairn {
namespace {

/// A smooth pattern on the sphere of directions, never black.
ColourImage image_of_directions(const Camera& camera) {
  ColourImage image(camera.width, camera.height);
  for (int y = 0; y < image.height; ++y) {
    for (int x = 0; x < image.width; ++x) {
      const Vec3 bearing = camera.bearing(Vec2(x, y));
      for (int i = 0; i < 3; ++i) image.at(x, y)[i] = std::lround(140 + 100 * std::sin(20 * bearing[i]));
    }
  }
  return image;
}

TEST(Undistortion, ThePinholeSeesTheSameDirectionsWithNoEmptyBorder) {
  for (const Camera& camera :
       {Camera{CameraModel::kPinhole, 160, 120, 150, 155, 70.3, 64.8},
        Camera{CameraModel::kRadial, 160, 120, 150, 150, 80, 60, {0.2}},
        Camera{CameraModel::kRadialTangential, 160, 120, 150, 150, 83, 57, {-0.25, 0.08, 0.004, -0.003}},
        Camera{CameraModel::kKannalaBrandt, 200, 200, 62, 62, 99, 101, {0.01}}}) {
    const Camera pinhole = centred_pinhole_within(camera).value_or(Camera{});
    EXPECT_GT(pinhole.width, 0.85 * camera.width);
    EXPECT_EQ(pinhole.cx, (pinhole.width - 1) / 2.0);
    const ColourImage seen = resample_view(image_of_directions(camera), camera, pinhole, Quat::Identity());
    const ColourImage expected = image_of_directions(pinhole);
    int worst = 0;
    for (std::size_t i = 0; i < seen.pixels.size(); ++i) {
      for (int channel = 0; channel < 3; ++channel)
        worst = std::max(worst, std::abs(seen.pixels[i][channel] - expected.pixels[i][channel]));
    }
    EXPECT_LE(worst, 2) << camera_model_name(camera.model);
  }
}

TEST(Undistortion, ACentredPinholeIsLeftAsItIs) {
  const Camera camera{CameraModel::kPinhole, 64, 48, 50, 51, 31.5, 23.5};
  EXPECT_EQ(centred_pinhole_within(camera), camera);
  EXPECT_EQ(resample_view(image_of_directions(camera), camera, camera, Quat::Identity()).pixels,
            image_of_directions(camera).pixels);
  EXPECT_FALSE(centred_pinhole_within({CameraModel::kPinhole, 64, 48, 50, 50, -3, 20}));
}

}  // namespace
}  // namespace cairn
