#include "base/log.h"

#include <chrono>
#include <fstream>
#include <mutex>

#include "base/console.h"

namespace cairn {
namespace {

struct LogState {
  std::mutex mutex;
  std::vector<LogCapture*> captures;
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};

LogState& log_state() {
  static LogState state;
  return state;
}

}  // namespace

void log_line(LogLevel level, const std::string& text) {
  LogState& state = log_state();
  const std::lock_guard lock(state.mutex);
  const char* prefix = level == LogLevel::kWarning ? "warning: " : "";
  if (level != LogLevel::kDetail) {
    const char* erase_progress_bar = console_is_terminal() ? "\r\033[K" : "";
    write_to_console(fmt::format("{}{}{}\n", erase_progress_bar, prefix, text));
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - state.start;
  for (LogCapture* capture : state.captures) {
    if (level == LogLevel::kWarning) capture->warnings_.push_back(text);
    capture->unwritten_ += fmt::format("[{:8.3f}] {}{}\n", elapsed.count(), prefix, text);
    capture->flush();
  }
}

LogCapture::LogCapture() {
  const std::lock_guard lock(log_state().mutex);
  log_state().captures.push_back(this);
}

LogCapture::~LogCapture() {
  const std::lock_guard lock(log_state().mutex);
  std::erase(log_state().captures, this);
}

void LogCapture::copy_to(const std::filesystem::path& file) {
  const std::lock_guard lock(log_state().mutex);
  file_ = file;
  std::ofstream(file_, std::ios::trunc).close();
  flush();
}

void LogCapture::flush() {
  if (file_.empty()) return;
  std::ofstream(file_, std::ios::app) << unwritten_;
  unwritten_.clear();
}

}  // namespace cairn
