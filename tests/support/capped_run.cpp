#include "tests/support/capped_run.h"

#include <fmt/format.h>
#include <sys/wait.h>

#include <cstdlib>

#include "base/files.h"

namespace cairn {
namespace {

#ifdef CAIRN_SANITIZED
// AddressSanitizer reserves terabytes of addresses, so it has to keep the cap itself.
constexpr const char* kMemoryCap = "ASAN_OPTIONS=$ASAN_OPTIONS:max_allocation_size_mb=1000:hard_rss_limit_mb=1000";
#else
constexpr const char* kMemoryCap = "ulimit -v 1000000 &&";
#endif

std::string shell_word(const std::string& text) {
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return word + "'";
}

}  // namespace

ProgramResult run_cairn_capped(const std::vector<std::string>& arguments) {
  const ScratchFolder streams;
  std::string command = fmt::format("{} timeout -s KILL 30 {}", kMemoryCap, shell_word(CAIRN_PROGRAM));
  for (const std::string& argument : arguments) command += " " + shell_word(argument);
  command += fmt::format(" --threads 1 >{} 2>{}", shell_word(streams / "out"), shell_word(streams / "err"));
  const int status = std::system(command.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_file(streams / "out"), read_file(streams / "err")};
}

}  // namespace cairn
