#pragma once

#include <filesystem>
#include <string>

#include "base/log.h"
#include "store/checkpoints.h"
#include "store/unit_store.h"

namespace cairn {

struct RunOptions;
struct RunPlan;

/// What the running stage is given for keeping its work, and for sharing it out.
struct StageWork {
  const RunOptions* options = nullptr;
  const RunPlan* plan = nullptr;
  std::filesystem::path folder;  ///< It outlasts an interruption, and goes when the stage is done.
  std::string key;               ///< Over all that the stage is given.

  std::filesystem::path units() const { return folder / "units"; }
};

/// Keeps the latest of a stage's checkpoints as a file, with the warnings so far. They come seldom enough to take no
/// more than about a hundredth of the time.
class CheckpointFile : public Checkpoints {
 public:
  CheckpointFile(const StageWork& work, const std::string& name);

  bool restore(Map& map, const std::function<void(BinaryReader&)>& read) override;
  void offer(const Map& map, const std::function<void(BinaryWriter&)>& write) override;

 private:
  std::filesystem::path path_;
  std::string name_;
  std::string key_;
  LogCapture log_;
  Stopwatch since_save_;
  double interval_s_ = kSaveIntervalS;
};

}  // namespace cairn
