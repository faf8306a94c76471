#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

// Runs lists of programs, on this machine or as Slurm job arrays over a shared file system.
namespace cairn {

/// One run of a program. A lost job is started again, so it must cope with what an earlier attempt left behind.
struct Job {
  std::vector<std::string> arguments;  ///< The program, by path or from PATH, then its arguments. No shell sees them.
  std::filesystem::path log;           ///< Receives standard output and standard error. Each attempt replaces it.
  double timeout_s = 0;                ///< For each attempt, without time in a queue; 0 is no limit.
  /// If given, this folder is EMPTIED before each attempt, and the job runs in it. Otherwise it runs in the caller's.
  std::filesystem::path own_folder = {};
};

enum class JobOutcome {
  kSucceeded,
  kFailed,    ///< It exited with an error, or could not be started (exit code 127).
  kCrashed,   ///< It brought a signal on itself, such as a segmentation fault.
  kTimedOut,  ///< It was stopped, with its children.
  kLost,      ///< It was killed or cancelled from outside, or its node failed, in every attempt.
};

/// Of the last attempt.
struct JobResult {
  JobOutcome outcome = JobOutcome::kLost;
  int exit_code = 0;
  int signal = 0;
  double wall_time_s = 0;
  double peak_memory_mb = 0;  ///< The resident size of its largest process, in units of 2^20 bytes.
  int attempts = 1;
};

/// "exited with code 3", "crashed (Segmentation fault)" and the like.
std::string describe(const JobResult& result);

/// The file of the running program.
std::filesystem::path own_program();

struct SlurmOptions {
  std::string partition;               ///< Empty for the cluster's default.
  int cpus_per_job = 0;                ///< 0 for the cluster's default.
  std::vector<std::string> arguments;  ///< Further ones for sbatch, such as "--mem=8G".
  double file_delay_s = 20;            ///< How long a file written on a node may take to appear here.
  std::filesystem::path worker;        ///< The cairn program as the nodes see it; empty for own_program().
};

struct ExecutorOptions {
  std::string executor = "local";  ///< Or "slurm".
  int jobs_at_once = 0;            ///< 0: one on this machine, and as many as Slurm allows.
  int retries = 2;                 ///< Further attempts at a lost job.
  SlurmOptions slurm;

  bool uses_slurm() const { return executor == "slurm"; }
};

/// Throws InputError if the executor cannot work here, as when sbatch is missing. Call it before writing anything.
void check_executor(const ExecutorOptions& options);

/// Is told, on the caller's thread, each job's index and final result as soon as that is known.
using JobListener = std::function<void(std::size_t, const JobResult&)>;

/// Runs all jobs, waits, and returns their results in order. A job's failure stops nothing; Slurm's refusal throws.
/// On SIGINT, SIGTERM or SIGHUP the jobs are stopped, and then the signal takes its course.
///
/// `queue_folder` holds the files that Slurm's nodes exchange with this process, so they must see it under the same
/// path. It belongs to one caller at a time: jobs that a killed caller left are cancelled, and its content is replaced.
/// It is removed at the end, unless a job stayed lost.
std::vector<JobResult> run_jobs(const std::vector<Job>& jobs, const ExecutorOptions& options,
                                const std::filesystem::path& queue_folder, const JobListener& on_finished = {});

}  // namespace cairn
