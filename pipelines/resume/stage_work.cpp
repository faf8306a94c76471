#include "pipelines/resume/stage_work.h"

#include "base/error.h"
#include "store/map_file.h"

namespace cairn {
namespace {

constexpr BinaryFormat kCheckpointFormat{"cairnchk", 1};

}  // namespace

CheckpointFile::CheckpointFile(const StageWork& work, const std::string& name)
    : path_(work.folder / (name + ".bin")), name_(name), key_(work.key) {}

bool CheckpointFile::restore(Map& map, const std::function<void(BinaryReader&)>& read) {
  if (!std::filesystem::exists(path_)) return false;
  std::optional<BinaryReader> file;
  std::vector<std::string> warnings;
  try {
    std::string key;
    file.emplace(path_, kCheckpointFormat)(key);
    if (key != key_) return false;
    file->list(warnings, [&](std::string& warning) { (*file)(warning); });
    advance_map(map, read_map(*file));
  } catch (const InputError& error) {
    log_detail("not used: {}", error.what());
    log_info("the checkpoint of {} is damaged, so that starts afresh", name_);
    return false;
  }
  read(*file);
  log_info("{} goes on from its checkpoint", name_);
  for (const std::string& warning : warnings) log_warning("{}", warning);
  since_save_ = {};
  return true;
}

void CheckpointFile::offer(const Map& map, const std::function<void(BinaryWriter&)>& write) {
  constexpr double kWorkPerSave = 100;
  if (since_save_.seconds() < interval_s_) return;
  const Stopwatch saving;
  BinaryWriter file(kCheckpointFormat);
  file(key_);
  file.list(log_.warnings(), [&](const std::string& warning) { file(warning); });
  write_map(file, map);
  write(file);
  file.save(path_);
  interval_s_ = std::max(kSaveIntervalS, kWorkPerSave * saving.seconds());
  since_save_ = {};
}

}  // namespace cairn
