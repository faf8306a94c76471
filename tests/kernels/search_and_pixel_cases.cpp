#include "features/front_end.h"
#include "geometry/coherent_pairs.h"
#include "geometry/epipolar.h"
#include "geometry/epipolar_screen.h"
#include "io/images/raster.h"
#include "simulate/simulation.h"
#include "tests/kernels/cases.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

template <FeatureKind Kind>
Numbers nearest_of_kind() {
  Random random(4);
  std::vector<Descriptor> all(2100);
  for (Descriptor& descriptor : all)
    std::generate_n(descriptor.begin(), Kind == FeatureKind::kSift ? 128 : 32, [&] { return random.below(80); });
  const NearestDescriptors nearest = front_end(Kind).nearest(std::span(all).first(1001), std::span(all).subspan(1001));
  Numbers numbers(nearest.best_similarity_of_target.begin(), nearest.best_similarity_of_target.end());
  for (const auto& [target, best, second] : nearest.queries) append(numbers, std::array{target, best, second});
  return numbers;
}

Numbers screened_and_coherent_pairs() {
  Random random(6);
  const Rigid3 b_from_a = random_pose(random, 0.1, 0.3);
  std::vector<BearingPair> pairs;
  for (int i = 0; i < 203; ++i) {
    const Vec3 point = random_vector(random) + Vec3(0, 0, 6);
    pairs.push_back(
        {point.normalized(), (b_from_a * point + random_vector(random, i % 2 == 0 ? 0.01 : 1)).normalized()});
  }
  Numbers numbers;
  append(numbers, coherent_pairs(pairs));
  const EpipolarScreen screen(pairs);
  for (int step = 1; step < 200; ++step)
    numbers.push_back(screen.may_cost_less(essential_from(b_from_a), 1e-5, step * 1e-5) ? 1 : 0);
  return numbers;
}

Numbers converted_rasters() {
  Random random(7);
  Numbers levels;
  for (int channels = 1; channels <= 4; ++channels) {
    Raster raster(37, 5, channels, 1);
    std::ranges::generate(raster.bytes, [&] { return random.below(256); });
    append(levels, to_grey(raster).pixels);
    for (const Rgb& colour : to_colour(raster).pixels) append(levels, colour);
  }
  return levels;
}

/// Row by row, since rounding may put a single pixel on the other side of an edge.
Numbers rendered_brightness() {
  SimulationOptions options;
  options.frames = 1;
  options.rig.width = 203;
  options.rig.height = 100;
  const GreyImage image = Simulation(options).grey(0);
  Numbers means(image.height);
  for (std::size_t i = 0; i < image.pixels.size(); ++i) means[i / image.width] += 1.0 * image.pixels[i] / image.width;
  return means;
}

const bool kMatchingCasesAdded = add_kernel_cases({
    {"ClusteredSearch", {nearest_of_kind<FeatureKind::kSift>, 0}},
    {"HammingSearch", {nearest_of_kind<FeatureKind::kOrb>, 0}},
    {"PairScreens", {screened_and_coherent_pairs, 0}},
    {"RasterConversion", {converted_rasters, 0}},
    {"Rendering", {rendered_brightness, 0.5}},
});

}  // namespace
}  // namespace cairn
