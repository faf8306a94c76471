#include "pipelines/run/run.h"

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/log.h"
#include "base/progress.h"
#include "pipelines/report/report.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/resume/stage_runner.h"
#include "pipelines/run/run_folder.h"
#include "pipelines/run/run_inputs.h"
#include "pipelines/run/run_scores.h"
#include "pipelines/run/run_summary.h"
#include "pipelines/stages/features.h"
#include "pipelines/stages/stages.h"

namespace cairn {
namespace {

Settings settings_of(const RunOptions& options) {
  Settings settings = resolve_settings(options.config, options.assignments);
  settings.mapping.seed = options.seed;
  settings.mapping.corrects_only_distortion =
      settings.correct_calibration == "auto" && !options.input.calibration.empty();
  settings.mapping.corrects_rig = settings.correct_calibration != "never";
  settings.close_loops = settings.close_loops && !options.no_loops;
  if (options.dense || options.until == dense_stage().name) settings.dense.enabled = true;
  if (!options.estimator.empty()) settings.estimator = options.estimator;
  return settings;
}

/// A stage.json holds scores, so it is a part of its own in the inventory.
std::string figures_part(const std::string& stage) { return stage + " figures"; }

class Run {
 public:
  /// Reads and checks all that the run is given, and writes nothing.
  Run(const RunOptions& options, const Settings& settings)
      : options_(options), state_(open_inputs(options, settings), settings), scores_(open_ground_truth(options)) {
    check_stages(options, state_);
    restore_saved_runs(options, state_.map);
    take_given_matches(options, state_);
    state_.anchors = read_anchors(options.anchors, recording_paths(options.inputs).front(), options.input,
                                  state_.recordings, state_.map);
    check_executor(options.executor);
    check_output_place(options);
  }

  std::string execute() {
    open_folder();
    timings_["open"] = watch_.seconds();
    try {
      for (const PlannedStage& planned : plan_.stages) run_stage(planned);
    } catch (const WriteError&) {
      throw;
    } catch (const std::runtime_error& error) {
      write_failure(error);
      throw;
    }
    return write_results();
  }

 private:
  /// Afterwards the folder holds the new manifest, and of an earlier run only what agrees with it.
  void open_folder() {
    work_.emplace(options_.output);
    inventory_.emplace(options_.output, *work_);
    check_room_for_run(options_, state_, *inventory_);
    const std::vector<RecordingHashes> hashes = hash_recordings(state_.recordings);
    choose_front_ends(state_);
    plan_ = plan_run(state_, hashes, options_.until);
    runner_.emplace(options_, plan_, *work_, *inventory_);

    const std::string manifest = json_text(manifest_json(options_, state_, hashes));
    const std::string truth = scores_.hash_of_truth();
    results_key_ = hash_fields(plan_.stages.back().key, manifest, truth);
    std::map<std::string, std::string> keys{{"results", results_key_}, {"report", results_key_}};
    for (const auto& [stage, key] : plan_.stages)
      keys.insert({{stage->name, key}, {figures_part(stage->name), results_key_}});
    if (inventory_->has("manifest")) log_info("resuming in {}: what still holds is reused", options_.output.string());

    write_file(work_->drafts() / "manifest.json", manifest);  // First, so that a full disk costs no earlier result.
    write_file(work_->drafts() / "log.txt", "");
    runner_->salvage_outdated_stages();
    inventory_->withdraw_all_but(keys);
    inventory_->publish("manifest", {});
    log_.copy_to(options_.output / "log.txt");
  }

  void run_stage(const PlannedStage& planned) {
    const Stopwatch watch;
    const std::string name = planned.stage->name;
    const StageResult result = runner_->advance(planned, state_);
    Json figures = Json::parse(result.figures);
    std::string gist = "done";
    if (figures.contains("reprojection")) {
      reprojection_ = figures["reprojection"];
      gist = fmt::format("{} frames, {} points", figures["frames_posed"].dump(), reprojection_["points"].dump());
      gist += scores_.score(name, state_.map, figures, state_.covariances);
    }
    write_json(work_->drafts() / planned.stage->folder() / kFiguresName, figures);
    inventory_->publish(figures_part(name), results_key_);
    timings_[name] = watch.seconds();
    if (result.reused) reused_.push_back(name);
    log_info("{}: {} ({})", name, gist, result.reused ? "reused" : fmt::format("{:.1f} s", watch.seconds()));
  }

  std::string write_results() {
    const std::filesystem::path drafts = work_->drafts();
    write_final_models(drafts, state_.map, state_.input() == Stage::Input::kImages);
    for (const Stage* stage : all_stages()) {
      if (stage->write_results != nullptr) stage->write_results(state_, drafts);
    }
    Json metrics{{"format_version", kRunFormatVersion}, {"reprojection", reprojection_}};
    scores_.conclude(metrics);
    const Json summary = summary_json(state_, plan_.reaches_final_poses, log_.warnings());
    write_json(drafts / "metrics.json", metrics);
    publish_results(summary, true);
    work_->clear();
    return describe_result(summary, metrics, options_.output);
  }

  void write_failure(const std::runtime_error& error) {
    log_detail("error: {}", error.what());
    work_->discard_drafts();
    if (dynamic_cast<const ReconstructionError*>(&error) != nullptr) work_->clear();  // It would fail again.
    publish_results(failure_json(state_, error.what(), log_.warnings()), false);
  }

  /// What tells of a failure gets no key, so that the next run removes it at once.
  void publish_results(const Json& summary, bool succeeded) {
    const std::string key = succeeded ? results_key_ : std::string();
    const std::filesystem::path drafts = work_->drafts();
    write_json(drafts / "summary.json", summary);
    inventory_->publish("results", key);
    write_file(drafts / "report.html", report_of_run(options_, state_, scores_.latest(), state_.dense));
    if (succeeded)
      write_json(drafts / "timings.json", {{"total_s", watch_.seconds()}, {"stages_s", timings_}, {"reused", reused_}});
    inventory_->publish("report", key);
  }

  Stopwatch watch_;
  LogCapture log_;
  const RunOptions& options_;
  RunState state_;
  RunScores scores_;
  RunPlan plan_;
  std::optional<WorkFolder> work_;
  std::optional<Inventory> inventory_;
  std::optional<StageRunner> runner_;
  std::string results_key_;
  Json reprojection_ = reprojection_json({}, 0);  ///< After the latest stage.
  Json timings_;
  std::vector<std::string> reused_;
};

}  // namespace

std::vector<std::string> stage_names() {
  std::vector<std::string> names;
  for (const Stage* stage : all_stages()) names.emplace_back(stage->name);
  return names;
}

std::string run_reconstruction(const RunOptions& options) {
  try {
    return Run(options, settings_of(options)).execute();
  } catch (const WriteError& error) {
    if (error.code() != std::errc::no_space_on_device && error.code().value() != EDQUOT) throw;
    throw InputError(options.output, "cannot be written: " + error.code().message(),
                     "Free some space and run the same command again: finished work is kept");
  }
}

}  // namespace cairn
