#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

namespace cairn {

class LogCapture;

/// Is no std::runtime_error, so that nothing takes it for a failure of the work.
class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "cancelled"; }
};

/// Where one call's messages and progress go, and what stops it. Parallel loops hand it on to their threads, so several
/// calls can go on in one process.
struct Context {
  /// Gets each line without its newline; an empty function drops them. Unless given, they go to standard error.
  std::optional<std::function<void(const std::string&)>> console;
  std::function<void(const std::string& work, std::size_t done, std::size_t total)> progress;
  const std::atomic<bool>* cancel = nullptr;

  std::mutex mutex;  ///< Is held for the functions above and for the captures.
  std::vector<LogCapture*> captures;
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();

  /// Whether a progress bar can be drawn and erased.
  bool is_on_terminal() const;
  /// `text` is whole lines, except on a terminal. The caller holds the mutex.
  void show(const std::string& text) const;
};

/// That of the innermost scope on this thread, or else the process's.
Context& current_context();

/// Whether no other program's call is being served, so that process-wide settings are cairn's to choose.
bool owns_process();

class ContextScope {
 public:
  explicit ContextScope(Context& context);
  ~ContextScope();
  ContextScope(const ContextScope&) = delete;
  ContextScope& operator=(const ContextScope&) = delete;

 private:
  Context* outer_;
};

/// Throws Cancelled if that was asked for. Parallel loops and progress call it; other long loops must.
void stop_if_cancelled();

}  // namespace cairn
