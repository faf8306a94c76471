#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "io/images/image_file.h"
#include "pipelines/stages/robot_run.h"
#include "pipelines/stages/stages.h"
#include "planar/laser/joint_refinement.h"
#include "planar/laser/laser_audit.h"
#include "planar/laser/occupancy.h"

namespace cairn {
namespace {

/// As ROS's map server reads it.
void write_occupancy(Stage::Folder folder, const OccupancyMap& map) {
  write_image(folder / "map.png", map.cells);
  write_file(folder / "map.yaml", fmt::format("image: map.png\nresolution: {}\norigin: [{:.6f}, {:.6f}, 0.0]\nnegate: "
                                              "0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
                                              map.cell_m, map.corner.x(), map.corner.y()));
}

Json refine_and_map(RunState& state, Stage::Folder folder) {
  const LaserLog log = laser_log_of(state);
  refine_keys(log, state.laser, std::array{0.2F, 0.12F, 0.08F, 0.05F, 0.05F}, state.settings.close_loops);
  refine_other_scans(log, state.laser);
  show_laser_track(state);
  const OccupancyMap map = occupancy_of(log, state.laser, state.settings.laser.cell_m);
  write_occupancy(folder.parent_path().parent_path(), map);
  show_laser_track(state, map.walls());
  const LaserAudit audit = audit_laser(log, state.laser);
  add_epoch_doubts(state, audit.doubts);
  return {{"cell_m", map.cell_m},
          {"columns", map.cells.width},
          {"rows", map.cells.height},
          {"audit",
           {{"conflict_share", audit.conflict_share},
            {"worst_conflict_share", audit.worst_conflict_share},
            {"longest_blind_m", audit.longest_blind_m}}}};
}

}  // namespace

const Stage& grid_stage() {
  static const Stage kStage{
      .name = "grid",
      .input = Stage::Input::kLaser,
      .gives_final_poses = true,
      .settings = {"laser.cell_m"},
      .results = {"map.png", "map.yaml"},
      .run = refine_and_map,
  };
  return kStage;
}

}  // namespace cairn
