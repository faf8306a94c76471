#include "pipelines/suites/fingerprint.h"

#include <fmt/format.h>

#include <set>

#include "base/error.h"
#include "base/files.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr std::uintmax_t kLargestHashedFileBytes = 500'000'000;

/// Links are followed, to each folder once. Hidden files are not part of a data set.
std::string stamps_below(const fs::path& path, std::set<fs::path>& visited) {
  std::error_code error;
  if (!fs::is_directory(path, error)) {
    return fmt::format("{} {}", fs::file_size(path, error),
                       fs::last_write_time(path, error).time_since_epoch().count());
  }
  if (!visited.insert(fs::canonical(path, error)).second) return {};
  std::set<std::string> names;
  for (const auto& entry : fs::directory_iterator(path, error)) names.insert(entry.path().filename());
  std::string stamps;
  for (const std::string& name : names) {
    if (!name.starts_with('.')) stamps += fmt::format("{}/{}\n", name, stamps_below(path / name, visited));
  }
  return hash_bytes(stamps);
}

std::string fingerprint_at(const fs::path& path) {
  std::error_code error;
  if (!fs::exists(path, error)) return {};
  std::set<fs::path> visited;
  if (!fs::is_regular_file(path, error) || fs::file_size(path, error) > kLargestHashedFileBytes)
    return stamps_below(path, visited);
  try {
    return hash_file(path);
  } catch (const InputError&) {
    return "unreadable";
  }
}

}  // namespace

const std::string& Fingerprints::of(const fs::path& path) {
  const auto [entry, is_new] = known_.try_emplace(path);
  if (is_new) entry->second = fingerprint_at(path);
  return entry->second;
}

}  // namespace cairn
