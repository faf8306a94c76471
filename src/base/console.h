#pragma once

#include <functional>
#include <string>

// Where messages and progress are shown: standard error, unless a program that embeds cairn takes them.
namespace cairn {

/// Whether a progress bar can be drawn and erased there.
bool console_is_terminal();

/// `text` is whole lines, except on a terminal. Thread-safe.
void write_to_console(const std::string& text);

/// While it lives, the console is `receiver`, which gets one text at a time, without the last newline. An empty
/// receiver drops them.
class ConsoleRedirect {
 public:
  using Receiver = std::function<void(const std::string&)>;

  explicit ConsoleRedirect(Receiver receiver);
  ~ConsoleRedirect();
  ConsoleRedirect(const ConsoleRedirect&) = delete;
  ConsoleRedirect& operator=(const ConsoleRedirect&) = delete;

 private:
  Receiver receiver_;
  const Receiver* previous_;
};

}  // namespace cairn
