#include "base/log.h"

#include <fstream>

#include "base/context.h"

namespace cairn {

void log_line(LogLevel level, const std::string& text) {
  Context& context = current_context();
  const std::lock_guard lock(context.mutex);
  const char* prefix = level == LogLevel::kWarning ? "warning: " : "";
  if (level != LogLevel::kDetail) {
    const char* erase_progress_bar = context.is_on_terminal() ? "\r\033[K" : "";
    context.show(fmt::format("{}{}{}\n", erase_progress_bar, prefix, text));
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - context.start;
  for (LogCapture* capture : context.captures) {
    if (level == LogLevel::kWarning) capture->warnings_.push_back(text);
    capture->unwritten_ += fmt::format("[{:8.3f}] {}{}\n", elapsed.count(), prefix, text);
    capture->flush();
  }
}

LogCapture::LogCapture() : context_(current_context()) {
  const std::lock_guard lock(context_.mutex);
  context_.captures.push_back(this);
}

LogCapture::~LogCapture() {
  const std::lock_guard lock(context_.mutex);
  std::erase(context_.captures, this);
}

void LogCapture::copy_to(const std::filesystem::path& file) {
  const std::lock_guard lock(context_.mutex);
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
