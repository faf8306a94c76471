#include "pipelines/cluster/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <malloc.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <sstream>
#include <system_error>
#include <thread>

#include "base/files.h"

namespace cairn {
namespace {

constexpr int kCannotStartExitCode = 127;
constexpr std::chrono::milliseconds kProcessPollInterval{5};

std::atomic<int> deferred_signal = 0;

void defer_signal(int signal) { deferred_signal = signal; }

/// Between fork and exec nothing may be allocated: another thread may have held the allocator's lock.
[[noreturn]] void become_job(char* const* argv, const char* log, const char* folder, std::string_view complaint) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const bool ready = dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0 &&
                     dup2(open(log, O_WRONLY | O_APPEND), STDOUT_FILENO) >= 0 &&
                     dup2(STDOUT_FILENO, STDERR_FILENO) >= 0 && (*folder == '\0' || chdir(folder) == 0);
  if (ready) execvp(argv[0], argv);
  [[maybe_unused]] const auto written = write(STDERR_FILENO, complaint.data(), complaint.size());
  _exit(kCannotStartExitCode);
}

JobOutcome outcome_of_status(int status) {
  if (WIFEXITED(status)) return WEXITSTATUS(status) == 0 ? JobOutcome::kSucceeded : JobOutcome::kFailed;
  const int signal = WTERMSIG(status);
  const bool from_outside = signal == SIGKILL || signal == SIGTERM || signal == SIGINT || signal == SIGHUP;
  return from_outside ? JobOutcome::kLost : JobOutcome::kCrashed;
}

bool is_executable_file(const std::filesystem::path& path) {
  return is_plain_file(path) && access(path.c_str(), X_OK) == 0;
}

}  // namespace

Process::Process(const Job& job) : timeout_s_(job.timeout_s) {
  if (!job.own_folder.empty()) {
    std::filesystem::remove_all(job.own_folder);
    std::filesystem::create_directories(job.own_folder);
  }
  write_file(job.log, "");
  std::vector<std::string> words = job.arguments;
  const std::string complaint = fmt::format("error: {} cannot be started. Is it installed?\n", words.at(0));
  std::vector<char*> argv(words.size() + 1, nullptr);
  for (std::size_t i = 0; i < words.size(); ++i) argv[i] = words[i].data();
    // A child's peak memory starts at what this process holds now; with posix_spawn, at the most that it ever held.
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
  watch_ = {};
  id_ = fork();
  if (id_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start " + words[0]);
  if (id_ == 0) become_job(argv.data(), job.log.c_str(), job.own_folder.c_str(), complaint);
  setpgid(id_, id_);
}

Process::~Process() {
  if (id_ == 0) return;
  kill(-id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

std::optional<JobResult> Process::poll() {
  constexpr double kKbPerMb = 1024;
  siginfo_t ended{};
  if (waitid(P_PID, id_, &ended, WEXITED | WNOHANG | WNOWAIT) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot wait for a job");
  const double elapsed_s = watch_.seconds();
  const bool running = ended.si_pid == 0;
  if (running && (timeout_s_ <= 0 || elapsed_s < timeout_s_)) return std::nullopt;
  kill(-id_, SIGKILL);  // Also what a finished job left running. The group's number is ours until the wait below.
  int status = 0;
  rusage usage{};
  wait4(std::exchange(id_, 0), &status, 0, &usage);
  return JobResult{.outcome = running ? JobOutcome::kTimedOut : outcome_of_status(status),
                   .exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 0,
                   .signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0,
                   .wall_time_s = elapsed_s,
                   .peak_memory_mb = static_cast<double>(usage.ru_maxrss) / kKbPerMb};
}

DeferredInterrupts::DeferredInterrupts() {
  struct sigaction deferring {};
  deferring.sa_handler = defer_signal;
  deferring.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction before {};
    sigaction(signal, nullptr, &before);
    if (before.sa_handler == SIG_IGN) continue;  // As under nohup.
    sigaction(signal, &deferring, nullptr);
    replaced_.emplace_back(signal, before);
  }
}

DeferredInterrupts::~DeferredInterrupts() {
  for (const auto& [signal, before] : replaced_) sigaction(signal, &before, nullptr);
  if (const int signal = deferred_signal.exchange(0)) std::raise(signal);
}

bool DeferredInterrupts::signal_came() const { return deferred_signal != 0; }

void DeferredInterrupts::pause(double seconds) const {
  const Stopwatch watch;
  do {
    std::this_thread::sleep_for(kProcessPollInterval);
    if (signal_came()) throw std::runtime_error("interrupted");
  } while (watch.seconds() < seconds);
}

JobResult run_process(const Job& job, const std::function<bool()>& stop) {
  Process process(job);
  while (!stop || !stop()) {
    if (const std::optional<JobResult> result = process.poll()) return *result;
    std::this_thread::sleep_for(kProcessPollInterval);
  }
  return {};
}

std::optional<std::filesystem::path> find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return is_executable_file(name) ? std::optional(std::filesystem::absolute(name)) : std::nullopt;
  }
  const char* search_path = std::getenv("PATH");
  std::istringstream folders(search_path != nullptr ? search_path : "/bin:/usr/bin");
  for (std::string folder; std::getline(folders, folder, ':');) {
    const std::filesystem::path file = std::filesystem::path(folder) / name;
    if (is_executable_file(file)) return std::filesystem::absolute(file);
  }
  return std::nullopt;
}

}  // namespace cairn
