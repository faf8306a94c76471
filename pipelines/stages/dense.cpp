#include <nlohmann/json.hpp>

#include "base/log.h"
#include "dense/dense_model.h"
#include "io/models/ply.h"
#include "pipelines/run/run_state.h"
#include "pipelines/stages/stages.h"
#include "store/binary_archive.h"

namespace cairn {
namespace {

void announce_dense_limits(const DenseModel& model) {
  constexpr double kLowConfirmedShare = 0.1;
  if (model.mesh.positions.empty()) {
    log_warning(
        "there is no dense model: no depth was confirmed. It takes a depth sensor, or textured surfaces seen from "
        "several places");
  } else if (model.confirmed_share < kLowConfirmedShare) {
    log_warning("the dense model is patchy: only {:.1f}% of the pixels have a confirmed depth",
                100 * model.confirmed_share);
  }
  if (model.limited_by_memory) {
    log_warning("the dense model's voxels grew to {:.3g} to fit in memory; raise dense.memory_mb for finer ones",
                model.voxel_size);
  }
}

Json make_dense_files(RunState& state, Stage::Folder folder) {
  const Settings& settings = state.settings;
  UnitStore units(state.work.units(), state.work.key);
  DenseModel model = build_dense_model(state.map, 0, state.images, settings.dense,
                                       {folder, settings.image_memory_bytes(), settings.mapping.seed, &units});
  announce_dense_limits(model);
  PointCloud& mesh = model.mesh;
  Json figures{{"sensor_depth_maps", model.sensor_depth_maps},
               {"matched_depth_maps", model.matched_depth_maps},
               {"confirmed_share", model.confirmed_share},
               {"voxel_size", model.voxel_size},
               {"limited_by_memory", model.limited_by_memory},
               {"dense_points", mesh.positions.size()},
               {"triangles", mesh.triangles.size()}};
  if (mesh.positions.empty()) return figures;
  log_info("dense model: {} points, {} triangles, voxel size {:.3g}", mesh.positions.size(), mesh.triangles.size(),
           model.voxel_size);
  const std::filesystem::path run_folder = folder.parent_path().parent_path();
  write_ply(run_folder / "mesh.ply", mesh);
  state.preview = mesh_preview_of(mesh, state.map, state.images);
  mesh.triangles.clear();
  write_ply(run_folder / "dense.ply", mesh);
  state.dense = std::move(mesh);
  return figures;
}

void dense_fields(auto& file, auto& state) {
  auto& preview = state.preview;
  file(state.dense.positions, state.dense.colours, preview.mesh.positions, preview.mesh.triangles, preview.places,
       preview.atlas_jpeg);
}

}  // namespace

const Stage& dense_stage() {
  static const Stage kStage{
      .name = "dense",
      .is_wanted = [](const RunState& state) { return state.settings.dense.enabled; },
      .switch_in_manifest = "/settings/dense/enabled",
      .settings = {"dense.max_megapixels", "dense.neighbours", "dense.voxel_size", "dense.memory_mb"},
      .results = {"dense.ply", "mesh.ply"},
      .run = make_dense_files,
      .save = dense_fields,
      .restore = dense_fields,
  };
  return kStage;
}

}  // namespace cairn
