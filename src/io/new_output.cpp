#include "io/new_output.h"

#include <vector>

#include "base/error.h"

namespace cairn {

namespace fs = std::filesystem;

void require_vacant_file(const fs::path& path) {
  if (path.empty()) throw InputError("The output path is empty. Give one with -o.");
  if (std::error_code error; fs::exists(fs::symlink_status(path, error))) {
    throw InputError(path, "already exists", "Remove it, or choose another output path");
  }
}

void require_vacant_folder(const fs::path& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return require_vacant_file(path);
  if (!fs::is_empty(path, error)) throw InputError(path, "is not empty", "Choose a new or empty folder");
}

void fill_new_folder(const fs::path& path, const std::function<void()>& fill) {
  std::error_code error;
  const bool created = fs::create_directories(path, error);
  if (error) throw InputError(path, "cannot be created: " + error.message(), "Choose a writable place");
  require_vacant_folder(path);  // Only now is it sure which folder a path through ".." means.
  try {
    fill();
  } catch (...) {
    const std::vector<fs::path> written(fs::directory_iterator(path, error), fs::directory_iterator());
    for (const fs::path& entry : written) fs::remove_all(entry, error);
    if (created) fs::remove(path, error);
    throw;
  }
}

}  // namespace cairn
