#include "pipelines/cluster/slurm.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <sstream>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/text/text.h"
#include "pipelines/cluster/task_files.h"

namespace cairn {
namespace {

constexpr double kSlurmCommandTimeoutS = 120;
constexpr double kLongestSlurmOutageS = 600;
/// The queue is polled at a tenth of the time waited so far, within these limits, to go easy on the controller.
constexpr double kFastestSlurmPollS = 0.5;
constexpr double kSlowestSlurmPollS = 30;
/// Slurm's own time limit lies this far beyond the job's, so that the worker can report a time-out.
constexpr int kSlurmTimeMarginMin = 2;

using SlurmTask = std::pair<long, int>;  ///< An array's job id, and an index in it.

struct SlurmReply {
  bool succeeded = false;
  std::string text;
};

/// The number after `key` and an equals sign.
std::optional<int> slurm_setting(const std::string& configuration, const std::string& key) {
  const std::size_t at = configuration.find(key);
  if (at == std::string::npos) return std::nullopt;
  std::istringstream rest(configuration.substr(at + key.size()));
  char equals = 0;
  int value = 0;
  return rest >> equals >> value && equals == '=' ? std::optional(value) : std::nullopt;
}

/// Slurm puts a task's index for %a, and reads any other percent sign as a code too.
std::string task_log_pattern(const std::filesystem::path& folder) {
  std::string pattern;
  for (const char c : folder.string()) pattern.append(c == '%' ? 2 : 1, c);
  return pattern + "/%a.log";
}

/// Slurm's commands, confined to the jobs of one queue folder. Those carry a name made from its path, by which even a
/// later process finds them.
class SlurmClient {
 public:
  explicit SlurmClient(std::filesystem::path folder)
      : folder_(std::move(folder)), name_("cairn-" + hash_bytes(folder_.string())) {}

  int largest_array() const { return largest_slurm_array(demand({"scontrol", "show", "config"})); }

  /// Returns the array's job id.
  long submit(std::vector<std::string> flags, const std::vector<std::string>& script_and_arguments) const {
    flags.insert(flags.begin(), "sbatch");
    flags.insert(flags.end(), {"--parsable", "--no-requeue", "--job-name=" + name_});
    flags.insert(flags.end(), script_and_arguments.begin(), script_and_arguments.end());
    const std::string reply = demand(flags);
    std::istringstream lines(reply);
    for (std::string line; std::getline(lines, line);) {
      const std::string id = line.substr(0, line.find(';'));
      if (!id.empty() && id.find_first_not_of("0123456789") == std::string::npos) return std::stol(id);
    }
    throw InputError("sbatch", fmt::format("gave no job id, but '{}'", reply), "Check --slurm-arg");
  }

  /// The tasks that wait or run, each with Slurm's reason for waiting. Nothing while the controller does not answer.
  std::optional<std::map<SlurmTask, std::string>> queued() {
    const SlurmReply reply = ask({"squeue", "--noheader", "--all", "--array", "--format=%F %K %r", user(), name()});
    if (!reply.succeeded) {
      if (since_answer_.seconds() < kLongestSlurmOutageS) return std::nullopt;
      throw std::runtime_error("Slurm has stopped answering: " + reply.text);
    }
    since_answer_ = {};
    std::map<SlurmTask, std::string> tasks;
    std::istringstream lines(reply.text);
    for (std::string line; std::getline(lines, line);) {
      std::istringstream words(line);
      SlurmTask task;
      if (words >> task.first >> task.second) std::getline(words >> std::ws, tasks[task]);
    }
    return tasks;
  }

  void cancel_all() const { ask({"scancel", user(), name()}); }

 private:
  static std::string user() { return fmt::format("--user={}", getuid()); }
  std::string name() const { return "--name=" + name_; }

  SlurmReply ask(const std::vector<std::string>& command) const {
    // A user's defaults for squeue and scancel would hide jobs from us.
    Job job{{"env"}, folder_ / "reply.txt", kSlurmCommandTimeoutS};
    for (char** variable = environ; *variable != nullptr; ++variable) {
      const std::string_view text = *variable;
      if (text.starts_with("SQUEUE_") || text.starts_with("SCANCEL_"))
        job.arguments.insert(job.arguments.end(), {"-u", std::string(text.substr(0, text.find('=')))});
    }
    job.arguments.insert(job.arguments.end(), command.begin(), command.end());
    const JobResult result = run_process(job);
    const bool succeeded = result.outcome == JobOutcome::kSucceeded;
    const std::string text(trim(read_file(job.log)));
    return {succeeded, succeeded || !text.empty() ? text : describe(result)};
  }

  std::string demand(const std::vector<std::string>& command) const {
    const SlurmReply reply = ask(command);
    if (reply.succeeded) return reply.text;
    throw InputError(command[0], "failed: " + reply.text, "Check that Slurm is up, and the --slurm options");
  }

  std::filesystem::path folder_;
  std::string name_;
  Stopwatch since_answer_;
};

/// One call's arrays, from submission to their end.
class SlurmSession {
 public:
  SlurmSession(JobLedger& ledger, const ExecutorOptions& options, const std::filesystem::path& folder,
               const DeferredInterrupts& interrupts)
      : ledger_(ledger), options_(options), folder_(folder), interrupts_(interrupts), client_(folder) {}

  void run() {
    const int largest_array = client_.largest_array();
    clear_earlier_jobs();
    try {
      while (!ledger_.all_finished()) {
        while (ledger_.has_waiting()) submit_array(largest_array);
        pause();
        if (const auto queued = client_.queued()) collect(*queued);
      }
    } catch (...) {
      client_.cancel_all();
      throw;
    }
  }

 private:
  struct OpenTask {
    std::size_t job = 0;
    std::optional<Stopwatch> since_gone;  ///< From the queue, without a result.
  };
  struct Array {
    long id = 0;
    std::filesystem::path folder;
    std::map<int, OpenTask> open;
  };

  void pause() const { interrupts_.pause(std::clamp(watch_.seconds() / 10, kFastestSlurmPollS, kSlowestSlurmPollS)); }

  void clear_earlier_jobs() {
    for (auto queued = client_.queued(); !queued || !queued->empty(); queued = client_.queued()) {
      client_.cancel_all();
      pause();
    }
    std::filesystem::remove_all(folder_);
  }

  std::vector<std::string> sbatch_flags(const std::vector<Job>& jobs, const std::filesystem::path& folder) const {
    const SlurmOptions& slurm = options_.slurm;
    std::vector<std::string> flags{"--ntasks=1", "--output=" + task_log_pattern(folder)};
    if (std::ranges::all_of(jobs, [](const Job& job) { return job.timeout_s > 0; })) {
      const double longest_s = std::ranges::max(jobs, {}, &Job::timeout_s).timeout_s;
      flags.push_back(fmt::format("--time={:.0f}", std::ceil(longest_s / 60) + kSlurmTimeMarginMin));
    }
    if (!slurm.partition.empty()) flags.push_back("--partition=" + slurm.partition);
    if (slurm.cpus_per_job > 0) flags.push_back(fmt::format("--cpus-per-task={}", slurm.cpus_per_job));
    flags.insert(flags.end(), slurm.arguments.begin(), slurm.arguments.end());
    const std::string throttle = options_.jobs_at_once > 0 ? fmt::format("%{}", options_.jobs_at_once) : "";
    flags.push_back(fmt::format("--array=0-{}{}", jobs.size() - 1, throttle));
    return flags;
  }

  void submit_array(int largest) {
    Array array{0, folder_ / fmt::format("array-{}", arrays_.size()), {}};
    std::vector<Job> jobs;
    while (ledger_.has_waiting() && count_of(jobs) < largest) {
      const std::size_t index = array.open[count_of(jobs)].job = ledger_.take();
      jobs.push_back(ledger_.job(index));
    }
    const std::filesystem::path script = write_array_folder(array.folder, jobs);
    const std::filesystem::path worker = options_.slurm.worker.empty() ? own_program() : options_.slurm.worker;
    array.id = client_.submit(sbatch_flags(jobs, array.folder), {script, worker, array.folder});
    log_info("Slurm job array {}: {} job{}", array.id, jobs.size(), jobs.size() == 1 ? "" : "s");
    arrays_.push_back(std::move(array));
  }

  /// `queued` must be older than the look at the files, or a task that ends in between would seem lost.
  void collect(const std::map<SlurmTask, std::string>& queued) {
    for (const auto& [task, reason] : queued) {
      if (known_reasons_.insert(reason).second) log_info("Slurm job array {} is waiting: {}", task.first, reason);
    }
    for (Array& array : arrays_) {
      if (array.open.empty()) continue;
      const std::vector<int> reported = tasks_with_results(array.folder);
      for (auto entry = array.open.begin(); entry != array.open.end();) {
        auto& [index, task] = *entry;
        const bool has_reported = std::ranges::find(reported, index) != reported.end();
        const JobResult result = has_reported ? read_task_result(array.folder, index) : JobResult{};
        // A lost task is not started again while any of it may still be running.
        const bool gone = !queued.contains({array.id, index});
        if (gone && !task.since_gone) task.since_gone.emplace();
        const bool ended = result.outcome != JobOutcome::kLost ||
                           (gone && (has_reported || task.since_gone->seconds() >= options_.slurm.file_delay_s));
        if (ended) ledger_.settle(task.job, result);
        entry = ended ? array.open.erase(entry) : std::next(entry);
      }
    }
  }

  JobLedger& ledger_;
  const ExecutorOptions& options_;
  std::filesystem::path folder_;
  const DeferredInterrupts& interrupts_;
  SlurmClient client_;
  std::vector<Array> arrays_;
  std::set<std::string> known_reasons_{"", "None", "Priority", "Resources", "JobArrayTaskLimit", "Prolog"};
  Stopwatch watch_;
};

}  // namespace

void require_slurm_commands() {
  for (const char* command : {"sbatch", "squeue", "scancel", "scontrol"}) {
    if (find_program(command)) continue;
    throw InputError("--executor slurm", fmt::format("{} is not on the PATH", command),
                     "Run this on a cluster's login node, or use --executor local");
  }
}

int largest_slurm_array(const std::string& configuration) {
  constexpr int kSlurmDefault = 1001;
  const int size = slurm_setting(configuration, "MaxArraySize").value_or(kSlurmDefault);
  const int tasks = std::min(size, slurm_setting(configuration, "max_array_tasks").value_or(size));
  if (tasks < 1)
    throw InputError("--executor slurm", "this cluster allows no job arrays", "Ask for MaxArraySize to be raised");
  return tasks;
}

void run_jobs_on_slurm(JobLedger& ledger, const ExecutorOptions& options, const std::filesystem::path& queue_folder,
                       const DeferredInterrupts& interrupts) {
  const std::filesystem::path folder = std::filesystem::weakly_canonical(std::filesystem::absolute(queue_folder));
  SlurmSession(ledger, options, folder, interrupts).run();
  if (std::ranges::count(ledger.results(), JobOutcome::kLost, &JobResult::outcome) > 0) {
    log_info("Slurm's messages on the lost jobs are in {}. The nodes must see that folder and the cairn program",
             folder.string());
    return;
  }
  std::error_code still_open_on_a_node;
  std::filesystem::remove_all(folder, still_open_on_a_node);
}

}  // namespace cairn
