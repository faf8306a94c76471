#include <nlohmann/json.hpp>

#include "eval/trajectory/evaluate.h"
#include "io/trajectories/pose_json.h"

namespace cairn {
namespace {

constexpr int kEvaluationFormatVersion = 1;

Json error_series_json(const ErrorSeries& series) {
  if (series.empty()) return nullptr;
  const ErrorStatistics& s = series.statistics;
  return {{"rmse", s.rmse}, {"mean", s.mean}, {"median", s.median}, {"std", s.std},
          {"min", s.min},   {"max", s.max},   {"sse", s.sse}};
}

Json pose_errors_json(const PoseErrors& errors) {
  return {{"translation", error_series_json(errors.translation)},
          {"rotation_deg", error_series_json(errors.rotation_deg)}};
}

Json alignment_json(const Evaluation& evaluation) {
  const Sim3& transform = evaluation.alignment.reference_from_estimate;
  Json json = {{"mode", name_of(evaluation.options.align)}, {"first", evaluation.options.align_first}};
  json.update(transform_json({transform.rotation, transform.translation}));
  json["free_roll"] = evaluation.alignment.free_roll;
  json["motionless"] = evaluation.alignment.motionless;
  return json;
}

Json drift_json(const std::vector<Drift>& drifts) {
  Json json;
  for (const Drift& drift : drifts) {
    Json entry = {{"translation_percent", drift.translation_percent},
                  {"rotation_deg_per_100m", drift.rotation_deg_per_100m},
                  {"segments", drift.segments}};
    if (drift.length_m == 0) {
      json = entry;
    } else {
      entry["length_m"] = drift.length_m;
      json["by_length"].push_back(entry);
    }
  }
  return json;
}

Json nees_statistics_json(const NeesStatistics& nees) {
  return {{"mean", nees.mean},
          {"median", nees.median},
          {"degrees_of_freedom", nees.freedoms},
          {"bounds", {nees.lower_bound, nees.upper_bound}},
          {"share_within", nees.share_within},
          {"share_above", nees.share_above}};
}

Json nees_json(const std::optional<Nees>& nees) {
  if (!nees) return nullptr;
  return {{"poses", nees->poses},
          {"alignment", name_of(nees->align)},
          {"pose", nees_statistics_json(nees->pose)},
          {"position", nees_statistics_json(nees->position)},
          {"rotation", nees_statistics_json(nees->rotation)}};
}

Json corrections_json(const Corrections& corrections) {
  const CorrectionFlags flags = spell_corrections(corrections);
  const std::optional<Rigid3>& body = corrections.body_from_cam;
  return {{"time_offset_s", to_seconds(corrections.time_offset_ns)},
          {"body_transform", body ? transform_json(*body) : Json()},
          {"invert", flags.invert},
          {"swap_quaternion", flags.swap_quaternion}};
}

}  // namespace

Json to_json(const Evaluation& evaluation) {
  const RpeStep& step = evaluation.options.step;
  const std::optional<double> scale_error = evaluation.scale_error_percent();
  Json auc;
  for (const PoseAuc& area : evaluation.auc) auc[std::to_string(area.threshold_deg)] = area.percent;
  return {{"format_version", kEvaluationFormatVersion},
          {"pairs", evaluation.pairs.size()},
          {"paired_by", name_of(evaluation.paired_by)},
          {"reference_poses", evaluation.reference_poses},
          {"estimate_poses", evaluation.estimate_poses},
          {"coverage", evaluation.coverage},
          {"alignment", alignment_json(evaluation)},
          {"scale", evaluation.alignment.reference_from_estimate.scale},
          {"scale_error_percent", scale_error ? Json(*scale_error) : Json()},
          {"ate", pose_errors_json(evaluation.ate)},
          {"rpe", pose_errors_json(evaluation.rpe)},
          {"rpe_steps",
           {{"delta", step.delta},
            {"unit", name_of(step.unit)},
            {"all_pairs", step.all_pairs},
            {"count", evaluation.rpe.translation.values.size()}}},
          {"drift", drift_json(evaluation.drift)},
          {"auc_percent", auc},
          {"nees", nees_json(evaluation.nees)},
          {"corrections", corrections_json(evaluation.options.corrections)},
          {"suggested_flags", evaluation.suggested_flags},
          {"warnings", evaluation.warnings}};
}

}  // namespace cairn
