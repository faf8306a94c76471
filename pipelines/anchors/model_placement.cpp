#include "pipelines/anchors/model_placement.h"

#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "io/trajectories/pose_json.h"

namespace cairn {
namespace {

Json residual_json(const ControlResidual& point) {
  Json json{{"name", point.name}, {"role", point.role}};
  if (point.marks > 0)
    json.update({{"residual_m", xyz_json(point.residual_m)},
                 {"marks", point.marks},
                 {"rmse_px", point.rmse_px},
                 {"wrong_marks", point.wrong_marks}});
  return json;
}

}  // namespace

Json to_json(const ModelPlacement& placement) {
  Json json{{"scale_from", placement.scale_from}, {"place_from", placement.place_from}};
  if (const std::optional<GpsFix>& origin = placement.origin) {
    json["east_north_up_origin"] = {{"latitude_deg", origin->latitude_deg},
                                    {"longitude_deg", origin->longitude_deg},
                                    {"altitude_m", origin->altitude_m}};
  }
  if (placement.positions > 0) {
    json.update({{"positions", placement.positions},
                 {"rmse_m", placement.rmse_m},
                 {"uncertainty", placement.uncertainty},
                 {"outliers", placement.outliers}});
  }
  for (const ControlResidual& point : placement.control) json["control_points"].push_back(residual_json(point));
  if (!placement.marker_family.empty())
    json["markers"] = {{"family", placement.marker_family}, {"sides_m", placement.marker_sides_m}};
  return json;
}

std::string describe_placement(const Json& placement) {
  if (placement.is_null()) return {};
  std::string text = fmt::format("scale from {}, place from {}", placement["scale_from"].get<std::string>(),
                                 placement["place_from"].get<std::string>());
  if (placement.contains("rmse_m")) {
    text += fmt::format(": {:.3g} m RMS from {} positions", placement["rmse_m"].get<double>(),
                        placement["positions"].get<std::size_t>() - placement["outliers"].size());
    if (!placement["outliers"].empty()) text += fmt::format(", without {} outliers", placement["outliers"].size());
  }
  for (const Json& point : placement.value("control_points", Json::array())) {
    text += fmt::format("\n    {} ({})", point["name"].get<std::string>(), point["role"].get<std::string>());
    if (point.contains("residual_m"))
      text += fmt::format(": {:+.3f} m", fmt::join(point["residual_m"].get<std::vector<double>>(), " "));
  }
  return "  " + text + "\n";
}

}  // namespace cairn
