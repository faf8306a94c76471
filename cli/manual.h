#pragma once

#include <string>
#include <vector>

// The man page and the shells' completions. They are made from what the commands declare, so they always match it.
namespace cairn {

/// A flag or a positional argument.
struct FlagHelp {
  std::vector<std::string> names;  ///< "-o" and "--output"; none for a positional argument.
  std::string value;               ///< What its value is called; empty for a switch.
  std::vector<std::string> choices;
  std::string default_value;
  std::string text;
  bool takes_path = false;
  bool required = false;
  bool repeats = false;

  bool is_positional() const { return names.empty(); }
};

struct CommandHelp {
  std::string name;
  std::string summary;
  std::vector<FlagHelp> flags;
};

struct ProgramHelp {
  std::string summary;
  std::vector<FlagHelp> flags;  ///< Those that stand in place of a command.
  std::vector<CommandHelp> commands;
};

/// cairn(1), as roff.
std::string man_page(const ProgramHelp& program);

std::string bash_completion(const ProgramHelp& program);
std::string zsh_completion(const ProgramHelp& program);
std::string fish_completion(const ProgramHelp& program);

}  // namespace cairn
