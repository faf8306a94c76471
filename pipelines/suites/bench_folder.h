#pragma once

#include <cstdio>
#include <memory>

#include "pipelines/cluster/executor.h"
#include "pipelines/suites/suite.h"

namespace cairn {

/// A job whose result is kept for as long as its key stays the same.
struct KeptJob {
  std::filesystem::path folder;  ///< Holds its record, its log and the folder that it runs in.
  std::vector<std::string> arguments;
  std::string key;  ///< A hash of all that the result depends on.
  double timeout_s = 0;

  std::filesystem::path log() const { return folder / "log.txt"; }
  std::filesystem::path output() const { return folder / "output"; }
};

/// The output folder of a suite, locked for as long as the object lives.
class BenchFolder {
 public:
  /// Throws InputError unless `path` is new, empty or an earlier bench's, and not in use.
  BenchFolder(const std::filesystem::path& path, const Suite& suite);

  /// Absolute.
  const std::filesystem::path& path() const { return path_; }

  /// Runs those jobs that have no result yet, and returns the results of all.
  std::vector<JobResult> run(const std::vector<KeptJob>& jobs, const ExecutorOptions& executor,
                             bool retry_failed) const;

  /// `text` with "OUT" for this folder's path, so that it does not depend on where that is.
  std::string without_path(const std::string& text) const;

 private:
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> lock_{nullptr, std::fclose};
};

}  // namespace cairn
