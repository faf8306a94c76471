#include <nlohmann/json.hpp>

#include "base/error.h"
#include "direct/semi_dense.h"
#include "io/models/ply.h"
#include "pipelines/run/run_state.h"
#include "pipelines/run/saved_run.h"
#include "pipelines/stages/stages.h"

namespace cairn {
namespace {

constexpr const char* kSemiDenseName = "semidense.ply";

void check_direct_mode(const RunOptions& options, const RunState& state) {
  const auto refuse = [](const char* cause, const char* remedy) {
    throw InputError("features.mode=direct", cause, remedy);
  };
  if (state.uses_filter()) refuse("gives a filter no corners", "Use --estimator ba");
  if (!state.estimates_poses()) refuse("finds poses, and these are given", "Leave out --poses");
  for (const Recording& recording : state.recordings) {
    if (recording.imu) refuse("takes no IMU", "Give --sensors without it");
    if (recording.cameras[0].intrinsics.field() == LensField::kPanorama) refuse("takes no panoramas", "Leave it out");
  }
  if (std::ranges::any_of(options.inputs, is_run_folder)) refuse("cannot add to a saved run", "Give its recording");
}

Json make_semi_dense_cloud(RunState& state, Stage::Folder folder) {
  const PointCloud cloud = semi_dense_cloud(state.map, 0, state.images);
  write_ply(folder.parent_path().parent_path() / kSemiDenseName, cloud);
  return {{"semidense_points", cloud.positions.size()}};
}

}  // namespace

const Stage& semidense_stage() {
  static const Stage kStage{
      .name = "semidense",
      .is_wanted = [](const RunState& state) { return state.tracks_directly(); },
      .results = {kSemiDenseName},
      .check = check_direct_mode,
      .run = make_semi_dense_cloud,
  };
  return kStage;
}

}  // namespace cairn
