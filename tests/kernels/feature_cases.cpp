#include "features/sift/descriptor.h"
#include "features/sift/sift.h"
#include "features/tracking/corners.h"
#include "features/tracking/optical_flow.h"
#include "features/tracking/patch.h"
#include "tests/kernels/cases.h"
#include "tests/support/textures.h"

namespace cairn {
namespace {

// Neither is a multiple of a vector's width, so the loops' tails run too.
constexpr int kWidth = 203;
constexpr int kHeight = 157;

FloatImage texture() { return wave_texture(kWidth, kHeight); }
Pyramid texture_pyramid(double shift_px) { return build_pyramid(to_grey(wave_texture(kWidth, kHeight, shift_px)), 16); }

/// All over the image, up to its borders.
std::vector<Vec2f> places() {
  Random random(2);
  std::vector<Vec2f> pixels(200);
  for (Vec2f& pixel : pixels) pixel = {random.uniform(0, kWidth - 1), random.uniform(0, kHeight - 1)};
  return pixels;
}

Numbers blur_levels() {
  Numbers levels;
  for (const float sigma_px : {0.8F, 3.1F}) append(levels, blurred(texture(), sigma_px).pixels);
  return levels;
}

Numbers halved_levels() {
  Numbers levels;
  append(levels, halved(texture()).pixels);
  append(levels, halved(to_grey(texture())).pixels);
  return levels;
}

Numbers corner_pixels() {
  Numbers pixels;
  for (const Vec2f& corner : detect_corners(texture(), {}, 100, 6)) append(pixels, corner);
  return pixels;
}

Numbers sift_pixels() {
  Numbers pixels;
  for (const Keypoint& keypoint : detect_sift(to_grey(texture()), {}).keypoints) append(pixels, keypoint.pixel);
  // Features of nearly one size may swap places.
  std::ranges::sort(pixels);
  return pixels;
}

Numbers direction_angles() {
  const FloatImage image = texture();
  Numbers angles_rad;
  for (const Vec2f& pixel : places()) {
    append(angles_rad, dominant_directions(image, pixel, 2));
    angles_rad.push_back(brightness_direction(image, pixel, 2));
  }
  return angles_rad;
}

Numbers descriptor_entries() {
  const FloatImage image = texture();
  Numbers entries;
  float angle_rad = 0;
  for (const Vec2f& pixel : places()) append(entries, describe(image, pixel, 2, angle_rad += 0.1F));
  return entries;
}

Numbers descriptor_distances() {
  Random random(3);
  Numbers distances(100);
  for (double& distance : distances) {
    std::array<Descriptor, 2> pair;
    for (Descriptor& descriptor : pair) std::ranges::generate(descriptor, [&] { return random.below(128); });
    distance = descriptor_distance(pair[0], pair[1]);
  }
  return distances;
}

Numbers flow_results() {
  const Pyramid from = texture_pyramid(0);
  const Pyramid to = texture_pyramid(2.3);
  Numbers results;
  for (const Vec2f& pixel : places()) {
    if (const std::optional<Flow> flow = follow_pixel(from, to, pixel, pixel, 2)) {
      append(results, flow->pixel);
      results.push_back(flow->correlation);
    }
  }
  return results;
}

Numbers correlations_of_windows() {
  Numbers correlations;
  append(correlations, window_correlations(texture(), {50.3F, 60.8F}, texture(), places()));
  return correlations;
}

Numbers patch_fits() {
  const Pyramid from = texture_pyramid(0);
  const Pyramid to = texture_pyramid(0.6);
  Numbers results;
  for (const Vec2f& pixel : places()) {
    const std::optional<Patch> patch = Patch::cut(from, {pixel});
    if (const std::optional<PatchFit> fit = patch ? patch->align(to, {pixel}) : std::nullopt) {
      append(results, fit->placement.centre);
      append(results, fit->placement.axes.reshaped());
      append(results, std::array{fit->correlation, fit->sigma_px});
    }
  }
  return results;
}

const bool kFeatureCasesAdded = add_kernel_cases({
    {"Blur", {blur_levels, 2e-4}},
    {"Halving", {halved_levels, 2e-4}},
    {"Corners", {corner_pixels, 1e-3}},
    {"SiftDetection", {sift_pixels, 1e-2}},
    {"Directions", {direction_angles, 1e-3}},
    {"Description", {descriptor_entries, 1}},  // Entries are rounded to whole numbers.
    {"DescriptorDistance", {descriptor_distances, 0}},
    {"OpticalFlow", {flow_results, 1e-3}},
    {"WindowCorrelation", {correlations_of_windows, 1e-5}},
    {"PatchAlignment", {patch_fits, 1e-3}},
});

}  // namespace
}  // namespace cairn
