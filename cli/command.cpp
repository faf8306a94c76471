#include "cli/command.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <map>

#include "base/error.h"
#include "base/parallel.h"
#include "base/version.h"
#include "cli/manual.h"

namespace cairn {
namespace {

enum ExitCode { kSuccess = 0, kOtherFailure = 1, kBadInput = 2, kNotReconstructable = 3 };

struct ListedCommand {
  std::string summary;
  std::unique_ptr<Command> command;
};

std::map<std::string, ListedCommand>& listed_commands() {
  static std::map<std::string, ListedCommand> commands;
  return commands;
}

template <typename T>
constexpr bool kIsVector = false;
template <typename T>
constexpr bool kIsVector<std::vector<T>> = true;
template <typename T>
constexpr bool kIsOptional = false;
template <typename T>
constexpr bool kIsOptional<std::optional<T>> = true;

int report_failure(const char* message, ExitCode code) {
  std::fputs(fmt::format("error: {}\n", message).c_str(), stderr);
  return code;
}

FlagHelp flag_help(const CLI::Option& option) {
  FlagHelp help;
  for (const std::string& name : option.get_snames()) help.names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) help.names.push_back("--" + name);
  help.text = option.get_description();
  if (option.get_items_expected_max() == 0) return help;
  // CLI11 gives the choices only as part of the type: "TEXT:{a,b}".
  help.value = option.get_type_name();
  if (const std::size_t list = help.value.find(":{"); list != std::string::npos) {
    help.choices = CLI::detail::split(help.value.substr(list + 2, help.value.find('}') - list - 2), ',');
    help.value = "CHOICE";
  }
  help.takes_path = std::ranges::any_of(std::array{"PATH", "FILE", "FOLDER"},
                                        [&](const char* word) { return help.value.find(word) != std::string::npos; });
  if (help.is_positional()) {
    help.takes_path = help.takes_path || help.value == "TEXT";  // A preset's name, or a file.
    help.value = option.get_name();
    std::ranges::transform(help.value, help.value.begin(), [](unsigned char c) { return std::toupper(c); });
  }
  help.default_value = option.get_default_str();
  help.required = option.get_required();
  help.repeats = option.get_items_expected_max() > 1;
  return help;
}

std::vector<FlagHelp> flags_help(const CLI::App& app) {
  std::vector<FlagHelp> flags;
  for (const CLI::Option* option : app.get_options()) flags.push_back(flag_help(*option));
  std::stable_partition(flags.begin(), flags.end(), std::mem_fn(&FlagHelp::is_positional));
  return flags;
}

ProgramHelp program_help(const CLI::App& app) {
  ProgramHelp help{app.get_description(), flags_help(app), {}};
  for (const auto& [name, listed] : listed_commands()) {
    if (listed.command->is_internal()) continue;
    help.commands.push_back({name, listed.summary, flags_help(*app.get_subcommand(name))});
  }
  return help;
}

int parse_and_run(int argc, char** argv) {
  CLI::App app("Camera poses and 3D models from photos, video and sensor recordings.", "cairn");
  app.set_version_flag("--version", fmt::format("cairn {}", program_version()));
  app.require_subcommand(0, 1);
  const std::map<std::string, std::string (*)(const ProgramHelp&)> generators{
      {"man", man_page}, {"bash", bash_completion}, {"zsh", zsh_completion}, {"fish", fish_completion}};
  std::string generated;
  app.add_option("--generate", generated, "Print the man page or a shell's completion, and exit")
      ->check(CLI::IsMember(generators));
  int threads = 0;
  for (auto& [name, listed] : listed_commands()) {
    CLI::App* command = app.add_subcommand(name, listed.summary);
    if (listed.command->is_internal()) command->group("");
    Flags flags(command);
    listed.command->declare(flags);
    flags.add("--threads", threads, "Threads to use; 0 is one a core. Results do not depend on it")
        .within(0, kMaxThreads);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kSuccess : kBadInput;
  }
  if (!generated.empty()) {
    std::fputs(generators.at(generated)(program_help(app)).c_str(), stdout);
  } else if (app.get_subcommands().empty()) {
    std::fputs(app.help().c_str(), stderr);
    return kBadInput;
  } else {
    with_threads(threads, [&] { listed_commands().at(app.get_subcommands().front()->get_name()).command->run(); });
  }
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
    return report_failure("the result could not be written to standard output", kOtherFailure);
  return kSuccess;
}

}  // namespace

Flag& Flag::required() {
  option_->required()->default_str("");
  return *this;
}

Flag& Flag::one_of(const std::vector<std::string>& choices) {
  option_->check(CLI::IsMember(choices));
  return *this;
}

Flag& Flag::within(double low, double high) {
  const auto check = [=](const std::string& text) {
    const double value = std::strtod(text.c_str(), nullptr);
    return value >= low && value <= high ? "" : fmt::format("{} is not between {} and {}", text, low, high);
  };
  option_->check(CLI::Validator(check, ""));
  return *this;
}

Flag& Flag::value_name(const std::string& name) {
  option_->type_name(name);
  return *this;
}

template <typename T>
Flag Flags::add(const std::string& names, T& value, const std::string& help) {
  if constexpr (std::is_same_v<T, bool>) {
    return Flag(app_->add_flag(names, value, help));
  } else if constexpr (std::is_same_v<T, std::filesystem::path>) {
    const auto assign = [&value](const std::string& text) { value = text; };
    return Flag(app_->add_option_function<std::string>(names, assign, help)->type_name("PATH"));
  } else if constexpr (std::is_same_v<T, std::vector<std::filesystem::path>>) {
    const auto assign = [&value](const std::vector<std::string>& texts) { value.assign(texts.begin(), texts.end()); };
    CLI::Option* option = app_->add_option_function<std::vector<std::string>>(names, assign, help);
    return Flag(option->type_name("PATH")->allow_extra_args(names.front() != '-'));
  } else if constexpr (kIsVector<T>) {
    return Flag(app_->add_option(names, value, help)->allow_extra_args(names.front() != '-'));
  } else if constexpr (kIsOptional<T>) {
    using Value = typename T::value_type;
    return Flag(app_->add_option_function<Value>(
        names, [&value](const Value& given) { value = given; }, help));
  } else {
    return Flag(app_->add_option(names, value, help)->capture_default_str());
  }
}

template Flag Flags::add(const std::string&, bool&, const std::string&);
template Flag Flags::add(const std::string&, int&, const std::string&);
template Flag Flags::add(const std::string&, std::uint64_t&, const std::string&);
template Flag Flags::add(const std::string&, double&, const std::string&);
template Flag Flags::add(const std::string&, std::optional<double>&, const std::string&);
template Flag Flags::add(const std::string&, std::string&, const std::string&);
template Flag Flags::add(const std::string&, std::vector<std::string>&, const std::string&);
template Flag Flags::add(const std::string&, std::filesystem::path&, const std::string&);
template Flag Flags::add(const std::string&, std::vector<std::filesystem::path>&, const std::string&);

bool add_command(const char* name, const char* summary, std::unique_ptr<Command> command) {
  return listed_commands().emplace(name, ListedCommand{summary, std::move(command)}).second;
}

int run_command_line(int argc, char** argv) {
  try {
    return parse_and_run(argc, argv);
  } catch (const InputError& error) {
    return report_failure(error.what(), kBadInput);
  } catch (const ReconstructionError& error) {
    return report_failure(error.what(), kNotReconstructable);
  } catch (const std::bad_alloc&) {
    return report_failure("out of memory. Use fewer threads or a part of the input.", kOtherFailure);
  } catch (const std::filesystem::filesystem_error& error) {
    const std::error_code code = error.code();
    const bool is_bad_path = code == std::errc::too_many_symbolic_link_levels || code == std::errc::permission_denied ||
                             code == std::errc::filename_too_long;
    if (!is_bad_path) return report_failure(error.what(), kOtherFailure);
    return report_failure(InputError(error.path1(), code.message(), "Check the path").what(), kBadInput);
  } catch (const std::exception& error) {
    return report_failure(error.what(), kOtherFailure);
  }
}

}  // namespace cairn
