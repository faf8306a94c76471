#include "base/progress.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/context.h"

namespace cairn {

std::string progress_text(const std::string& label, std::size_t done, std::size_t total, double elapsed_s, bool bar) {
  constexpr std::size_t kBarWidth = 30;
  done = std::min(done, total);
  const std::size_t filled = kBarWidth * done / std::max<std::size_t>(total, 1);
  const std::string drawn = bar ? fmt::format(" [{:<{}}]", std::string(filled, '#'), kBarWidth) : ":";
  const double left_s = elapsed_s * static_cast<double>(total - done) / std::max(1.0, static_cast<double>(done));
  const std::string left = left_s < 120 ? fmt::format("{:.0f} s", left_s) : fmt::format("{:.0f} min", left_s / 60);
  return fmt::format("{}{} {}/{}, {} left", label, drawn, done, total, left);
}

Progress::Progress(std::string label, std::size_t total)
    : context_(current_context()), label_(std::move(label)), total_(total), on_terminal_(context_.is_on_terminal()) {
  const std::lock_guard lock(context_.mutex);
  if (context_.progress && total_ > 0) context_.progress(label_, 0, total_);
}

Progress::~Progress() {
  const std::lock_guard lock(context_.mutex);
  if (on_terminal_) context_.show("\r\033[K");
  if (context_.progress && reported_ < done_) context_.progress(label_, done_, total_);
}

void Progress::advance(std::size_t steps) {
  constexpr double kBarIntervalS = 0.1;
  constexpr double kLineIntervalS = 5;
  stop_if_cancelled();
  const std::lock_guard lock(context_.mutex);
  done_ = std::min(total_, done_ + steps);
  const double now_s = watch_.seconds();
  if (now_s - shown_at_s_ < (on_terminal_ || context_.progress ? kBarIntervalS : kLineIntervalS)) return;
  shown_at_s_ = now_s;
  if (context_.progress) return context_.progress(label_, reported_ = done_, total_);
  const std::string text = progress_text(label_, done_, total_, now_s, on_terminal_);
  context_.show(on_terminal_ ? "\r\033[K" + text : text + "\n");
}

}  // namespace cairn
