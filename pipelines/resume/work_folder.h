#pragma once

#include <filesystem>

namespace cairn {

/// A run's hold on its folder, and the place in there for all that is unfinished: drafts of files, checkpoints and the
/// shards' files. The system releases the lock when the process ends, however it does.
class WorkFolder {
 public:
  /// Creates the run folder if need be. Throws InputError if another run holds it.
  explicit WorkFolder(const std::filesystem::path& run_folder);
  /// Drafts go. What was kept for the stages stays, unless clear() was called.
  ~WorkFolder();
  WorkFolder(const WorkFolder&) = delete;
  WorkFolder& operator=(const WorkFolder&) = delete;

  /// Laid out like the run folder. Inventory::publish moves its files there.
  std::filesystem::path drafts() const { return path_ / "drafts"; }
  /// What a stage keeps for the case that it is interrupted.
  std::filesystem::path kept_for(const std::string& stage) const { return path_ / "stages" / stage; }

  void discard_drafts() const;
  void clear(const std::string& stage) const;
  void clear() const { clear({}); }

 private:
  bool try_lock();

  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace cairn
