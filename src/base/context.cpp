#include "base/context.h"

#include <unistd.h>

#include <cstdio>
#include <utility>

namespace cairn {
namespace {

thread_local Context* innermost_context = nullptr;

Context& process_context() {
  static Context context;
  return context;
}

}  // namespace

bool Context::is_on_terminal() const { return !console && isatty(STDERR_FILENO) != 0; }

void Context::show(const std::string& text) const {
  if (!console) {
    std::fputs(text.c_str(), stderr);
  } else if (*console) {
    (*console)(text.ends_with('\n') ? text.substr(0, text.size() - 1) : text);
  }
}

Context& current_context() { return innermost_context != nullptr ? *innermost_context : process_context(); }

bool owns_process() { return &current_context() == &process_context(); }

ContextScope::ContextScope(Context& context) : outer_(std::exchange(innermost_context, &context)) {}

ContextScope::~ContextScope() { innermost_context = outer_; }

void stop_if_cancelled() {
  const std::atomic<bool>* cancel = current_context().cancel;
  if (cancel != nullptr && cancel->load(std::memory_order_relaxed)) throw Cancelled();
}

}  // namespace cairn
