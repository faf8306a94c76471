#pragma once

#include "base/statistics.h"
#include "scene/sparse_model.h"
#include "tests/support/checks.h"

namespace cairn {

/// Five frames that look at a ball of points, with exact pixels and scattered ids. Several lenses make a rig.
inline SparseModel generated_sparse_model(const std::vector<Camera>& lenses) {
  Random random(5);
  SparseModel model;
  if (lenses.size() > 1) model.rigs.push_back({9, {}});
  for (int i = 0; i < count_of(lenses); ++i) {
    model.cameras.push_back({40U - i, {lenses[i], i == 0 ? Rigid3{} : random_pose(random, 0.03, 0.2)}});
    if (lenses.size() > 1) model.rigs[0].cameras.push_back(i);
  }
  for (std::uint8_t i = 0; i < 60; ++i)
    model.points.push_back({5'000'000'000U + 7 * i, random_vector(random, 0.7), {i, 2, 255}});
  for (int frame = 0; frame < 5; ++frame) {
    const Rigid3 pose{so3_exp(random_vector(random, 0.4)), Vec3(0, 0, 5) + random_vector(random, 0.3)};
    model.frames.push_back({20U + frame, model.rigs.empty() ? kNone : 0, pose});
    for (int camera = 0; camera < count_of(lenses); ++camera) {
      const std::uint32_t id = 100 + 10 * frame + camera;
      SparseImage image{id, "cam/" + std::to_string(id) + ".jpg", camera, frame, {{{1.25, 2.5}, kNone}}};
      for (int point = 0; point < count_of(model.points); ++point) {
        const auto pixel = lenses[camera].project(model.cam_from_world(image) * model.points[point].position);
        if (pixel) image.keypoints.push_back({*pixel, point});
      }
      model.images.push_back(image);
    }
  }
  return model;
}

/// The lengths of all residuals; infinite where a camera cannot see its point.
inline std::vector<double> sparse_errors_px(const SparseModel& model) {
  std::vector<double> errors;
  for (const SparseImage& image : model.images) {
    for (const SparseKeypoint& keypoint : image.keypoints) {
      if (keypoint.point != kNone)
        errors.push_back(model.residual(image, keypoint).value_or(Vec2::Constant(INFINITY)).norm());
    }
  }
  return errors;
}

}  // namespace cairn
