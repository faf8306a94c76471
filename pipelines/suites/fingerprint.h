#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace cairn {

/// Tells whether what lies at a path has changed. Each path is looked at once.
class Fingerprints {
 public:
  /// A file's hash. For a folder or a very large file, a hash of names, sizes and times of change, as reading whole
  /// data sets would take minutes. Empty if nothing is there.
  const std::string& of(const std::filesystem::path& path);

 private:
  std::map<std::filesystem::path, std::string> known_;
};

}  // namespace cairn
