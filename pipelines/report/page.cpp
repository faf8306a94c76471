#include <fmt/format.h>

#include "eval/present/plot.h"
#include "eval/present/svg_chart.h"
#include "pipelines/report/charts.h"
#include "pipelines/report/content.h"
#include "pipelines/report/markup.h"
#include "pipelines/report/scene_data.h"
#include "pipelines/run/run_summary.h"

namespace cairn {

// Embedded by CMakeLists.txt.
std::string_view three_script();
std::string_view three_orbit_script();
std::string_view three_licence();

std::string_view report_viewer_script();

namespace {

constexpr std::size_t kLeftOutListBytes = 2'000'000;
/// Fewer poses can be aligned exactly, so their ATE says nothing.
constexpr std::size_t kFewestScoredPoses = 3;

std::string length_html(const Json& length_m) { return length_m.is_number() ? length_text(length_m) : "–"; }

std::string measure_html(const Json& value, std::string_view unit) {
  return value.is_number() ? fmt::format("{:.3f}{}", value.get<double>(), unit) : "–";
}

std::string messages_html(const Json& messages, std::string_view style) {
  if (messages.empty()) return {};
  const auto item = [&](std::size_t i) { return "<li>" + value_html(messages[i]) + "\n"; };
  const auto [items, rest] = bounded_html(messages.size(), item, "summary.json");
  return fmt::format("<ul class=\"{}\">\n{}</ul>\n{}", style, items, rest);
}

std::string verdict_headline(const ReportContent& content) {
  const Json& verdict = content.summary["verdict"];
  if (verdict == "good") return "Every frame is in one model.";
  if (verdict == "partial") return "The model is usable, but some frames are not in it.";
  if (verdict == "poor") return "Do not rely on this model without checking it.";
  if (content.stages.empty()) return "The run stopped in its first stage.";
  return fmt::format("The run {} after the {} stage.", verdict == "failed" ? "could not go on" : "stopped",
                     escape_markup(std::prev(content.stages.end()).key()));
}

std::string verdict_html(const ReportContent& content) {
  return fmt::format("<div id=\"verdict\" class=\"{0}\">\n<h1><span>{0}</span> {1}</h1>\n{2}</div>\n{3}",
                     value_html(content.summary["verdict"]), verdict_headline(content),
                     messages_html(content.summary["reasons"], "reasons") +
                         messages_html(json_at(content.summary, "/repairs"), "reasons"),
                     messages_html(content.summary["warnings"], "warnings"));
}

/// Null unless it means something.
const Evaluation* telling_evaluation(const ReportContent& content) {
  return content.evaluation && content.evaluation->pairs.size() >= kFewestScoredPoses ? &*content.evaluation : nullptr;
}

std::string key_figures_html(const ReportContent& content) {
  const Json& summary = content.summary;
  std::string html;
  const auto add = [&](std::string_view figure, std::string_view label) {
    html += fmt::format("<div><b>{}</b>{}</div>\n", figure, label);
  };
  if (summary["models"].empty()) return {};
  add(value_html(summary["frames_posed"]) + " of " + value_html(summary["frames"]), "frames posed");
  const Json reprojection = reprojection_json(content.map, 0);
  add(value_html(reprojection["points"]), "points");
  if (content.has_images) {
    add(fmt::format("{:.2f} px", reprojection["mean_px"].get<double>()), "mean reprojection error");
    add(fmt::format("{:.1f}", reprojection["mean_track_length"].get<double>()), "images a point");
  }
  if (const Evaluation* evaluation = telling_evaluation(content)) {
    add(length_text(evaluation->ate.translation.statistics.rmse), "position error (ATE)");
  }
  if (content.searched_for_loops()) add(grouped_digits(content.loops("accepted").size()), "loops closed");
  add(value_html(summary["units"]), "units");
  return "<div class=\"figures\">\n" + html + "</div>\n";
}

/// JSON that cannot end its script element, or open a comment in it.
std::string script_safe_json(const Json& json) {
  std::string safe;
  for (const char c : json.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    if (c == '<') {
      safe += "\\u003c";
    } else {
      safe += c;
    }
  }
  return safe;
}

std::string viewer_scripts_html(const Json& scene) {
  return fmt::format(
      "<script id=\"scene\" type=\"application/json\">{}</script>\n<script>\n/*\n{}*/\n{}\n{}</script>\n"
      "<script>\n{}</script>\n",
      script_safe_json(scene), three_licence(), three_script(), three_orbit_script(), report_viewer_script());
}

std::string ate_by_stage_html(const Json& stages) {
  constexpr const char* kAte = "/metrics/ate/translation/rmse";
  double largest_m = 0;
  for (const Json& stage : stages) {
    if (const Json ate_m = json_at(stage, kAte); ate_m.is_number()) largest_m = std::max<double>(largest_m, ate_m);
  }
  std::string rows;
  for (const auto& [name, stage] : stages.items()) {
    const Json ate_m = json_at(stage, kAte);
    if (!ate_m.is_number() || json_at(stage, "/metrics/pairs") < kFewestScoredPoses) continue;
    const double percent = largest_m > 0 ? 100 * ate_m.get<double>() / largest_m : 0;
    rows += row_html({escape_markup(name), value_html(json_at(stage, "/metrics/pairs")),
                      value_html(json_at(stage, "/metrics/alignment/mode")), length_html(ate_m),
                      fmt::format(R"(<i class="bar" style="width:{:.1f}%"></i>)", percent),
                      length_html(json_at(stage, "/metrics/ate/translation/max")),
                      measure_html(json_at(stage, "/metrics/ate/rotation_deg/rmse"), "°"),
                      length_html(json_at(stage, "/metrics/rpe/translation/rmse"))});
  }
  if (rows.empty()) return rows;
  return table_html("ate", {"After stage", "Poses", "Alignment", "ATE", "", "Largest", "Rotation", "RPE"}, rows);
}

std::string accuracy_html(const ReportContent& content) {
  std::string table = ate_by_stage_html(content.stages);
  const Evaluation* evaluation = telling_evaluation(content);
  if (evaluation == nullptr) return table;
  return fmt::format(
      "<p class=\"note\">ATE is the distance from each camera to its true place, after aligning the two paths; RPE is "
      "the error of each step. Both are root mean squares{}.</p>\n{}{}<div class=\"plot\">{}</div>\n",
      content.map.recordings.size() > 1 ? ", over the first input" : "", table,
      messages_html(evaluation->warnings, "note"), plot_svg({"ground truth", {{"Trajectory", *evaluation}}}));
}

/// A scrolling table of some keys of a list's objects.
std::string listing_html(const Json& list, const std::vector<std::string_view>& titles,
                         const std::vector<const char*>& keys, std::string_view file,
                         std::size_t max_bytes = kReportListBytes) {
  if (list.empty()) return {};
  const auto row = [&](std::size_t i) {
    std::vector<std::string> cells(keys.size());
    std::ranges::transform(keys, cells.begin(),
                           [&](const char* key) { return value_html(list[i].value(key, Json())); });
    return row_html(cells);
  };
  const auto [rows, rest] = bounded_html(list.size(), row, file, max_bytes);
  return table_html("long", titles, rows) + rest;
}

std::string frame_names_html(const Json& names, std::string_view title) {
  if (names.empty()) return {};
  return fmt::format("<details><summary>{}: {}</summary>\n{}</details>\n", title, grouped_digits(names.size()),
                     messages_html(names, "names"));
}

std::string models_html(Json models) {
  if (models.size() < 2) return {};
  for (std::size_t i = 0; i < models.size(); ++i) models[i]["name"] = i == 0 ? Json("0 (main)") : Json(i);
  return listing_html(models, {"Model", "Frames", "Points"}, {"name", "frames", "points"}, "summary.json");
}

std::string frames_html(const ReportContent& content) {
  const Json& summary = content.summary;
  std::string doubted;
  for (const Json& doubt : json_at(summary, "/doubts"))
    doubted += frame_names_html(doubt["frames"], fmt::format("In doubt ({})", value_html(doubt["kind"])));
  return (summary["models"].empty() ? "" : frame_strips_html(content.map, content.doubted_frames())) +
         models_html(summary["models"]) +
         listing_html(summary["left_out"], {"Left out", "Reason"}, {"name", "reason"}, "summary.json",
                      kLeftOutListBytes) +
         frame_names_html(json_at(summary, "/interpolated"), "Posed by interpolation") +
         frame_names_html(json_at(summary, "/posed_by_imu"), "Posed by the IMU alone") + doubted;
}

std::string loops_html(const ReportContent& content) {
  const std::string file = fmt::format("stages/{}/stage.json", content.loop_stage_name());
  if (!content.searched_for_loops()) return {};
  const Json accepted = content.loops("accepted");
  const Json rejected = content.loops("rejected");
  return fmt::format("<p class=\"note\">Places seen twice: {} accepted, {} rejected.</p>\n",
                     grouped_digits(accepted.size()), grouped_digits(rejected.size())) +
         listing_html(accepted, {"Accepted", "With", "Inliers"}, {"a", "b", "inliers"}, file) +
         listing_html(rejected, {"Rejected", "With", "Inliers", "Reason"}, {"a", "b", "inliers", "reason"}, file);
}

std::string stages_html(const Json& stages, bool has_images) {
  std::string rows;
  for (const auto& [name, stage] : stages.items()) {
    rows += row_html(
        {escape_markup(name), value_html(json_at(stage, "/frames_posed")),
         value_html(json_at(stage, "/reprojection/points")),
         measure_html(has_images ? json_at(stage, "/reprojection/mean_px") : Json(), " px"),
         facts_html(stage, {"format_version", "stage", "frames_posed", "reprojection", "metrics", "metrics_before"})});
  }
  return rows.empty() ? rows : table_html("stages", {"Stage", "Frames", "Points", "Mean error", "Details"}, rows);
}

std::string lenses_html(const Map& map) {
  constexpr std::array kSources{"given", "EXIF", "a guess", "given", "given, then corrected"};
  Json lenses = Json::array();
  for (const auto& [lens, cam_from_rig, source, readout_s, zoom_of] : map.cameras) {
    if (zoom_of != kNone) continue;
    lenses.push_back({{"number", lenses.size()},
                      {"lens", camera_model_name(lens.model)},
                      {"size", fmt::format("{} × {}", lens.width, lens.height)},
                      {"focal", fmt::format("{:.1f} px", lens.focal())},
                      {"source", kSources.at(static_cast<std::size_t>(source))}});
  }
  return listing_html(lenses, {"Camera", "Lens", "Image", "Focal length", "Calibration"},
                      {"number", "lens", "size", "focal", "source"}, "cameras.json");
}

std::string occupancy_html(const std::string& png) {
  constexpr std::size_t kMostBytes = 6'000'000;
  if (png.size() > kMostBytes) return "<p class=\"note\">It is too large for this page: see map.png.</p>\n";
  return png.empty() ? ""
                     : fmt::format(R"(<img class="map" alt="The occupancy map" src="data:image/png;base64,{}">)",
                                   base64_text(png));
}

/// Ends with whatever the summary says that has no place of its own.
std::string setup_html(const ReportContent& content) {
  return listing_html(json_at(content.manifest, "/recordings"), {"Input layout", "Frames", "Hash"},
                      {"layout", "frames", "xxh3"}, "manifest.json") +
         (content.has_images ? lenses_html(content.map) : "") + "<p>" +
         facts_html(content.summary,
                    {"format_version", "verdict", "reasons", "doubts", "repairs", "units", "frames", "frames_posed",
                     "models", "left_out", "interpolated", "posed_by_imu", "warnings"}) +
         "</p>\n";
}

}  // namespace

std::string report_html(const ReportContent& content) {
  const Json scene = scene_json(content);
  const std::string title = escape_markup(content.title);
  std::string html =
      page_start_html(fmt::format("{}: {} · cairn", title, value_html(content.summary["verdict"])), true);
  html += fmt::format("<header><b>cairn</b> {}</header>\n", title);
  html += verdict_html(content) + key_figures_html(content);
  if (!scene.empty()) html += "<div id=\"viewer\"><noscript><p>The 3D view needs JavaScript.</p></noscript></div>\n";
  html += section_html("Map", occupancy_html(content.map_png));
  html += section_html("Accuracy against the ground truth", accuracy_html(content));
  html += section_html("Frames", frames_html(content));
  html += section_html("Loops", loops_html(content));
  html += section_html("Features and tracks", map_charts_html(content.map));
  html += section_html("Stages", stages_html(content.stages, content.has_images));
  html += section_html("Inputs and cameras", setup_html(content));
  html +=
      fmt::format("<footer>cairn {}, seed {}. The JSON files beside this page hold these figures in full.</footer>\n",
                  value_html(json_at(content.manifest, "/program_version")), json_at(content.manifest, "/seed").dump());
  html += "</main>\n";
  if (!scene.empty()) html += viewer_scripts_html(scene);
  html += "</html>\n";
  return html;
}

}  // namespace cairn
