#include "base/console.h"

#include <unistd.h>

#include <cstdio>
#include <mutex>
#include <utility>

namespace cairn {
namespace {

std::mutex console_mutex;
const ConsoleRedirect::Receiver* console_receiver = nullptr;

}  // namespace

bool console_is_terminal() {
  const std::lock_guard lock(console_mutex);
  return console_receiver == nullptr && isatty(STDERR_FILENO) != 0;
}

void write_to_console(const std::string& text) {
  const std::lock_guard lock(console_mutex);
  if (console_receiver == nullptr) {
    std::fputs(text.c_str(), stderr);
  } else if (*console_receiver) {
    (*console_receiver)(text.ends_with('\n') ? text.substr(0, text.size() - 1) : text);
  }
}

ConsoleRedirect::ConsoleRedirect(Receiver receiver) : receiver_(std::move(receiver)) {
  const std::lock_guard lock(console_mutex);
  previous_ = std::exchange(console_receiver, &receiver_);
}

ConsoleRedirect::~ConsoleRedirect() {
  const std::lock_guard lock(console_mutex);
  console_receiver = previous_;
}

}  // namespace cairn
