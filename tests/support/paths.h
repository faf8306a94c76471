#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace cairn {

std::filesystem::path source_folder();
/// A file as another program writes it, in data/samples.
inline std::filesystem::path sample_file(const std::string& name) { return source_folder() / "data/samples" / name; }

/// A new empty folder, removed with the object.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }
  /// Writes a file in the folder and returns its path.
  std::filesystem::path write(const std::string& name, const std::string& bytes) const;

 private:
  std::filesystem::path path_;
};

struct ProgramResult {
  int exit_code = 0;
  std::string out;
  std::string err;
};

/// Runs the built cairn program. For tests/cli and tests/real.
ProgramResult run_cairn(const std::vector<std::string>& arguments);

}  // namespace cairn
