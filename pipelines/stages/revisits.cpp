#include <nlohmann/json.hpp>

#include "pipelines/stages/robot_run.h"
#include "pipelines/stages/stages.h"
#include "planar/laser/laser_loops.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

Json close_revisits(RunState& state, Stage::Folder /*folder*/) {
  const auto name = [&](int scan) { return name_of_frame(state.map, state.recordings[0].robot->frame_of_epoch[scan]); };
  Json json{{"accepted", Json::array()}, {"rejected", Json::array()}};
  for (const LaserLoop& loop : close_laser_loops(laser_log_of(state), state.laser)) {
    Json entry{{"a", name(loop.old_scan)}, {"b", name(loop.new_scan)}, {"inliers", loop.fits}};
    if (loop.rejection != nullptr) entry["reason"] = loop.rejection;
    json[loop.rejection == nullptr ? "accepted" : "rejected"].push_back(entry);
  }
  show_laser_track(state);
  return json;
}

}  // namespace

const Stage& revisits_stage() {
  static const Stage kStage{
      .name = "revisits",
      .input = Stage::Input::kLaser,
      .is_wanted = [](const RunState& state) { return state.settings.close_loops; },
      .run = close_revisits,
  };
  return kStage;
}

}  // namespace cairn
