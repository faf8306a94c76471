#include "eval/trajectory/relations.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/statistics.h"
#include "io/datasets/time_lists.h"
#include "io/text/table.h"
#include "io/text/text.h"

namespace cairn {
namespace {

Json relation_statistics(const std::vector<double>& errors) {
  const Eigen::Map<const Eigen::ArrayXd> values(errors.data(), count_of(errors));
  return {{"mean", values.mean()},
          {"std", std::sqrt((values - values.mean()).square().mean())},
          {"median", median(errors)},
          {"rmse", std::sqrt(values.square().mean())},
          {"max", values.maxCoeff()}};
}

}  // namespace

bool is_relations_file(const std::filesystem::path& path) { return lower_case_extension(path) == ".relations"; }

Json score_relations(const std::filesystem::path& relations, const Trajectory& estimate, double max_time_diff_s) {
  const Table table(relations);
  std::vector<double> shifts_m;
  std::vector<double> turns_deg;
  for (const TableRow& row : table) {
    row.require(8, "t1 t2 x y z roll pitch yaw");
    const auto pose_at = [&](std::size_t column) {
      return nearest_in_time(estimate.poses, row.time_ns(column, TimeUnit::kSeconds), to_nanoseconds(max_time_diff_s));
    };
    const Rigid3 truth{rotation_of_angles({row.number(5), row.number(6), row.number(7)}),
                       {row.number(2), row.number(3), row.number(4)}};
    if (pose_at(0) == nullptr || pose_at(1) == nullptr) continue;
    const Rigid3 error = truth.inverse() * pose_at(0)->world_from_cam.inverse() * pose_at(1)->world_from_cam;
    shifts_m.push_back(error.translation.norm());
    turns_deg.push_back(to_degrees(so3_log(error.rotation).norm()));
  }
  if (shifts_m.empty())
    throw InputError(relations, "has no relation between two of the estimate's times",
                     "Give the run of the same log, or raise --max-time-diff");
  return {{"relations", shifts_m.size()},
          {"unpaired", table.size() - shifts_m.size()},
          {"translation", relation_statistics(shifts_m)},
          {"rotation_deg", relation_statistics(turns_deg)}};
}

std::string format_relation_scores(const Json& scores, const std::string& format) {
  if (format == "json") return json_text({{"format_version", 1}, {"estimates", scores}});
  if (format != "text") throw InputError("--format", "has only text and json for relations", "Choose one of those");
  std::string text;
  for (const Json& score : scores) {
    text += fmt::format("{}: {} relations, and {} without poses\n", score["name"].get<std::string>(),
                        score["relations"].dump(), score["unpaired"].dump());
    for (const auto& [key, title] : {std::pair{"translation", "translation (m)"}, {"rotation_deg", "rotation (deg)"}}) {
      text += fmt::format("  {:<16}", title);
      for (const auto& item : score[key].items())
        text += fmt::format(" {} {:.4f}", item.key(), item.value().get<double>());
      text += '\n';
    }
  }
  return text;
}

}  // namespace cairn
