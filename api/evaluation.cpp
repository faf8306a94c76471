#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/call.h"
#include "api/conversions.h"
#include "base/error.h"
#include "base/log.h"
#include "eval/present/comparison.h"

namespace cairn::api {
namespace {

EvalOptions internal_eval_options(const EvaluateOptions& given) {
  if (!std::isfinite(given.max_time_diff_s) || given.max_time_diff_s < 0) {
    throw cairn::InputError(fmt::format("max_time_diff_s is {}. Give 0 or more seconds.", given.max_time_diff_s));
  }
  EvalOptions options;
  options.align = parse_align_mode(given.align);
  options.step = {given.delta, parse_delta_unit(given.delta_unit), given.all_pairs};
  options.pairing.max_time_diff_s = given.max_time_diff_s;
  options.pairing.interpolate = given.interpolate;
  return options;
}

Trajectory checked_trajectory(const char* name, const std::vector<Pose>& poses) {
  Trajectory trajectory;
  for (std::size_t i = 0; i < poses.size(); ++i) {
    trajectory.poses.push_back({poses[i].time_ns, checked_pose(poses[i], name, i)});
    require_of(i == 0 || poses[i].time_ns > poses[i - 1].time_ns, name, i,
               "is not later than the pose before. Sort them by time");
  }
  return trajectory;
}

std::optional<Statistics> public_statistics(const ErrorSeries& series) {
  if (series.empty()) return std::nullopt;
  const ErrorStatistics& s = series.statistics;
  return Statistics{s.rmse, s.mean, s.median, s.std, s.min, s.max, s.sse};
}

Evaluation public_evaluation(const cairn::Evaluation& scored) {
  return {.pairs = scored.pairs.size(),
          .scale = scored.alignment.reference_from_estimate.scale,
          .ate = {public_statistics(scored.ate.translation), public_statistics(scored.ate.rotation_deg)},
          .rpe = {public_statistics(scored.rpe.translation), public_statistics(scored.rpe.rotation_deg)},
          .warnings = scored.warnings,
          .json = json_text(to_json(scored))};
}

}  // namespace

Evaluation evaluate(const std::filesystem::path& reference, const std::filesystem::path& estimate,
                    const EvaluateOptions& options) {
  Evaluation evaluation;
  serve({options.threads, options.log}, [&] {
    const Comparison comparison =
        compare_trajectory_files({reference, {}}, {{estimate, {}}}, internal_eval_options(options));
    evaluation = public_evaluation(comparison.estimates.front().evaluation);
  });
  return evaluation;
}

Evaluation evaluate(const std::vector<Pose>& reference, const std::vector<Pose>& estimate,
                    const EvaluateOptions& options) {
  Evaluation evaluation;
  serve({options.threads, options.log}, [&] {
    const Trajectory truth = checked_trajectory("reference", reference);
    evaluation = public_evaluation(
        cairn::evaluate(truth, checked_trajectory("estimate", estimate), internal_eval_options(options)));
    for (const std::string& warning : evaluation.warnings) log_warning("{}", warning);
  });
  return evaluation;
}

}  // namespace cairn::api
