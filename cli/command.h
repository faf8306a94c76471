#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace cairn {

/// One declared flag, for further settings.
class Flag {
 public:
  explicit Flag(CLI::Option* option) : option_(option) {}
  Flag& required();
  Flag& one_of(const std::vector<std::string>& choices);
  Flag& within(double low, double high);
  /// What the help calls its value.
  Flag& value_name(const std::string& name);

 private:
  CLI::Option* option_;
};

/// A command's flags. It keeps CLI11, which is slow to compile, in one source file.
class Flags {
 public:
  explicit Flags(CLI::App* app) : app_(app) {}

  /// `names` is "-o,--output", or a bare word for a positional argument. A bool is a switch. A vector takes many
  /// positional values, or one each time its flag is given. command.cpp lists the types that T may be.
  template <typename T>
  Flag add(const std::string& names, T& value, const std::string& help);

 private:
  CLI::App* app_;
};

/// One of cairn's commands. It prints results to standard output and reports failure by throwing (base/error.h).
class Command {
 public:
  virtual ~Command() = default;
  virtual void declare(Flags& flags) = 0;
  virtual void run() = 0;
  /// One that only cairn itself starts is left out of the help, the man page and the completions.
  virtual bool is_internal() const { return false; }
};

bool add_command(const char* name, const char* summary, std::unique_ptr<Command> command);

/// Each command's file holds `const bool kNameRegistered = register_command<NameCommand>("name", "...");`.
template <typename T>
bool register_command(const char* name, const char* summary) {
  return add_command(name, summary, std::make_unique<T>());
}

/// Parses the arguments and runs their command, with `--threads` applied. Returns the exit code.
int run_command_line(int argc, char** argv);

}  // namespace cairn
