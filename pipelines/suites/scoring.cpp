#include "pipelines/suites/scoring.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/lists.h"
#include "eval/present/comparison_text.h"
#include "io/datasets/ground_truth.h"
#include "io/text/json_file.h"
#include "io/trajectories/covariance_file.h"
#include "pipelines/suites/metrics.h"
#include "pipelines/suites/planning.h"

namespace cairn {
namespace {

constexpr std::size_t kDrawnTrialPoses = 500;

/// What an input's trajectories are held against.
struct TrialReference {
  Trajectory truth;
  std::optional<Trajectory> frames;  ///< Their times and names, if cairn can read the input.
  std::optional<Rigid3> cam_from_imu;
};

/// A second camera or an IMU that cairn refuses need not keep it from listing the frames.
std::optional<Recording> recording_if_readable(const std::filesystem::path& path, InputOptions options) {
  for (const char* sensors : {"", "mono"}) {
    options.sensors = sensors;
    try {
      if (!path.empty()) return open_recording(path, options);
    } catch (const InputError&) {
      continue;
    }
  }
  return std::nullopt;
}

TrialReference load_trial_reference(const InputFiles& files) {
  InputOptions options;
  options.calibration = files.calibration;
  options.imu_file = files.imu;
  options.frames = files.frames;
  const std::optional<Recording> recording = recording_if_readable(files.path, options);
  if (!recording) return {read_trajectory(files.ground_truth), {}, {}};
  TrialReference reference{read_ground_truth(files.ground_truth, files.path, options), {}, {}};
  Trajectory& frames = reference.frames.emplace();
  for (const FrameSource& frame : recording->frames) {
    frames.poses.push_back({frame.time_ns, {}});
    frames.names.push_back(frame.images[0].name);
  }
  if (recording->imu && recording->imu->calibration.has_extrinsics)
    reference.cam_from_imu = recording->imu->calibration.rig_from_imu;
  return reference;
}

Trajectory read_trial_estimate(const Trial& trial, const TrialReference& reference) {
  Trajectory estimate = read_trajectory_file(trial.trajectory).trajectory;
  if (trial.entry->kind == SuiteEntry::Kind::kCairn && reference.frames) estimate.names.clear();  // Times are exact.
  if (!trial.entry->poses_of_imu) return estimate;
  if (!reference.cam_from_imu || !estimate.has_rotations)
    throw InputError("poses of the IMU need orientations, and an input whose calibration places the IMU.");
  const Rigid3 imu_from_cam = reference.cam_from_imu->inverse();
  for (StampedPose& pose : estimate.poses) pose.world_from_cam = pose.world_from_cam * imu_from_cam;
  return estimate;
}

/// Of the frames where they are known: a ground truth may reach beyond them, or cover only their two ends.
double trial_coverage(const TrialReference& reference, const Trajectory& estimate, const Evaluation& evaluation) {
  if (!reference.frames || evaluation.paired_by == PairedBy::kRow) return evaluation.coverage;
  PairingOptions pairing;
  pairing.max_time_diff_s = evaluation.options.pairing.max_time_diff_s;
  return associate(*reference.frames, estimate, evaluation.paired_by, pairing, {}).coverage;
}

/// Notes a poor verdict, and returns the alignment that suits the run's units.
AlignMode consult_run_summary(Trial& trial) {
  const Json summary = read_json(trial.trajectory / "summary.json");
  const Json reason = json_at(summary, "/reasons/0");
  if (json_at(summary, "/verdict") == "poor" && reason.is_string())
    trial.note = "cairn's verdict is poor: " + reason.get<std::string>();
  return json_at(summary, "/units") == "metres" ? AlignMode::kSe3 : AlignMode::kSim3;
}

void keep_trial_paths(const Evaluation& evaluation, Trial& trial) {
  for (const std::size_t i : spread_indices(evaluation.pairs.size(), kDrawnTrialPoses)) {
    trial.path.push_back(evaluation.pairs.estimate[i].translation);
  }
  for (const std::size_t i : spread_indices(evaluation.reference_path.size(), kDrawnTrialPoses)) {
    trial.true_path.push_back(evaluation.reference_path[i]);
  }
}

void measure_trial(Trial& trial, const TrialReference& reference) {
  const SuiteScoring& scoring = trial.entry->scoring;
  const Trajectory estimate = read_trial_estimate(trial, reference);
  const bool ran_cairn = trial.entry->kind == SuiteEntry::Kind::kCairn;
  EvalOptions options;
  options.align = scoring.align.value_or(ran_cairn ? consult_run_summary(trial) : AlignMode::kSe3);
  options.step = scoring.step;
  options.pairing = scoring.pairing;
  options.diagnose = !ran_cairn;  // Another system's conventions may be misread, which would be unfair to it.
  const Evaluation evaluation = evaluate(reference.truth, estimate, options, covariances_in_folder(trial.trajectory));
  if (!std::isfinite(evaluation.ate.translation.statistics.rmse)) throw InputError("its error is not finite.");
  const double coverage = trial_coverage(reference, estimate, evaluation);
  const Json json = to_json(evaluation);
  for (const BenchMetric& metric : kBenchMetrics) {
    if (metric.pointer == nullptr) continue;
    if (const Json figure = json_at(json, metric.pointer); figure.is_number()) trial.figures[metric.key] = figure;
  }
  trial.figures[kCoverageKey] = 100 * coverage;
  trial.status = coverage < scoring.min_coverage ? TrialStatus::kPartial : TrialStatus::kComplete;
  trial.method = describe_method(options);
  if (!evaluation.suggested_flags.empty()) trial.note = "cairn eval would suggest " + evaluation.suggested_flags;
  keep_trial_paths(evaluation, trial);
}

TrialStatus status_of_failed_job(JobOutcome outcome) {
  if (outcome == JobOutcome::kCrashed) return TrialStatus::kCrashed;
  if (outcome == JobOutcome::kTimedOut) return TrialStatus::kTimedOut;
  return outcome == JobOutcome::kLost ? TrialStatus::kLost : TrialStatus::kFailed;
}

/// Says whether there should be a trajectory to score. If not, the trial has its status.
bool settle_trial_job(Trial& trial) {
  if (!trial.files.problem.empty()) {
    trial.note = trial.files.problem;
    return false;
  }
  if (!trial.job || !trial.result) {
    if (is_present(trial.trajectory)) return true;
    trial.note = describe_absence(trial.entry->trajectory, *trial.input, trial.seed);
    return false;
  }
  const JobResult& result = *trial.result;
  trial.figures = {{kTimeKey, result.wall_time_s}, {kMemoryKey, result.peak_memory_mb}};
  if (result.outcome == JobOutcome::kSucceeded) return true;
  trial.status = status_of_failed_job(result.outcome);
  trial.note =
      trial.entry->kind == SuiteEntry::Kind::kCairn ? describe_cairn_failure(*trial.job, result) : describe(result);
  return false;
}

}  // namespace

void score_trials(std::vector<Trial>& trials, const BenchFolder& folder) {
  const SuiteInput* input = nullptr;
  std::map<std::filesystem::path, TrialReference> references;  // Of one input at a time.
  for (Trial& trial : trials) {
    if (std::exchange(input, trial.input) != trial.input) references.clear();
    try {
      if (settle_trial_job(trial)) {
        if (!references.contains(trial.files.path)) references[trial.files.path] = load_trial_reference(trial.files);
        measure_trial(trial, references[trial.files.path]);
      }
    } catch (const InputError& error) {
      trial.status = TrialStatus::kFailed;
      trial.note = fmt::format("it cannot be scored: {}", error.what());
    }
    trial.note = folder.without_path(trial.note);
    if (trial.status != TrialStatus::kMissing) trial.figures.try_emplace(kCoverageKey, 0);
  }
}

}  // namespace cairn
