#include <fmt/ranges.h>

#include "base/version.h"
#include "cli/manual.h"

namespace cairn {
namespace {

constexpr const char* kManDescription = R"(.SH DESCRIPTION
.B cairn
turns photos, video or a recorded sequence (mono, stereo or RGB-D, with or without an IMU) into camera poses and a
point cloud, and scores trajectories against ground truth.
Results go to standard output, progress and warnings to standard error.
)";

constexpr const char* kManEnd = R"(.SH EXIT STATUS
.TP
.B 0
There is a result. A run's verdict says how far to trust it.
.TP
.B 2
Bad usage or input.
.TP
.B 3
Good input that cannot be reconstructed.
.TP
.B 1
Anything else.
.SH EXAMPLES
.nf
cairn demo
cairn run photos/ \-o out
cairn eval truth.txt out \-\-align sim3
cairn export out \-\-format colmap \-o model
.fi
.SH SEE ALSO
The manual is installed in
.IR share/doc/cairn ,
beside this page's
.IR share/man .
)";

/// `text` as roff shows it literally, also at the start of a line.
std::string roff(const std::string& text) {
  std::string escaped = text.starts_with('.') ? "\\&" : "";
  for (const char c : text) {
    switch (c) {
      case '\\':
        escaped += "\\e";
        break;
      case '-':
        escaped += "\\-";
        break;
      case '\'':
        escaped += "\\(aq";
        break;
      case '^':
        escaped += "\\(ha";
        break;
      default:
        escaped += c;
    }
  }
  return escaped;
}

std::string roff_value(const FlagHelp& flag) {
  return fmt::format("\\fI{}\\fR{}", roff(flag.value), flag.repeats && flag.is_positional() ? "..." : "");
}

std::string roff_usage(const FlagHelp& flag) {
  if (flag.is_positional()) return roff_value(flag);
  const std::string names = fmt::format("\\fB{}\\fR", roff(fmt::format("{}", fmt::join(flag.names, ", "))));
  return flag.value.empty() ? names : names + " " + roff_value(flag);
}

std::string roff_flags(const std::vector<FlagHelp>& flags) {
  std::string page;
  for (const FlagHelp& flag : flags) {
    std::string text = flag.text + (flag.text.ends_with('.') ? "" : ".");
    if (!flag.choices.empty()) text += fmt::format(" One of: {}.", fmt::join(flag.choices, ", "));
    if (!flag.default_value.empty()) text += fmt::format(" Default: {}.", flag.default_value);
    page += fmt::format(".TP\n{}\n{}\n", roff_usage(flag), roff(text));
  }
  return page;
}

std::string roff_synopsis(const CommandHelp& command) {
  std::string line = fmt::format("\\fBcairn {}\\fR", roff(command.name));
  for (FlagHelp flag : command.flags) {
    if (!flag.is_positional()) flag.names.resize(1);
    if (flag.required || flag.is_positional()) {
      line += flag.required ? " " + roff_usage(flag) : " [" + roff_usage(flag) + "]";
    }
  }
  return line + " [\\fIFLAGS\\fR]\n";
}

}  // namespace

std::string man_page(const ProgramHelp& program) {
  std::string page = fmt::format(".TH CAIRN 1 \"\" \"cairn {}\" \"User Commands\"\n.nh\n.ad l\n", program_version());
  page += fmt::format(".SH NAME\ncairn \\- {}\n.SH SYNOPSIS\n", roff(program.summary));
  for (const CommandHelp& command : program.commands) page += roff_synopsis(command) + ".br\n";
  page += kManDescription;
  page += ".SH OPTIONS\n" + roff_flags(program.flags) + ".SH COMMANDS\n";
  for (const CommandHelp& command : program.commands) {
    page += fmt::format(".SS cairn {}\n{}.\n{}", roff(command.name), roff(command.summary), roff_flags(command.flags));
  }
  return page + kManEnd;
}

}  // namespace cairn
