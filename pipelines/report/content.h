#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "eval/trajectory/evaluate.h"
#include "io/images/thumbnail.h"
#include "pipelines/report/mesh_preview.h"
#include "pipelines/stages/stages.h"
#include "scene/map.h"
#include "scene/point_cloud.h"

namespace cairn {

/// All that a report shows. Its text may hold any bytes.
struct ReportContent {
  explicit ReportContent(const Map& shown) : map(shown) {}

  const Map& map;
  std::string title;
  Json summary;                        ///< summary.json
  Json stages = Json::object();        ///< Each finished stage's stage.json, by name and in order.
  Json manifest = Json::object();      ///< manifest.json
  std::vector<int> exif_orientations;  ///< One a frame, or none.
  std::optional<Evaluation> evaluation;
  const PointCloud* dense = nullptr;  ///< In the main model's world.
  const MeshPreview* preview = nullptr;
  std::span<const Thumbnail> thumbnails;
  bool has_images = true;
  bool is_planar = false;
  std::string map_png;  ///< A laser's occupancy map, or empty.

  /// The loops stage's list of "accepted" or "rejected" loops, which may be empty.
  Json loops(const std::string& outcome) const {
    return stages.value(Json::json_pointer() / loop_stage_name() / outcome, Json::array());
  }
  /// By frame: whether a doubt names it.
  std::vector<bool> doubted_frames() const;
  bool searched_for_loops() const { return stages.contains(loop_stage_name()); }
  const char* loop_stage_name() const { return (has_images ? loops_stage() : revisits_stage()).name; }
};

/// The whole page: under 20 MB, and in need of no other file.
std::string report_html(const ReportContent& content);

}  // namespace cairn
