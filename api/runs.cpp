#include <nlohmann/json.hpp>

#include "api/call.h"
#include "io/datasets/inspection.h"
#include "pipelines/run/run.h"

namespace cairn::api {
namespace {

cairn::RunOptions internal_run_options(const RunOptions& given) {
  require_given("inputs", !given.inputs.empty(), "Name a folder, a video or images");
  if (!given.until.empty()) require_choice("until", given.until, stage_names());
  if (!given.estimator.empty()) require_choice("estimator", given.estimator, {"ba", "msckf", "ekf", "fastslam"});
  require_within("depth_units_per_m", given.depth_units_per_m.value_or(1), kMinDepthUnitsPerM, kMaxDepthUnitsPerM);
  cairn::RunOptions options;
  options.inputs = given.inputs;
  options.output = given.output;
  options.input.calibration = given.calibration;
  options.input.sensors = given.sensors;
  options.input.frames = given.frames;
  options.input.imu_file = given.imu;
  options.input.imu_calibration = given.imu_calibration;
  options.input.depth_units_per_m = given.depth_units_per_m.value_or(0);
  options.input.masks = given.masks;
  options.input.topics = given.topics;
  options.anchors.poses = given.poses;
  options.anchors.positions = given.positions;
  options.anchors.distance = given.distance;
  options.anchors.control = given.control;
  options.anchors.markers = given.markers;
  options.anchors.no_gps = !given.gps;
  options.ground_truth = given.ground_truth;
  options.no_loops = !given.loops;
  options.dense = given.dense;
  options.until = given.until;
  options.config = given.config;
  options.assignments = given.settings;
  options.seed = given.seed;
  options.estimator = given.estimator;
  options.matches = given.database;
  for (const Keypoints& image : given.keypoints) options.given_matches.images.push_back({image.image, image.pixels});
  for (const Matches& pair : given.matches) options.given_matches.pairs.push_back({pair.a, pair.b, pair.keypoints});
  return options;
}

Call call_of(const RunOptions& options) { return {options.threads, options.log, options.progress, options.cancel}; }

}  // namespace

Result run(const RunOptions& options) {
  const cairn::RunOptions internal = internal_run_options(options);
  require_given("output", !options.output.empty(), "Name the run folder to fill");
  Result result;
  serve(call_of(options), [&] {
    run_reconstruction(internal);
    result = load(options.output);
  });
  return result;
}

std::string inspect(const RunOptions& options, bool decode) {
  const cairn::RunOptions internal = internal_run_options(options);
  std::string json;
  serve(call_of(options), [&] { json = json_text(inspect_input(internal.inputs, internal.input, decode)); });
  return json;
}

}  // namespace cairn::api
