#include "eval/trajectory/evaluate.h"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "base/error.h"
#include "base/lists.h"
#include "base/parallel.h"
#include "eval/trajectory/diagnosis.h"
#include "eval/trajectory/rpe_steps.h"
#include "eval/trajectory/timeline.h"

namespace cairn {
namespace {

constexpr double kCoverageToWarn = 0.5;
constexpr std::size_t kDrawnReferencePoses = 4000;
/// Sim(3) is suggested if the scale is off by this much and fitting it divides the error by the factor.
constexpr double kScaleErrorToWarnPercent = 10;
constexpr double kScaleGainToWarn = 3;
/// Sums and differences of times up to this (the year 2096) fit 64-bit nanoseconds.
constexpr double kLatestTimeS = 4e9;

void check_trajectory(std::string_view side, const Trajectory& trajectory, std::int64_t offset_ns) {
  if (trajectory.poses.empty()) throw InputError(fmt::format("the {} has no poses.", side));
  const double first_s = to_seconds(trajectory.poses.front().time_ns);
  const double last_s = to_seconds(trajectory.poses.back().time_ns);
  for (const double time_s : {first_s, last_s, first_s + to_seconds(offset_ns), last_s + to_seconds(offset_ns)}) {
    if (std::abs(time_s) <= kLatestTimeS && last_s - first_s <= kLatestTimeS / 2) continue;
    throw InputError(
        fmt::format("the {}'s times ({:.6g} to {:.6g} s, offset {:.6g} s) are too large. Check their unit.", side,
                    first_s, last_s, to_seconds(offset_ns)));
  }
}

void check_eval_options(const Trajectory& reference, const Trajectory& estimate, const EvalOptions& options) {
  const auto require = [](bool holds, const char* message) {
    if (!holds) throw InputError(message);
  };
  const RpeStep& step = options.step;
  const Corrections& given = options.corrections;
  require(step.delta > 0 && std::isfinite(step.delta), "--delta must be above zero.");
  require(step.unit != DeltaUnit::kFrames || step.delta == std::floor(step.delta),
          "--delta in frames must be a whole number. For other units, give --delta-unit.");
  require(step.unit != DeltaUnit::kDegrees || estimate.has_rotations,
          "--delta-unit degrees needs orientations, and the estimate has positions only.");
  require(step.unit != DeltaUnit::kSeconds || reference.has_times || estimate.has_times,
          "--delta-unit seconds needs times. Give --ref-times or --times.");
  require(options.align_first == 0 || (options.align != AlignMode::kNone && options.align != AlignMode::kOrigin),
          "--align-first needs --align se3, sim3 or yaw.");
  require(
      reference.has_rotations || !(given.reference.invert || given.body_from_cam || options.estimated.body_transform),
      "--invert reference and --body-transform need orientations, and the reference has positions only.");
  require(estimate.has_rotations || !given.estimate.invert,
          "--invert estimate needs orientations, and the estimate has positions only.");
  require(!options.pairing.max_gap_s || options.pairing.interpolate, "--max-gap needs --interpolate.");
}

/// `given`, with the `kinds` of correction taken from `found`.
Corrections adopt_corrections(Corrections given, const Corrections& found, const CorrectionKinds& kinds) {
  if (kinds.time_offset) given.time_offset_ns = found.time_offset_ns;
  if (kinds.body_transform) given.body_from_cam = found.body_from_cam;
  for (const auto side : {&Corrections::reference, &Corrections::estimate}) {
    if (kinds.invert) (given.*side).invert = (found.*side).invert;
    if (kinds.swap_quaternion) (given.*side).swap_quaternion = (found.*side).swap_quaternion;
  }
  return given;
}

TrajectoryAlignment align_in_place(PosePairs& pairs, AlignMode mode, int first) {
  TrajectoryAlignment alignment = align_trajectories(pairs, mode, first);
  for (Rigid3& pose : pairs.estimate) pose = alignment.reference_from_estimate.move(pose);
  return alignment;
}

std::string brief_errors(const PoseErrors& errors) {
  std::string position = fmt::format("{:.4g} m", errors.translation.statistics.rmse);
  if (errors.rotation_deg.empty()) return position;
  return fmt::format("{} and {:.3g} deg", position, errors.rotation_deg.statistics.rmse);
}

/// Records what `better` would change and the errors that it would give, if it differs from what was applied.
void suggest_corrections(const Trajectory& reference, const Trajectory& estimate, const Corrections& better,
                         Evaluation& result) {
  const EvalOptions& options = result.options;
  std::string flags = flags_between(options.corrections, better);
  if (flags.empty()) return;
  PairingOptions pairing = options.pairing;
  const bool falls_between_poses = better.time_offset_ns != options.corrections.time_offset_ns &&
                                   to_seconds(usual_step_ns(reference.poses)) > pairing.max_time_diff_s;
  if (falls_between_poses && !std::exchange(pairing.interpolate, true)) flags += " --interpolate";
  PosePairs pairs = associate(reference, estimate, result.paired_by, pairing, better).pairs;
  if (pairs.size() == 0) return;
  align_in_place(pairs, options.align, options.align_first);
  result.suggested_flags = flags;
  result.warnings.push_back(fmt::format("it seems that {}. The ATE would be {} with: {}",
                                        explain_corrections(options.corrections, better),
                                        brief_errors(absolute_errors(pairs)), flags));
}

void suggest_scale(Evaluation& result) {
  const std::optional<double> error_percent = result.scale_error_percent();
  const AlignMode mode = result.options.align;
  if (mode == AlignMode::kSim3 || !error_percent || std::abs(*error_percent) < kScaleErrorToWarnPercent) return;
  PosePairs scaled = result.pairs;
  align_in_place(scaled, AlignMode::kSim3, result.options.align_first);
  const PoseErrors errors = absolute_errors(scaled);
  if (kScaleGainToWarn * errors.translation.statistics.rmse > result.ate.translation.statistics.rmse) return;
  result.suggested_flags = "--align sim3";
  result.warnings.push_back(
      fmt::format("the estimate is {:.4g} times the reference's size. If its scale is arbitrary, as a single "
                  "camera's is, the ATE would be {} with: {}",
                  1 + *error_percent / 100, brief_errors(errors), result.suggested_flags));
}

[[noreturn]] void fail_without_common_times(const Trajectory& reference, const Trajectory& estimate,
                                            const Evaluation& result) {
  const std::int64_t offset_ns = result.options.corrections.time_offset_ns;
  const double reference_from = to_seconds(reference.poses.front().time_ns);
  const double reference_to = to_seconds(reference.poses.back().time_ns);
  const double estimate_from = to_seconds(estimate.poses.front().time_ns + offset_ns);
  const double estimate_to = to_seconds(estimate.poses.back().time_ns + offset_ns);
  std::string remedy = estimate_from < reference_to && reference_from < estimate_to
                           ? "Give --interpolate or a larger --max-time-diff."
                           : "Check that they are the same recording, then give --time-offset or --time-unit.";
  if (!result.suggested_flags.empty()) remedy = "But " + result.warnings.back();
  throw InputError(fmt::format(
      "no common times within {} s: the reference runs from {:.3f} to {:.3f} s, the estimate from {:.3f} to {:.3f} s. "
      "{}",
      result.options.pairing.max_time_diff_s, reference_from, reference_to, estimate_from, estimate_to, remedy));
}

void warn_of_weak_scores(Evaluation& result) {
  const TrajectoryAlignment& alignment = result.alignment;
  const EvalOptions& options = result.options;
  std::vector<std::string>& warnings = result.warnings;
  if (result.coverage < kCoverageToWarn) {
    warnings.push_back(fmt::format("the estimate covers only {:.1f} % of the reference.", 100 * result.coverage));
  }
  if (alignment.motionless && options.align != AlignMode::kNone && options.align != AlignMode::kOrigin) {
    warnings.emplace_back("a path does not move, so no scale is fitted and positions do not fix the alignment's turn.");
  } else if (alignment.free_roll) {
    const std::string effect = alignment.roll_to_orientations_deg > 0
                                   ? fmt::format(" About {:.2f} deg of the ATE's rotation may be that roll.",
                                                 alignment.roll_to_orientations_deg)
                                   : " The roll is taken from the orientations.";
    warnings.push_back("the path is straight, so its positions leave the alignment's roll about it free." +
                       (result.pairs.has_rotations ? effect : ""));
  }
  if (result.rpe.translation.empty()) {
    warnings.push_back(fmt::format("the estimate has no step of {} {}, so there is no RPE. See --delta.",
                                   options.step.delta, name_of(options.step.unit)));
  }
}

void score_pairs(const Trajectory& reference, Evaluation& result) {
  const EvalOptions& options = result.options;
  result.alignment = align_in_place(result.pairs, options.align, options.align_first);
  const bool lists_photos = !reference.names.empty() && result.paired_by != PairedBy::kTime;
  const std::size_t listed = lists_photos ? std::max(reference.poses.size(), result.pairs.size()) : result.pairs.size();
  const std::array<std::function<void()>, 4> metrics = {
      [&] { result.ate = absolute_errors(result.pairs); },
      [&] { result.rpe = relative_errors(result.pairs, choose_rpe_steps(result.pairs, options.step)); },
      [&] { result.drift = kitti_drift(result.pairs); },
      [&] { result.auc = pairwise_auc(result.pairs, listed - result.pairs.size()); }};
  parallel_for(metrics.size(), [&](std::size_t i) { metrics[i](); });
  for (const std::size_t i : spread_indices(reference.poses.size(), kDrawnReferencePoses)) {
    result.reference_path.push_back(options.corrections.reference_pose(reference.poses[i].world_from_cam).translation);
  }
}

}  // namespace

std::optional<double> Evaluation::scale_error_percent() const {
  if (!alignment.best_scale) return std::nullopt;
  return 100 * (1 / *alignment.best_scale - 1);
}

Evaluation evaluate(const Trajectory& reference, const Trajectory& estimate, const EvalOptions& options,
                    std::span<const StampedCovariance> covariances) {
  check_trajectory("reference", reference, 0);
  check_trajectory("estimate", estimate, options.corrections.time_offset_ns);
  check_eval_options(reference, estimate, options);
  Evaluation result;
  result.options = options;
  result.reference_poses = reference.poses.size();
  result.estimate_poses = estimate.poses.size();
  result.has_times = reference.has_times || estimate.has_times;
  result.paired_by = choose_pairing(reference, estimate, options);

  const bool searches = options.diagnose || options.estimated.any();
  const Corrections best = searches ? diagnose(reference, estimate, result.paired_by, options) : options.corrections;
  result.options.corrections = adopt_corrections(options.corrections, best, options.estimated);
  Association association =
      associate(reference, estimate, result.paired_by, options.pairing, result.options.corrections);
  result.pairs = std::move(association.pairs);
  result.coverage = association.coverage;
  result.warnings = std::move(association.warnings);
  if (options.diagnose) suggest_corrections(reference, estimate, best, result);
  if (result.pairs.size() == 0) fail_without_common_times(reference, estimate, result);

  if (!covariances.empty()) {
    result.nees =
        score_covariances(result.pairs, association.estimate_stamps_ns, covariances, options.align, result.warnings);
  }
  score_pairs(reference, result);
  if (options.diagnose && result.suggested_flags.empty()) suggest_scale(result);
  warn_of_weak_scores(result);
  return result;
}

}  // namespace cairn
