#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

namespace cairn {

struct Context;

/// Details go to the log file only; the other levels go to standard error too.
enum class LogLevel { kDetail, kInfo, kWarning };

void log_line(LogLevel level, const std::string& text);

template <typename... Args>
void log_detail(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kDetail, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void log_info(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kInfo, fmt::format(format, std::forward<Args>(args)...));
}

/// Warnings end up in repeatable output: raise them outside parallel loops, and keep times and folders out of them.
template <typename... Args>
void log_warning(fmt::format_string<Args...> format, Args&&... args) {
  log_line(LogLevel::kWarning, fmt::format(format, std::forward<Args>(args)...));
}

/// Collects every line that is logged in its context while it lives. Captures nest.
class LogCapture {
 public:
  LogCapture();
  ~LogCapture();
  LogCapture(const LogCapture&) = delete;
  LogCapture& operator=(const LogCapture&) = delete;

  /// Writes the lines so far, and all later ones, to `file`.
  void copy_to(const std::filesystem::path& file);
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  friend void log_line(LogLevel level, const std::string& text);
  void flush();

  Context& context_;
  std::vector<std::string> warnings_;
  std::string unwritten_;
  std::filesystem::path file_;
};

}  // namespace cairn
