#include <fmt/ranges.h>

#include <algorithm>
#include <string_view>

#include "cli/manual.h"

namespace cairn {
namespace {

std::string backslashed(const std::string& text, std::string_view special) {
  std::string escaped;
  for (const char c : text) {
    if (special.find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

std::string double_quoted(const std::string& text) { return '"' + backslashed(text, "\\\"$`") + '"'; }
std::string fish_quoted(const std::string& text) { return '\'' + backslashed(text, "\\'") + '\''; }
std::string spaced(const std::vector<std::string>& words) { return fmt::format("{}", fmt::join(words, " ")); }

bool has_path_argument(const CommandHelp& command) {
  return std::ranges::any_of(command.flags,
                             [](const FlagHelp& flag) { return flag.is_positional() && flag.takes_path; });
}

/// What to offer after each flag that takes a value, and after any other word.
std::string bash_cases(const std::vector<FlagHelp>& flags, const std::string& otherwise) {
  std::string cases = "      case $previous in\n";
  std::vector<std::string> names;
  for (const FlagHelp& flag : flags) {
    names.insert(names.end(), flag.names.begin(), flag.names.end());
    if (flag.is_positional() || flag.value.empty()) continue;
    const std::string offer = flag.takes_path ? "paths=1" : "words=" + double_quoted(spaced(flag.choices));
    cases += fmt::format("        {}) {} ;;\n", fmt::join(flag.names, " | "), offer);
  }
  return cases + fmt::format("        *) if [[ $current == -* ]]; then words={}; else {}; fi ;;\n      esac ;;\n",
                             double_quoted(spaced(names)), otherwise);
}

/// The specifications that zsh's _arguments takes, one a line.
std::string zsh_specifications(const std::vector<FlagHelp>& flags) {
  std::string lines;
  const auto add = [&](const std::string& specification) { lines += " \\\n        " + double_quoted(specification); };
  for (const FlagHelp& flag : flags) {
    const std::string action = flag.takes_path        ? "_files"
                               : flag.choices.empty() ? " "
                                                      : "(" + spaced(flag.choices) + ")";
    const std::string value = flag.value.empty() ? "" : fmt::format(":{}:{}", backslashed(flag.value, ":"), action);
    const char* repeats = flag.repeats ? "*" : "";
    if (flag.is_positional()) add(repeats + value);
    for (const std::string& name : flag.names) {
      const char* joins = !value.empty() && name.starts_with("--") ? "=" : "";
      add(fmt::format("{}{}{}[{}]{}", repeats, name, joins, backslashed(flag.text, "\\[]"), value));
    }
  }
  return lines;
}

std::string fish_rules(const std::string& condition, const std::vector<FlagHelp>& flags) {
  std::string rules;
  for (const FlagHelp& flag : flags) {
    if (flag.is_positional()) continue;
    rules += "complete -c cairn -n " + fish_quoted(condition);
    for (const std::string& name : flag.names) {
      rules += name.starts_with("--") ? " -l " + name.substr(2) : " -s " + name.substr(1);
    }
    if (!flag.value.empty()) rules += flag.takes_path ? " -r -F" : " -x";
    if (!flag.choices.empty()) rules += " -a " + fish_quoted(spaced(flag.choices));
    rules += " -d " + fish_quoted(flag.text) + "\n";
  }
  return rules;
}

}  // namespace

std::string bash_completion(const ProgramHelp& program) {
  std::string cases;
  std::vector<std::string> names;
  for (const CommandHelp& command : program.commands) {
    names.push_back(command.name);
    cases += fmt::format("    {})\n{}", command.name,
                         bash_cases(command.flags, has_path_argument(command) ? "paths=1" : ":"));
  }
  cases += "    *)\n" + bash_cases(program.flags, "words=" + double_quoted(spaced(names)));
  return fmt::format(R"sh(# Made by: cairn --generate bash
_cairn() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD - 1]}} command= words= paths=
  # bash splits --flag=value into three words.
  if [[ $current == = ]]; then
    current=
  elif [[ $previous == = ]]; then
    previous=${{COMP_WORDS[COMP_CWORD - 2]}}
  fi
  if ((COMP_CWORD > 1)); then command=${{COMP_WORDS[1]}}; fi
  case $command in
{}  esac
  COMPREPLY=($(compgen -W "$words" -- "$current"))
  if [[ $paths ]]; then compopt -o default; fi
}}
complete -F _cairn cairn
)sh",
                     cases);
}

std::string zsh_completion(const ProgramHelp& program) {
  std::string listed;
  std::string cases;
  for (const CommandHelp& command : program.commands) {
    listed += "  " + double_quoted(command.name + ":" + command.summary) + "\n";
    cases += fmt::format("    {})\n      _arguments{} ;;\n", command.name, zsh_specifications(command.flags));
  }
  return fmt::format(R"sh(#compdef cairn
# Made by: cairn --generate zsh
local -a cairn_commands=(
{})
if ((CURRENT > 2)) && [[ $words[2] != -* ]]; then
  shift words
  ((CURRENT--))
  case $words[1] in
{}  esac
else
  _arguments{} \
        ':command:{{_describe command cairn_commands}}'
fi
)sh",
                     listed, cases, zsh_specifications(program.flags));
}

std::string fish_completion(const ProgramHelp& program) {
  std::string script = R"sh(# Made by: cairn --generate fish
function __cairn_command_is
    set -l words (commandline -opc)
    test "$words[2]" = "$argv[1]"
end
complete -c cairn -f
)sh";
  script += fish_rules("__fish_use_subcommand", program.flags);
  for (const CommandHelp& command : program.commands) {
    const std::string condition = "__cairn_command_is " + command.name;
    script += fmt::format("complete -c cairn -n __cairn_command_is -a {} -d {}\n", command.name,
                          fish_quoted(command.summary));
    if (has_path_argument(command)) script += fmt::format("complete -c cairn -n {} -F\n", fish_quoted(condition));
    script += fish_rules(condition, command.flags);
  }
  return script;
}

}  // namespace cairn
