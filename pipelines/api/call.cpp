#include "pipelines/api/call.h"

#include <fmt/core.h>

#include <mutex>

#include "base/console.h"
#include "base/error.h"
#include "base/parallel.h"
#include "base/version.h"

namespace cairn::api {

void with_public_errors(const std::function<void()>& work) {
  try {
    work();
  } catch (const cairn::InputError& error) {
    throw InputError(error.what());
  } catch (const cairn::ReconstructionError& error) {
    throw ReconstructionError(error.what());
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw Error(error.what());
  }
}

void call(int threads, const Log& log, const std::function<void()>& work) {
  constexpr int kMaxThreads = 1024;
  if (threads < 0 || threads > kMaxThreads) {
    throw InputError(fmt::format("threads is {}. Give 1 to {}, or 0 for one a core.", threads, kMaxThreads));
  }
  static std::mutex turn;
  const std::lock_guard lock(turn);
  const ConsoleRedirect redirect(log);
  with_public_errors([&] { with_threads(threads, work); });
}

std::string version() { return std::string(program_version()); }

}  // namespace cairn::api
