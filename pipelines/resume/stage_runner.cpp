#include "pipelines/resume/stage_runner.h"

#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/parallel.h"
#include "pipelines/resume/run_files.h"
#include "pipelines/run/run_folder.h"
#include "pipelines/run/run_summary.h"
#include "pipelines/stages/stages.h"
#include "scene/map_queries.h"
#include "store/map_file.h"

namespace cairn {
namespace {

/// Writes the map and its main model, and adds their figures.
void write_stage_map(const std::filesystem::path& folder, const Map& map, Json& figures) {
  const bool has_model = piece_count(map) > 0;
  Json reprojection;
  const std::array<std::function<void()>, 3> tasks{[&] { write_map(folder / kMapName, map); },
                                                   [&] { reprojection = reprojection_json(map, 0); },
                                                   [&] { write_model(folder, map, 0); }};
  parallel_for(has_model ? tasks.size() : 1, [&](std::size_t task) { tasks[task](); });
  if (!has_model) return;
  figures["models"] = piece_count(map);
  figures["frames_posed"] = frames_of_piece(map, 0).size();
  figures["reprojection"] = reprojection;
}

void salvage_stage(const Stage& stage, const StageWork& work) {
  try {
    if (stage.salvage != nullptr) stage.salvage(work.options->output / stage.folder(), work);
  } catch (const WriteError&) {
    throw;
  } catch (const InputError& error) {
    log_detail("not used: {}", error.what());
  }
}

}  // namespace

StageWork StageRunner::work_of(const PlannedStage& planned) const {
  return {&options_, &plan_, work_.kept_for(planned.stage->name), hash_fields(planned.key, digest_)};
}

void StageRunner::salvage_outdated_stages() const {
  for (const PlannedStage& planned : plan_.stages) {
    if (!inventory_.has(planned.stage->name, planned.key)) salvage_stage(*planned.stage, work_of(planned));
  }
}

StageResult StageRunner::advance(const PlannedStage& planned, RunState& state) {
  const std::optional<StageAccount> earlier = reuse(planned, state);
  const StageAccount account = earlier ? *earlier : compute(planned, state);
  const std::string files = inventory_.digest(planned.stage->name);
  digest_ = hash_fields(digest_, files);
  work_.clear(planned.stage->name);
  return {account.figures, earlier.has_value()};
}

std::optional<StageAccount> StageRunner::reuse(const PlannedStage& planned, RunState& state) const {
  const std::string name = planned.stage->name;
  if (!inventory_.has(name, planned.key) || inventory_.source_of(name) != digest_) return std::nullopt;
  try {
    if (const std::string damaged = inventory_.first_damaged(name); !damaged.empty()) {
      log_info("{} is damaged or missing, so its stage is redone", damaged);
      return std::nullopt;
    }
    StageAccount account = restore_stage(options_.output / planned.stage->folder(),
                                         inventory_.lists_name(planned.stage->folder() / kDescriptorsName), state);
    for (const std::string& warning : account.warnings) log_warning("{}", warning);
    return account;
  } catch (const InputError& error) {
    log_detail("{}", error.what());
    log_info("the files of the {} stage cannot be read, so it is redone", name);
    return std::nullopt;
  }
}

StageAccount StageRunner::compute(const PlannedStage& planned, RunState& state) {
  const std::string name = planned.stage->name;
  const std::filesystem::path folder = work_.drafts() / planned.stage->folder();
  state.work = work_of(planned);
  salvage_stage(*planned.stage, state.work);
  LogCapture log;
  Json figures{{"format_version", kRunFormatVersion}, {"stage", name}};
  figures.update(planned.stage->run(state, folder));
  write_stage_map(folder, state.map, figures);
  StageAccount account{figures.dump(-1, ' ', false, Json::error_handler_t::replace), log.warnings()};
  write_stage_state(folder, state, account);
  inventory_.publish(name, planned.key, digest_);
  return account;
}

}  // namespace cairn
