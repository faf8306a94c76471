#include "pipelines/cluster/slurm.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <sstream>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "pipelines/cluster/slurm_client.h"
#include "pipelines/cluster/task_files.h"

namespace cairn {
namespace {

/// The queue is polled at a tenth of the time waited so far, within these limits, to go easy on the controller.
constexpr double kFastestSlurmPollS = 0.5;
constexpr double kSlowestSlurmPollS = 30;
/// Slurm's own time limit lies this far beyond the job's, so that the worker can report a time-out.
constexpr int kSlurmTimeMarginMin = 2;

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

/// One call's arrays, from submission to their end.
class SlurmSession {
 public:
  SlurmSession(JobLedger& ledger, const ExecutorOptions& options, const std::filesystem::path& folder,
               const DeferredInterrupts& interrupts)
      : ledger_(ledger),
        options_(options),
        folder_(folder),
        interrupts_(interrupts),
        client_(folder, options.slurm.arguments) {}

  void run() {
    largest_array_ = largest_slurm_array(client_.configuration());
    clear_earlier_jobs();
    try {
      while (!ledger_.all_finished()) {
        while (ledger_.has_waiting() && submit_array()) since_submission_ = {};
        pause();
        if (const auto queued = client_.queued()) collect(*queued);
      }
      if (has_withdrawn_) client_.cancel_all();  // A withdrawn array may yet have arrived.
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

  bool has_open_tasks() const {
    return std::ranges::any_of(arrays_, [](const Array& array) { return !array.open.empty(); });
  }

  /// Returns whether another may follow at once.
  bool submit_array() {
    using Outcome = SlurmSubmission::Outcome;
    Array array{0, folder_ / fmt::format("array-{}", submissions_++), {}};
    std::vector<Job> jobs;
    while (ledger_.has_waiting() && count_of(jobs) < largest_array_) {
      const std::size_t index = array.open[count_of(jobs)].job = ledger_.take();
      jobs.push_back(ledger_.job(index));
    }
    const std::filesystem::path script = write_array_folder(array.folder, jobs);
    const std::filesystem::path worker = options_.slurm.worker.empty() ? own_program() : options_.slurm.worker;
    const SlurmSubmission submission = client_.submit(sbatch_flags(jobs, array.folder), {script, worker, array.folder});
    array.id = submission.id;
    if (submission.outcome == Outcome::kAccepted ||
        (submission.outcome == Outcome::kUnanswered && has_arrived(array))) {
      log_info("Slurm job array {}: {} job{}", array.id, jobs.size(), jobs.size() == 1 ? "" : "s");
      arrays_.push_back(std::move(array));
      return true;
    }
    // Without its folder, an array that arrives late does nothing.
    std::filesystem::remove_all(array.folder);
    std::for_each(array.open.rbegin(), array.open.rend(), [&](const auto& task) { ledger_.put_back(task.second.job); });
    return back_off(submission, count_of(jobs));
  }

  /// Looks for an array whose submission got no answer, and takes its id.
  bool has_arrived(Array& array) {
    std::optional<SlurmQueue> queued;
    while (!queued) {
      pause();
      queued = client_.queued();
    }
    // An earlier one that was withdrawn cannot be told from it, so then neither is trusted.
    for (const auto& [task, reason] : *queued) {
      if (!has_withdrawn_ && is_unknown(task.first)) array.id = task.first;
    }
    const bool has_come = array.id != 0 || (!has_withdrawn_ && !tasks_with_results(array.folder).empty());
    if (!has_come) cancel_unknown(*queued);
    has_withdrawn_ |= !has_come;
    return has_come;
  }

  bool is_unknown(long array) const { return std::ranges::count(arrays_, array, &Array::id) == 0; }

  void cancel_unknown(const SlurmQueue& queued) const {
    long cancelled = 0;
    for (const auto& [task, reason] : queued) {
      if (task.first != cancelled && is_unknown(task.first)) client_.cancel(cancelled = task.first);
    }
  }

  /// Under a submit limit, arrays are halved until one fits, and the rest follow as jobs end.
  bool back_off(const SlurmSubmission& refused, int size) {
    const bool is_limit = refused.outcome == SlurmSubmission::Outcome::kOverLimit;
    if (known_reasons_.insert(refused.reply).second)
      log_info("{}", is_limit ? "Slurm limits the jobs that may be submitted, so they go in waves"
                              : "sbatch got no answer, and is tried again");
    if (has_open_tasks()) since_submission_ = {};
    if (is_limit && !has_open_tasks() && size > 1) {
      largest_array_ = size / 2;
      return true;
    }
    // The same words also refuse a job that is too large or too long, which no waiting mends.
    const bool may_pass = !is_limit || has_open_tasks() || refused.reply.find("Submit") != std::string::npos;
    if (!may_pass || since_submission_.seconds() > kLongestSlurmOutageS) refuse_slurm_reply("sbatch", refused.reply);
    return false;
  }

  /// `queued` must be older than the look at the files, or a task that ends in between would seem lost.
  void collect(const SlurmQueue& queued) {
    if (has_withdrawn_) cancel_unknown(queued);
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
  int largest_array_ = 0;
  int submissions_ = 0;
  bool has_withdrawn_ = false;
  Stopwatch since_submission_;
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
