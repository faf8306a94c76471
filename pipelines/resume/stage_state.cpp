#include "pipelines/resume/stage_state.h"

#include "pipelines/resume/run_files.h"
#include "pipelines/stages/stages.h"
#include "store/binary_archive.h"
#include "store/map_file.h"

namespace cairn {
namespace {

constexpr BinaryFormat kStageStateFormat{"cairnsta", 1};

void account_fields(auto& file, auto& state, auto& account) {
  const auto text = [&](auto& line) { file(line); };
  file(account.figures);
  file.list(account.warnings, text);
  file.list(state.doubts, [&](auto& doubt) { file(doubt.kind, doubt.finding, doubt.advice, doubt.frames); });
  file.list(state.repairs, text);
}

}  // namespace

void write_stage_state(const std::filesystem::path& folder, const RunState& state, const StageAccount& account) {
  BinaryWriter file(kStageStateFormat);
  account_fields(file, state, account);
  for (const Stage* stage : all_stages()) {
    if (stage->save != nullptr) stage->save(file, state);
  }
  file.save(folder / kStateName);
}

StageAccount restore_stage(const std::filesystem::path& folder, bool has_descriptors, RunState& state) {
  BinaryReader file(folder / kStateName, kStageStateFormat);
  Map map = read_map(folder / kMapName);
  if (has_descriptors) {
    read_descriptors(folder / kDescriptorsName, map);
    for (std::size_t i = 0; i < map.recordings.size(); ++i)
      map.recordings[i].restored = state.map.recordings.at(i).restored;
    state.map = std::move(map);
  } else {
    advance_map(state.map, std::move(map));
  }
  StageAccount account;
  account_fields(file, state, account);
  for (const Stage* stage : all_stages()) {
    if (stage->restore != nullptr) stage->restore(file, state);
  }
  return account;
}

}  // namespace cairn
