#pragma once

#include <sys/types.h>

#include <csignal>
#include <optional>
#include <utility>

#include "base/progress.h"
#include "pipelines/cluster/executor.h"

namespace cairn {

/// One attempt at a job on this machine, in a process group that ends with the object.
class Process {
 public:
  explicit Process(const Job& job);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  /// The result, once and as soon as there is one. Enforces the time limit.
  std::optional<JobResult> poll();

 private:
  pid_t id_ = 0;
  double timeout_s_;
  Stopwatch watch_;
};

/// Holds back SIGINT, SIGTERM and SIGHUP while it lives, so that objects made after it can clean up first.
class DeferredInterrupts {
 public:
  DeferredInterrupts();
  ~DeferredInterrupts();
  DeferredInterrupts(const DeferredInterrupts&) = delete;
  DeferredInterrupts& operator=(const DeferredInterrupts&) = delete;

  /// Sleeps. Throws std::runtime_error as soon as a signal has come.
  void pause(double seconds) const;
  bool signal_came() const;

 private:
  std::vector<std::pair<int, struct sigaction>> replaced_;
};

/// Runs one attempt to its end, or until `stop` returns true; the job then counts as lost.
JobResult run_process(const Job& job, const std::function<bool()>& stop = {});

/// The executable file that a job's first argument stands for.
std::optional<std::filesystem::path> find_program(const std::string& name);

}  // namespace cairn
