#pragma once

#include <chrono>
#include <cstddef>
#include <string>

namespace cairn {

struct Context;

/// Wall time, for display and timings only: no decision may depend on it.
class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// "label [####    ] 12/30, 4 s left", or without the bar.
std::string progress_text(const std::string& label, std::size_t done, std::size_t total, double elapsed_s, bool bar);

/// Progress for the context's function; without one, a bar on a terminal or a plain line every few seconds.
/// Thread-safe.
class Progress {
 public:
  Progress(std::string label, std::size_t total);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void advance(std::size_t steps = 1);

 private:
  Context& context_;
  std::string label_;
  std::size_t total_;
  std::size_t done_ = 0;
  std::size_t reported_ = 0;
  bool on_terminal_;
  double shown_at_s_ = 0;
  Stopwatch watch_;
};

}  // namespace cairn
