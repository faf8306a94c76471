#include "pipelines/resume/work_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "base/files.h"
#include "base/log.h"

namespace cairn {

namespace fs = std::filesystem;

WorkFolder::WorkFolder(const fs::path& run_folder) : path_(run_folder / ".cairn-work") {
  std::error_code ignored;
  if (fs::exists(run_folder, ignored) && !fs::is_directory(run_folder, ignored))
    throw InputError(run_folder, "is a file", "Give a folder with -o");
  if (const fs::file_status status = fs::symlink_status(path_, ignored);
      fs::exists(status) && !fs::is_directory(status))
    throw InputError(path_, "is in the way, and cairn did not write it", "Move it, or choose another output folder");
  constexpr int kAttempts = 5;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    if (!try_lock()) continue;
    discard_drafts();
    return;
  }
  throw InputError(run_folder, "is in use by another cairn run", "Wait for it to end, or choose another output folder");
}

/// A file is locked, and not the folder, because only that reaches other machines on NFS. A run that ends removes the
/// file, so it counts only if it is still in its place once it is locked.
bool WorkFolder::try_lock() {
  const fs::path file = path_ / "lock";
  std::error_code error;
  fs::create_directories(path_, error);
  if (error) throw WriteError(path_.parent_path(), error);
  constexpr mode_t kAnyoneWithinUmask = 0666;
  lock_ = open(file.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, kAnyoneWithinUmask);
  if (lock_ < 0 && errno == ENOENT) return false;
  if (lock_ < 0) throw WriteError(path_.parent_path(), {errno, std::generic_category()});
  const int failure = flock(lock_, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
  if (failure != 0 && failure != EWOULDBLOCK) {
    log_info("the output's file system has no locks, so take care that no other run uses the folder");
    return true;
  }
  struct stat held {};
  struct stat named {};
  if (failure == 0 && fstat(lock_, &held) == 0 && stat(file.c_str(), &named) == 0 && held.st_ino == named.st_ino)
    return true;
  close(lock_);
  return false;
}

WorkFolder::~WorkFolder() {
  discard_drafts();
  std::error_code not_empty;
  fs::remove(path_ / "stages", not_empty);
  fs::remove(path_ / "lock", not_empty);
  close(lock_);
  fs::remove(path_, not_empty);
}

void WorkFolder::discard_drafts() const {
  std::error_code ignored;
  fs::remove_all(drafts(), ignored);
}

void WorkFolder::clear(const std::string& stage) const {
  std::error_code ignored;
  fs::remove_all(kept_for(stage), ignored);
}

}  // namespace cairn
