#include "pipelines/run/run_scores.h"

#include "base/error.h"
#include "base/log.h"
#include "scene/map_queries.h"
#include "store/binary_archive.h"

namespace cairn {

std::string RunScores::hash_of_truth() const {
  BinaryWriter file;
  file.optional(truth_, [&](const Trajectory& truth) {
    file.list(truth.poses, [&](const StampedPose& pose) { file(pose.time_ns, pose.world_from_cam); });
  });
  return file.hash();
}

std::string RunScores::score(const std::string& stage, const Map& map, Json& figures,
                             std::span<const StampedCovariance> covariances) {
  constexpr double kMaxTimeDiffS = 0.02;
  if (!truth_) return {};
  EvalOptions options;
  options.align = map.metric ? AlignMode::kSe3 : AlignMode::kSim3;
  options.pairing.max_time_diff_s = kMaxTimeDiffS;
  options.diagnose = false;
  Trajectory estimate = trajectory_of(map, 0);
  estimate.names.clear();  // The truth already has the frames' times.
  try {
    const Evaluation& evaluation = latest_.emplace(evaluate(*truth_, estimate, options, covariances));
    if (!by_stage_.empty()) figures["metrics_before"] = by_stage_.back();
    figures["metrics"] = by_stage_[stage] = to_json(evaluation);
    failure_.clear();
    return fmt::format(", ATE {:.4g} m", evaluation.ate.translation.statistics.rmse);
  } catch (const InputError& error) {
    failure_ = error.what();
    latest_.reset();
    return {};
  }
}

void RunScores::conclude(Json& metrics) const {
  metrics["stages"] = by_stage_;
  if (!by_stage_.empty()) metrics["final"] = by_stage_.back();
  if (!failure_.empty()) log_warning("the ground truth could not be used: {}", failure_);
}

}  // namespace cairn
