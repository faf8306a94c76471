#include "pipelines/resume/stage_state.h"

#include "inertial/inertial_estimator.h"
#include "pipelines/stages/inertial_stage.h"
#include "store/binary_archive.h"
#include "store/map_fields.h"
#include "store/map_file.h"

namespace cairn {
namespace {

constexpr BinaryFormat kStageStateFormat{"cairnsta", 1};

void stage_state_fields(auto& file, auto& state, auto& account) {
  const auto text = [&](auto& line) { file(line); };
  file(account.figures);
  file.list(account.warnings, text);
  file.optional(state.placement, [&](auto& placement) {
    file(placement.scale_from, placement.place_from, placement.in_metres);
    gps_fields(file, placement.origin);
    file(placement.positions, placement.rmse_m, placement.uncertainty);
    file.list(placement.outliers, text);
  });
  file(state.dense.positions, state.dense.colours);
}

}  // namespace

void write_stage_state(const std::filesystem::path& folder, const RunState& state, const StageAccount& account) {
  BinaryWriter file(kStageStateFormat);
  stage_state_fields(file, state, account);
  file.flag(state.inertial != nullptr);
  if (state.inertial) state.inertial->save(file);
  file.save(folder / "state.bin");
}

StageAccount restore_stage(const std::filesystem::path& folder, RunState& state) {
  BinaryReader file(folder / "state.bin", kStageStateFormat);
  Map map = read_map(folder / "map.bin");
  if (folder.filename() == "features") {
    read_descriptors(folder / "descriptors.bin", map);
    map.recordings = state.map.recordings;
    state.map = std::move(map);
  } else {
    advance_map(state.map, std::move(map));
  }
  StageAccount account;
  stage_state_fields(file, state, account);
  bool is_inertial = false;
  file(is_inertial);
  if (is_inertial) {
    if (!state.inertial) add_inertial_estimator(state);
    state.inertial->restore(file);
  }
  return account;
}

}  // namespace cairn
