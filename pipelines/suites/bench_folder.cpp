#include "pipelines/suites/bench_folder.h"

#include <sys/file.h>

#include <cerrno>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "base/files.h"
#include "base/json.h"
#include "base/log.h"
#include "base/version.h"
#include "io/text/json_file.h"
#include "io/text/text.h"
#include "pipelines/cluster/job_result_json.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr const char* kBenchMarker = "bench.json";
constexpr const char* kBenchLock = ".bench.lock";
constexpr const char* kJobRecord = "job.json";

/// What a killed write_file left does not count.
bool holds_foreign_files(const fs::path& folder) {
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename();
    if (name != kBenchLock && !(name.starts_with('.') && name.ends_with(".partial"))) return true;
  }
  return false;
}

void require_bench_place(const fs::path& path) {
  if (fs::exists(path) && !fs::is_directory(path)) throw InputError(path, "is a file", "Give a folder with -o");
  Json marker = json_object_in(path / kBenchMarker);
  if (marker["program"] != "cairn bench" && holds_foreign_files(path))
    throw InputError(path, "holds files that cairn bench did not write", "Choose a new or empty folder");
  refuse_newer_json(path, marker, kBenchFormatVersion);
}

std::optional<JobResult> kept_result(const KeptJob& job, bool retry_failed) {
  Json record = json_object_in(job.folder / kJobRecord);
  const JobResult result = job_result_from_json(record["result"]);
  const bool has_new_limit = result.outcome == JobOutcome::kTimedOut && record["timeout_s"] != job.timeout_s;
  const bool is_retried =
      result.outcome == JobOutcome::kLost || (retry_failed && result.outcome != JobOutcome::kSucceeded);
  const bool is_intact = fs::is_directory(job.output()) && fs::is_regular_file(job.log());
  if (record["key"] != job.key || has_new_limit || is_retried || !is_intact) return std::nullopt;
  return result;
}

void write_job_record(const KeptJob& job, const Json& result) {
  write_json(job.folder / kJobRecord, {{"format_version", kBenchFormatVersion},
                                       {"key", job.key},
                                       {"arguments", job.arguments},
                                       {"timeout_s", job.timeout_s},
                                       {"result", result}});
}

}  // namespace

BenchFolder::BenchFolder(const fs::path& path, const Suite& suite) : path_(fs::weakly_canonical(fs::absolute(path))) {
  require_bench_place(path_);
  std::error_code ignored;
  fs::create_directories(path_, ignored);
  lock_.reset(std::fopen((path_ / kBenchLock).c_str(), "ae"));
  if (!lock_) {
    throw InputError(path, "cannot be written: " + std::generic_category().message(errno), "Choose a writable place");
  }
  if (flock(fileno(lock_.get()), LOCK_EX | LOCK_NB) != 0) {
    if (errno == EWOULDBLOCK)
      throw InputError(path, "is in use by another cairn bench", "Wait for it, or choose another folder");
    log_warning("this file system has no locks: do not start a second bench in the same folder");
  }
  write_json(path_ / kBenchMarker, {{"format_version", kBenchFormatVersion},
                                    {"program", "cairn bench"},
                                    {"program_version", program_version()},
                                    {"suite", Json::parse(suite.text)}});
}

std::vector<JobResult> BenchFolder::run(const std::vector<KeptJob>& jobs, const ExecutorOptions& executor,
                                        bool retry_failed) const {
  std::vector<JobResult> results(jobs.size());
  std::vector<std::size_t> due;
  std::vector<Job> started;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    const KeptJob& job = jobs[i];
    if (const std::optional<JobResult> kept = kept_result(job, retry_failed)) {
      results[i] = *kept;
    } else if (!fs::exists(job.folder / kJobRecord) && holds_foreign_files(job.folder)) {
      throw InputError(job.folder, "is in the way, and has no job.json of cairn's", "Move or remove it");
    } else {
      due.push_back(i);
      started.push_back({job.arguments, job.log(), job.timeout_s, job.output()});
    }
  }
  if (due.size() < jobs.size()) log_info("{} of {} jobs are already done", jobs.size() - due.size(), jobs.size());
  for (const std::size_t i : due) write_job_record(jobs[i], nullptr);
  std::size_t finished = 0;
  run_jobs(started, executor, path_ / ".queue", [&](std::size_t index, const JobResult& result) {
    const KeptJob& job = jobs[due[index]];
    write_job_record(job, to_json(results[due[index]] = result));
    log_info("[{}/{}] {} {} ({:.1f} s)", ++finished, due.size(), job.folder.lexically_relative(path_).string(),
             describe(result), result.wall_time_s);
  });
  return results;
}

std::string BenchFolder::without_path(const std::string& text) const {
  return replace_all(text, (path_ / "").string(), "OUT/");
}

}  // namespace cairn
