// The hot kernels on one core, each against the processor's limit, which is measured just before it.
//
// Counters: `madds` is the multiply-adds in one iteration, `limit` those that the core can do in a second, and `share`
// the achieved rate over that limit. Only the multiply-adds that each case names are counted, and not its loads,
// comparisons, roots or conversions, so a kernel that mostly gathers pixels has a small share.

#include <benchmark/benchmark.h>

#include "base/parallel.h"
#include "base/statistics.h"
#include "bench/processor_limits.h"
#include "features/matching/nearest_descriptors.h"
#include "features/sift/descriptor.h"
#include "features/tracking/optical_flow.h"
#include "features/tracking/patch.h"
#include "optim/bundle/bal_model.h"
#include "optim/linear/linear_solver.h"
#include "optim/schur/schur_system.h"
#include "tests/support/bal_problems.h"
#include "tests/support/textures.h"

namespace cairn {
namespace {

constexpr int kWidth = 752;
constexpr int kHeight = 480;
constexpr int kPlaces = 700;
/// Four to place a sample on a warped grid, and three to interpolate it.
constexpr int kMaddsPerWarpedSample = 7;

/// Times `work`, and returns the seconds that one call takes.
template <typename Work>
double time_against(benchmark::State& state, const Limit& limit, double madds, const Work& work) {
  const double start_s = processor_time_s();
  while (state.KeepRunning()) work();
  const double each_s = (processor_time_s() - start_s) / state.iterations();
  state.counters["madds"] = madds;
  state.counters["limit"] = limit.per_s;
  state.counters["share"] = madds / each_s / limit.per_s;
  state.SetLabel(limit.instructions);
  return each_s;
}

const Pyramid& frame() {
  static const Pyramid pyramid = build_pyramid(to_grey(wave_texture(kWidth, kHeight)), 32);
  return pyramid;
}

std::vector<Vec2f> places() {
  constexpr int kMarginPx = 48;
  Random random(1);
  std::vector<Vec2f> pixels(kPlaces);
  for (Vec2f& pixel : pixels) {
    pixel = {random.uniform(kMarginPx, kWidth - kMarginPx), random.uniform(kMarginPx, kHeight - kMarginPx)};
  }
  return pixels;
}

/// Every pair of 3,072 and 3,072 descriptors: 128 multiply-adds each.
void matching(benchmark::State& state, MatchKernel kernel, Limit (*limit)()) {
  constexpr int kCount = 3072;
  if (std::ranges::count(available_match_kernels(), kernel) == 0) {
    state.SkipWithError("this processor lacks the instructions");
    return;
  }
  Random random(2);
  std::vector<Descriptor> descriptors(2 * kCount);
  for (Descriptor& descriptor : descriptors) std::ranges::generate(descriptor, [&] { return random.below(72); });
  const PackedDescriptors targets({descriptors.begin() + kCount, descriptors.end()});
  time_against(state, limit(), 128.0 * kCount * kCount, [&] {
    benchmark::DoNotOptimize(nearest_descriptors(std::span(descriptors).first(kCount), targets, kernel));
  });
}

/// Two passes of 13 taps a pixel. `copy_share` compares with only copying the image, which reads and writes as much.
void gaussian_blur(benchmark::State& state) {
  constexpr float kSigmaPx = 1.6F;
  constexpr int kTaps = 13;
  const FloatImage& image = frame()[0];
  const std::size_t bytes = image.pixels.size() * sizeof(float);
  const Limit copying = copy_limit(bytes);
  const double each_s = time_against(state, float_limit(), 2.0 * kTaps * kWidth * kHeight,
                                     [&] { benchmark::DoNotOptimize(blurred(image, kSigmaPx)); });
  state.counters["copy_share"] = 2 * bytes / each_s / copying.per_s;
}

/// A descriptor takes 22 x 22 samples; 7 for each of 20 x 20 gradients' size and direction, and 8 for its votes; and
/// 8 taps for 8 directions in each of 20 x 4 and then 4 x 4 cells.
void sift_description(benchmark::State& state) {
  constexpr int kMadds = 22 * 22 * kMaddsPerWarpedSample + 20 * 20 * (7 + 8) + 8 * 8 * (20 * 4 + 4 * 4);
  const FloatImage& image = frame()[0];
  const std::vector<Vec2f> pixels = places();
  time_against(state, float_limit(), kMadds * kPlaces, [&] {
    for (const Vec2f& pixel : pixels) benchmark::DoNotOptimize(describe(image, pixel, 2, 0.7F));
  });
}

/// Starts at the answer, so that each level takes exactly one step: windows of 8 on three levels, and of 16 on the
/// last. A window takes 2 a sample, with a border, and 6 a pixel for its Hessian; a step takes 2 and 4 a pixel.
void lucas_kanade(benchmark::State& state) {
  constexpr int kTopLevel = 3;
  const auto madds = [](int side) { return 2 * square(side + 2) + (6 + 2 + 4) * square(side); };
  const Pyramid& pyramid = frame();
  const std::vector<Vec2f> pixels = places();
  time_against(state, float_limit(), (kTopLevel * madds(8) + madds(16)) * kPlaces, [&] {
    for (const Vec2f& pixel : pixels) benchmark::DoNotOptimize(follow_pixel(pyramid, pyramid, pixel, pixel, kTopLevel));
  });
}

/// Starts at the answer, so that it takes exactly one step. Each sample adds 3 for the moments and 7 for the
/// correlation and its gradient.
void patch_alignment(benchmark::State& state) {
  const Pyramid& pyramid = frame();
  std::vector<std::pair<Patch, PatchPlacement>> patches;
  for (const Vec2f& pixel : places()) {
    if (const std::optional<Patch> patch = Patch::cut(pyramid, {pixel}))
      patches.emplace_back(*patch, PatchPlacement{pixel});
  }
  time_against(state, float_limit(), (kMaddsPerWarpedSample + 3 + 7) * Patch::kSamples * count_of(patches), [&] {
    for (const auto& [patch, start] : patches) benchmark::DoNotOptimize(patch.align(pyramid, start));
  });
}

/// Linearises, eliminates, solves and substitutes back, for 20 cameras and 10,000 points with 4 observations each.
/// The projections and their Jacobians are timed but not counted.
void schur_iteration(benchmark::State& state) {
  constexpr int kBlock = 9;
  constexpr int kCameras = 20;
  constexpr int kPoints = 10'000;
  constexpr int kViews = 4;
  constexpr double kNormalEquations = 2 * (kBlock * (kBlock + 3 + 1) + 3 * (3 + 1));  // An observation's two rows.
  constexpr double kWhitening = kBlock * 3 * (3 + 1 + 1);  // Its coupling: by a 3 x 3 factor, a gradient and a step.
  constexpr double kPairs = 0.5 * kViews * (kViews + 1) * kBlock * kBlock * 3;  // A point's products of couplings.
  const double cholesky = std::pow(kBlock * kCameras, 3) / 6;
  const double madds = kPoints * (kViews * (kNormalEquations + kWhitening) + kPairs) + cholesky;

  BalProblem problem = generated_bal(3, kCameras, kPoints);
  const auto model = make_bal_model(problem);
  SchurSystem<kBlock> system(*model);
  const auto solver = make_linear_solver(system.matrix(), LinearBackEnd::kDense);
  std::vector<Vec3> point_steps;
  time_against(state, double_limit(), madds, [&] {
    system.build(1e-4);
    if (!solver->factorise(system.matrix())) return state.SkipWithError("the system is singular");
    benchmark::DoNotOptimize(system.back_substitute(solver->solve(system.right_side()), point_steps));
  });
}

void briefly(benchmark::internal::Benchmark* timed) { timed->MinTime(0.4)->Unit(benchmark::kMicrosecond); }

BENCHMARK_CAPTURE(matching, portable, MatchKernel::kPortable, sse2_integer_limit)->Apply(briefly);
BENCHMARK_CAPTURE(matching, avx2, MatchKernel::kAvx2, avx2_integer_limit)->Apply(briefly);
BENCHMARK_CAPTURE(matching, avx512_vnni, MatchKernel::kAvx512Vnni, vnni_integer_limit)->Apply(briefly);
BENCHMARK_CAPTURE(matching, amx, MatchKernel::kAmx, amx_integer_limit)->Apply(briefly);
BENCHMARK(gaussian_blur)->Apply(briefly);
BENCHMARK(sift_description)->Apply(briefly);
BENCHMARK(lucas_kanade)->Apply(briefly);
BENCHMARK(patch_alignment)->Apply(briefly);
BENCHMARK(schur_iteration)->Apply(briefly);

}  // namespace
}  // namespace cairn

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 1;
  cairn::with_threads(1, [] { benchmark::RunSpecifiedBenchmarks(); });
  benchmark::Shutdown();
}
