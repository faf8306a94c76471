#include "pipelines/run.h"

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/log.h"
#include "base/progress.h"
#include "eval/evaluate.h"
#include "io/map_file.h"
#include "pipelines/inertial_stage.h"
#include "pipelines/report/report.h"
#include "pipelines/run_folder.h"
#include "pipelines/run_inputs.h"
#include "pipelines/run_summary.h"
#include "pipelines/saved_run.h"
#include "pipelines/stages.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

Settings settings_of(const RunOptions& options) {
  Settings settings = resolve_settings(options.config, options.assignments);
  settings.mapping.seed = options.seed;
  settings.close_loops = settings.close_loops && !options.no_loops;
  if (options.dense || options.until == "dense") settings.dense.enabled = true;
  return settings;
}

class Run {
 public:
  Run(const RunOptions& options, const Settings& settings)
      : options_(options), state_(open_inputs(options, settings), settings), truth_(open_ground_truth(options)) {
    restore_saved_runs(options, state_.map);
  }

  std::string execute() {
    state_.anchors = read_anchors(options_.anchors, recording_paths(options_.inputs).front(), options_.input,
                                  state_.recordings, state_.map);
    open_run_folder(options_, state_);
    log_.copy_to(options_.output / "log.txt");
    timings_["open"] = watch_.seconds();
    bool finished = false;
    try {
      finished = run_stages();
    } catch (const std::runtime_error& error) {
      log_detail("error: {}", error.what());
      write_json(options_.output / "summary.json", failure_json(state_, error.what(), log_.warnings()));
      write_report(options_, state_, evaluation_, state_.dense);
      throw;
    }
    write_final_models(options_.output, state_.map);
    if (state_.inertial) write_inertial_results(options_.output, state_.map, *state_.inertial);
    Json metrics{
        {"format_version", kRunFormatVersion}, {"reprojection", reprojection_json(state_.map, 0)}, {"stages", scores_}};
    if (!scores_.empty()) metrics["final"] = scores_.back();
    if (!scoring_failure_.empty()) log_warning("the ground truth could not be used: {}", scoring_failure_);
    const Json summary = summary_json(state_, finished, log_.warnings());
    write_json(options_.output / "metrics.json", metrics);
    write_json(options_.output / "summary.json", summary);
    write_report(options_, state_, evaluation_, state_.dense);
    write_json(options_.output / "timings.json", {{"total_s", watch_.seconds()}, {"stages_s", timings_}});
    return describe_result(summary, metrics, options_.output);
  }

 private:
  /// Returns whether the poses are final.
  bool run_stages() {
    bool finished = false;
    for (const Stage& stage : all_stages()) {
      if (stage.applies(state_)) run_stage(stage);
      finished = finished || stage.name == std::string_view("refine");
      if (stage.name == options_.until) break;
    }
    return finished;
  }

  void run_stage(const Stage& stage) {
    const Stopwatch watch;
    const std::filesystem::path folder = options_.output / "stages" / stage.name;
    Json json{{"format_version", kRunFormatVersion}, {"stage", stage.name}};
    json.update(stage.run(state_, folder));
    const Map& map = state_.map;
    write_map(folder / "map.bin", map);
    std::string gist = "done";
    if (piece_count(map) > 0) {
      write_model(folder, map, 0);
      json["models"] = piece_count(map);
      json["frames_posed"] = frames_of_piece(map, 0).size();
      json["reprojection"] = reprojection_json(map, 0);
      gist = fmt::format("{} frames, {} points", json["frames_posed"].dump(), json["reprojection"]["points"].dump());
      if (truth_) gist += score(stage.name, json);
    }
    write_json(folder / "stage.json", json);
    timings_[stage.name] = watch.seconds();
    log_info("{}: {} ({:.1f} s)", stage.name, gist, watch.seconds());
  }

  /// Adds the main model's errors to a stage's JSON, and returns a few words on them.
  std::string score(const char* stage, Json& json) {
    constexpr double kMaxTimeDiffS = 0.02;
    EvalOptions options;
    options.align = state_.map.metric ? AlignMode::kSe3 : AlignMode::kSim3;
    options.pairing.max_time_diff_s = kMaxTimeDiffS;
    options.diagnose = false;
    Trajectory estimate = trajectory_of(state_.map, 0);
    estimate.names.clear();  // The truth already has the frames' times.
    try {
      const Evaluation& evaluation = evaluation_.emplace(evaluate(*truth_, estimate, options));
      if (!scores_.empty()) json["metrics_before"] = scores_.back();
      json["metrics"] = scores_[stage] = to_json(evaluation);
      scoring_failure_.clear();
      return fmt::format(", ATE {:.4g} m", evaluation.ate.translation.statistics.rmse);
    } catch (const InputError& error) {
      scoring_failure_ = error.what();
      evaluation_.reset();
      return {};
    }
  }

  Stopwatch watch_;
  LogCapture log_;
  const RunOptions& options_;
  RunState state_;
  std::optional<Trajectory> truth_;
  std::optional<Evaluation> evaluation_;  ///< After the latest stage.
  Json scores_ = Json::object();
  Json timings_;
  std::string scoring_failure_;
};

}  // namespace

std::vector<std::string> stage_names() {
  std::vector<std::string> names;
  for (const Stage& stage : all_stages()) names.emplace_back(stage.name);
  return names;
}

std::string run_reconstruction(const RunOptions& options) { return Run(options, settings_of(options)).execute(); }

}  // namespace cairn
