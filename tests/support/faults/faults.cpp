// Preloaded into a program, this counts its changes to files and brings on a fault at one of them:
//   FAULT_KILL_AT=N   SIGKILL at change N, or halfway through it if it is a write
//   FAULT_FULL_AT=N   from change N on, the disk is full
//   FAULT_STOP_AT=N   at change N, creates the file FAULT_GATE and waits until it is gone
//   FAULT_HURRY=1     a minute passes between any two looks at the clock, unless a file was changed in between
// At exit the count goes to standard error.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace {

std::atomic<long> changes = 0;
std::atomic<long> changes_at_last_look = 0;
std::atomic<long> added_s = 0;

long fault_setting(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? 0 : std::strtol(text, nullptr, 10);
}

template <typename Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

void wait_at_gate() {
  const char* gate = std::getenv("FAULT_GATE");
  close(creat(gate, S_IRUSR));
  while (access(gate, F_OK) == 0) usleep(1000);
}

/// Returns whether there is space on the disk. `begin` does the part of the change that a fault leaves behind.
template <typename Begin>
bool count_change(const Begin& begin) {
  const long change = ++changes;
  const long full_at = fault_setting("FAULT_FULL_AT");
  if (change == fault_setting("FAULT_STOP_AT")) wait_at_gate();
  if (change == full_at || change == fault_setting("FAULT_KILL_AT")) begin();
  if (change == fault_setting("FAULT_KILL_AT")) raise(SIGKILL);
  if (full_at == 0 || change < full_at) return true;
  errno = ENOSPC;
  return false;
}

bool count_change() {
  return count_change([] {});
}

__attribute__((destructor)) void report_changes() { std::fprintf(stderr, "file changes: %ld\n", changes.load()); }

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved ones.
extern "C" {

ssize_t write(int file, const void* bytes, size_t size) {
  const auto real = original<decltype(write)>("write");
  struct stat status {};
  const bool is_file = file > STDERR_FILENO && fstat(file, &status) == 0 && S_ISREG(status.st_mode);
  return !is_file || count_change([&] { real(file, bytes, size / 2); }) ? real(file, bytes, size) : -1;
}

int mkdir(const char* path, mode_t mode) noexcept {
  return count_change() ? original<decltype(mkdir)>("mkdir")(path, mode) : -1;
}

int rename(const char* from, const char* to) noexcept {
  count_change();
  return original<decltype(rename)>("rename")(from, to);
}

int remove(const char* path) noexcept {
  count_change();
  return original<decltype(remove)>("remove")(path);
}

int unlinkat(int folder, const char* path, int flags) noexcept {
  count_change();
  return original<decltype(unlinkat)>("unlinkat")(folder, path, flags);
}

int clock_gettime(clockid_t clock, timespec* time) noexcept {
  constexpr long kMinuteS = 60;
  static const bool kHurries = fault_setting("FAULT_HURRY") != 0;
  static const auto kReal = original<decltype(clock_gettime)>("clock_gettime");
  const int result = kReal(clock, time);
  if (clock != CLOCK_MONOTONIC || !kHurries) return result;
  if (changes_at_last_look.exchange(changes) == changes) added_s += kMinuteS;
  time->tv_sec += added_s;
  return result;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
