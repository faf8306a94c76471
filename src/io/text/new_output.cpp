#include "io/text/new_output.h"

#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <vector>

#include "base/files.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kOwnHashAttribute = "user.cairn.xxh3";

enum class Writer : std::uint8_t { kNobodyOrCairn, kOther, kUnknown };

Writer last_writer_of(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::symlink_status(path, error);
  if (!fs::exists(status)) return Writer::kNobodyOrCairn;
  if (!fs::is_regular_file(status))
    throw InputError(path, "exists and is not a regular file", "Choose another output path");
  if (fs::is_empty(path, error)) return Writer::kNobodyOrCairn;
  std::array<char, 16> noted{};
  if (getxattr(path.c_str(), kOwnHashAttribute, noted.data(), noted.size()) < 0)
    return errno == ENOTSUP ? Writer::kUnknown : Writer::kOther;
  return hash_file(path) == std::string_view(noted.data(), noted.size()) ? Writer::kNobodyOrCairn : Writer::kOther;
}

[[noreturn]] void refuse_foreign_file(const fs::path& path) {
  throw InputError(path, "already exists, and is not as cairn wrote it", "Remove it, or choose another output path");
}

}  // namespace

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

void require_own_file(const fs::path& path) {
  if (path.empty()) require_vacant_file(path);
  if (last_writer_of(path) == Writer::kOther) refuse_foreign_file(path);
}

void write_own_file(const fs::path& path, const std::function<void(const fs::path&)>& write) {
  const fs::path draft = path.parent_path() / (".cairn-" + std::to_string(getpid()) + "-" + path.filename().string());
  std::error_code ignored;
  try {
    write(draft);
    const std::string hash = hash_file(draft);
    setxattr(draft.c_str(), kOwnHashAttribute, hash.data(), hash.size(), 0);
    if (last_writer_of(path) != Writer::kNobodyOrCairn && hash_file(path) != hash) refuse_foreign_file(path);
    move_file(draft, path);
  } catch (const WriteError& error) {
    fs::remove(draft, ignored);
    throw WriteError(path, error.code());
  } catch (...) {
    fs::remove(draft, ignored);
    throw;
  }
}

}  // namespace cairn
