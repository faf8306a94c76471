#include "pipelines/tools/export_run.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/models/bal.h"
#include "io/models/colmap/colmap_model.h"
#include "io/models/g2o.h"
#include "io/models/nerf_transforms.h"
#include "io/models/ply.h"
#include "io/text/json_file.h"
#include "io/text/new_output.h"
#include "io/trajectories/pose_rows.h"
#include "pipelines/run/saved_run.h"
#include "pipelines/tools/export_images.h"
#include "pipelines/tools/export_shapes.h"
#include "pipelines/tools/export_surface.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

std::string describe_exported(const SparseModel& model) {
  return fmt::format("cameras: {}\nimages: {}\npoints: {}\n", model.cameras.size(), model.images.size(),
                     model.points.size());
}

/// Whoever puts images into a folder has chosen them, while a video or a data set has more frames than anyone wants.
bool wants_all_frames(const ExportOptions& options) {
  if (options.all_frames || options.keyframes) return options.all_frames;
  const Json recordings = json_at(json_object_in(options.run / "manifest.json"), "/recordings");
  return std::ranges::any_of(recordings,
                             [](const Json& recording) { return json_at(recording, "/layout") == "images"; });
}

std::string export_colmap(const Map& map, const ExportOptions& options) {
  SparseModel model = sparse_model_of(map, options.model, wants_all_frames(options));
  if (options.images) write_source_images(options.output / "images", model, map, reopen_recordings(options.run));
  write_colmap_model(options.output, model,
                     options.format == "colmap" ? ColmapEncoding::kBinary : ColmapEncoding::kText);
  return describe_exported(model);
}

/// Trainers compute in single precision, so a model far from its origin is moved there. Returns a line that says so.
std::string bring_near_origin(SparseModel& model) {
  if (!lies_far_from_origin(cloud_of(model).positions)) return {};
  const Vec3 offset = model.frames.front().rig_from_world.centre().array().round();
  for (SparsePoint& point : model.points) point.position -= offset;
  for (SparseFrame& frame : model.frames)
    frame.rig_from_world = frame.rig_from_world * Rigid3{Quat::Identity(), offset};
  return fmt::format("subtracted from every position: {}\n", fmt::join(offset, " "));
}

std::string export_for_training(const Map& map, const ExportOptions& options) {
  PointCloud dense = options.depths ? dense_mesh_of(options) : PointCloud();
  SparseModel model =
      write_pinhole_images(options.output / "images", sparse_model_of(map, options.model, wants_all_frames(options)),
                           map, reopen_recordings(options.run));
  if (options.depths) write_depths_and_normals(options.output, model, std::move(dense));
  const std::string moved = bring_near_origin(model);
  if (options.format == "nerf") {
    write_nerf_scene(options.output, model, is_folder(options.output / "masks"), options.depths);
  } else {
    write_colmap_model(options.output / "sparse" / "0", model, ColmapEncoding::kBinary);
  }
  return describe_exported(model) + moved;
}

std::string export_trajectory(const Map& map, const ExportOptions& options) {
  const int input =
      options.input > 0 ? options.input - 1 : map.frames[frames_of_piece(map, options.model).front()].recording;
  const Trajectory trajectory = trajectory_of(map, options.model, input);
  if (trajectory.poses.empty()) {
    throw InputError(options.run, fmt::format("has no pose of input {} in this model", input + 1),
                     "Choose another --input or --model");
  }
  const int missing = map.recordings[input].end - map.recordings[input].begin - count_of(trajectory.poses);
  if (options.format == "kitti" && missing > 0) {
    log_warning(
        "{} frames have no pose, so the rows are not the input's frames one by one. The tum format keeps times.",
        missing);
  }
  (options.format == "tum"     ? write_tum
   : options.format == "kitti" ? write_kitti_poses
                               : write_euroc_poses)(options.output, trajectory);
  return fmt::format("poses: {}\n", trajectory.poses.size());
}

std::string export_bal(const Map& map, const ExportOptions& options) {
  const BalProblem problem = bal_problem_of(sparse_model_of(map, options.model));
  write_bal(options.output, problem);
  return fmt::format("cameras: {}\npoints: {}\nobservations: {}\n", problem.cameras.size(), problem.points.size(),
                     problem.observations.size());
}

std::string export_g2o(const Map& map, const ExportOptions& options) {
  G2oFile file;
  file.graph = keyframe_graph_of(map, options.model);
  write_g2o(options.output, file);
  return fmt::format("vertices: {}\nedges: {}\n", file.graph.nodes.size(), file.graph.edges.size());
}

std::string export_cloud(const Map& map, const ExportOptions& options) {
  PointCloud cloud = cloud_of(map, options.model);
  if (options.frusta) add_frusta(map, options.model, cloud);
  (options.format == "ply" ? write_ply : write_pcd)(options.output, cloud,
                                                    options.text ? CloudEncoding::kText : CloudEncoding::kBinary);
  return fmt::format("points: {}\n", cloud.positions.size());
}

struct ExportFormat {
  std::string_view name;
  std::string (*write)(const Map&, const ExportOptions&);
  bool is_folder;
  std::string_view flags;  ///< Those that apply, beside --model.
};

constexpr std::array kExportFormats{
    ExportFormat{"colmap", export_colmap, true, "--all-frames --keyframes --images"},
    ExportFormat{"colmap-text", export_colmap, true, "--all-frames --keyframes --images"},
    ExportFormat{"nerf", export_for_training, true, "--all-frames --keyframes --images --depths"},
    ExportFormat{"splat", export_for_training, true, "--all-frames --keyframes --images --depths"},
    ExportFormat{"tum", export_trajectory, false, "--all-frames --input"},
    ExportFormat{"kitti", export_trajectory, false, "--all-frames --input"},
    ExportFormat{"euroc", export_trajectory, false, "--all-frames --input"},
    ExportFormat{"bal", export_bal, false, ""},
    ExportFormat{"g2o", export_g2o, false, ""},
    ExportFormat{"ply", export_cloud, false, "--text --frusta"},
    ExportFormat{"pcd", export_cloud, false, "--text --frusta"},
    ExportFormat{"glb", export_textured_mesh, false, "--triangles --texture-size --watertight"},
    ExportFormat{"obj", export_textured_mesh, false, "--triangles --texture-size --watertight"},
    ExportFormat{"ortho", export_orthophoto, true, "--triangles --texture-size"},
};

const ExportFormat& checked_export_format(const ExportOptions& options) {
  const auto* format = std::ranges::find(kExportFormats, options.format, &ExportFormat::name);
  if (format == kExportFormats.end()) {
    throw InputError("--format", fmt::format("there is no '{}'", options.format),
                     fmt::format("Give one of {}", fmt::join(export_formats(), ", ")));
  }
  for (const auto& [flag, given] : {std::pair{"--all-frames", options.all_frames},
                                    {"--keyframes", options.keyframes},
                                    {"--images", options.images},
                                    {"--input", options.input > 0},
                                    {"--text", options.text},
                                    {"--frusta", options.frusta},
                                    {"--depths", options.depths},
                                    {"--triangles", options.triangles > 0},
                                    {"--texture-size", options.texture_size > 0},
                                    {"--watertight", options.watertight}}) {
    if (given && fmt::format("{} ", format->flags).find(fmt::format("{} ", flag)) == std::string::npos) {
      throw InputError(flag, "has no effect on the format " + options.format, "Leave it out");
    }
  }
  if (options.all_frames && options.keyframes)
    throw InputError("--keyframes", "contradicts --all-frames", "Give one of them");
  return *format;
}

void warn_of_doubtful_run(const std::filesystem::path& run) {
  Json verdict = json_at(json_object_in(run / "summary.json"), "/verdict");
  if (verdict.is_null()) verdict = "unfinished";
  if (verdict != "good" && verdict != "partial")
    log_warning("the run's verdict is {}. See its summary.json.", verdict.dump());
}

}  // namespace

std::vector<std::string> export_formats() {
  std::vector<std::string> names(kExportFormats.size());
  std::ranges::transform(kExportFormats, names.begin(), &ExportFormat::name);
  return names;
}

std::string export_run(const ExportOptions& options) {
  const ExportFormat& format = checked_export_format(options);
  (format.is_folder ? require_vacant_folder : require_vacant_file)(options.output);
  if (!lies_within(options.output, options.run)) refuse_output_within(options.output, options.run);
  require_run_of_images(options.run);
  const Map map = load_run_map(options.run);
  if (piece_count(map) == 0) throw InputError(options.run, "holds no model", "See its summary.json for the cause");
  if (keyframes_of_piece(map, options.model).empty()) {
    throw InputError(options.run, fmt::format("has no model {}", options.model),
                     fmt::format("Give --model 0 to {}", piece_count(map) - 1));
  }
  warn_of_doubtful_run(options.run);
  std::string counts;
  const auto write = [&] { counts = format.write(map, options); };
  format.is_folder ? fill_new_folder(options.output, write) : write();
  return fmt::format("{}written: {}\n", counts, options.output.string());
}

}  // namespace cairn
