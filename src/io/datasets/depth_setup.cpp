#include "io/datasets/depth_setup.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/datasets/plausibility.h"
#include "io/images/depth_file.h"
#include "io/images/frame_reader.h"
#include "io/layouts/frame_lists.h"

namespace cairn {
namespace {

/// Of the median depth.
constexpr double kUsualDepthM[] = {0.25, 20};
constexpr double kPossibleDepthM[] = {0.03, 150};
constexpr double kMillimetresPerM = 1000;

struct DepthSample {
  int width = 0;
  int height = 0;
  bool is_whole = false;
  std::vector<float> units;  ///< Without zeros.
};

DepthSample sample_depth(const Recording& recording, const std::vector<int>& frames) {
  DepthSample sample;
  std::string fault;
  for (const int frame : frames) {
    const std::filesystem::path& file = recording.frames[frame].depth_file;
    try {
      const StoredDepth depth = read_stored_depth(recording, recording.frames[frame]);
      std::tie(sample.width, sample.height, sample.is_whole) =
          std::tie(depth.units.width, depth.units.height, depth.is_whole);
      std::ranges::copy_if(depth.units.pixels, std::back_inserter(sample.units), [](float units) { return units > 0; });
    } catch (const InputError& error) {
      if (fault.empty()) fault = file.filename().string() + ": " + message_without_path(error, file);
    }
  }
  if (sample.width == 0) throw InputError("The depth images cannot be used. " + fault);
  return sample;
}

/// Floats are metres or millimetres, whose usual ranges lie far apart. Integers follow their layout's habit, unless
/// they are millimetres that were multiplied into TUM's unit.
double inferred_units_per_m(const DepthSample& sample, double usual_units_per_m) {
  if (!sample.is_whole) {
    const bool is_large = median(sample.units) > std::sqrt(kUsualDepthM[1] * kUsualDepthM[0] * kMillimetresPerM);
    log_info("The depth is taken to be in {}. Otherwise give --depth-scale.", is_large ? "millimetres" : "metres");
    return is_large ? kMillimetresPerM : 1;
  }
  const auto is_multiple_of = [](float step) { return [step](float units) { return std::fmod(units, step) == 0; }; };
  const bool was_multiplied =
      std::ranges::all_of(sample.units, is_multiple_of(5)) && !std::ranges::all_of(sample.units, is_multiple_of(10));
  const bool is_tum = was_multiplied || usual_units_per_m == kTumDepthUnitsPerM;
  log_warning(
      "Nothing states the depth's unit, so {}. If that is wrong, so is every length: give --depth-scale, such as {}.",
      is_tum ? "5000 a metre is assumed, as in TUM's own recordings"
             : "millimetres are assumed, as most sensors save it",
      is_tum ? "1000 for millimetres" : "5000 for TUM's format");
  return is_tum ? kTumDepthUnitsPerM : kMillimetresPerM;
}

/// Phones save depth at a fraction of the colour's size.
std::optional<RigCamera> depth_camera_of(const DepthSample& sample, const Calibration& calibration,
                                         const Camera& first) {
  constexpr double kMaxAspectError = 0.01;
  if (std::optional<RigCamera> stated = calibration.depth_camera) {
    Camera& lens = stated->intrinsics;
    if (lens.width == 0 || lens.height == 0) std::tie(lens.width, lens.height) = std::tie(sample.width, sample.height);
    return stated;
  }
  const Vec2 scale(1.0 * sample.width / first.width, 1.0 * sample.height / first.height);
  if (scale.x() == 1 || std::abs(scale.x() / scale.y() - 1) > kMaxAspectError) return std::nullopt;
  return RigCamera{{first.model, sample.width, sample.height, first.fx * scale.x(), first.fy * scale.y(),
                    (first.cx + 0.5) * scale.x() - 0.5, (first.cy + 0.5) * scale.y() - 0.5, first.distortion},
                   {}};
}

void check_depth_scale(const DepthSample& sample, double units_per_m) {
  if (sample.units.empty()) {
    log_warning("The depth images that were looked at hold only zeros. If all do, use --sensors mono.");
    return;
  }
  const double depth_m = median(sample.units) / units_per_m;
  if (depth_m >= kUsualDepthM[0] && depth_m <= kUsualDepthM[1]) return;
  const std::string message = fmt::format(
      "The depth scale is implausible: {} units a metre put the scene {:.3g} m away. Give the right one with "
      "--depth-scale: 1000 for millimetres, 5000 for TUM's format.",
      units_per_m, depth_m);
  if (depth_m < kPossibleDepthM[0] || depth_m > kPossibleDepthM[1]) throw InputError(message);
  log_warning("{}", message);
}

}  // namespace

void set_up_depth(const InputOptions& options, const Calibration& calibration, Listing& listing) {
  Recording& recording = listing.recording;
  const std::vector<int> frames =
      sample_frames(recording, [](const FrameSource& frame) { return !frame.depth_file.empty(); });
  const DepthSample sample = sample_depth(recording, frames);
  double& units_per_m = recording.depth_units_per_m;
  units_per_m = options.depth_units_per_m > 0 ? options.depth_units_per_m : calibration.depth_units_per_m;
  if (units_per_m == 0) units_per_m = inferred_units_per_m(sample, listing.usual_depth_units_per_m);
  recording.depth_camera = depth_camera_of(sample, calibration, recording.cameras[0].intrinsics);
  const std::vector<FramePixels> tried = FrameReader(recording).read(frames, {.grey = false, .depth = true});
  if (std::ranges::none_of(tried, &std::string::empty, &FramePixels::error))
    throw InputError("The depth images cannot be used. " + tried.front().error);
  check_depth_scale(sample, units_per_m);
}

}  // namespace cairn
