#include "api/call.h"

#include <fmt/core.h>

#include <future>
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
  if (threads < 0 || threads > kMaxThreads) {
    throw InputError(fmt::format("threads is {}. Give 1 to {}, or 0 for one a core.", threads, kMaxThreads));
  }
  static std::mutex turn;
  const std::lock_guard lock(turn);
  const ConsoleRedirect redirect(log);
  // On a thread of its own, because the sparse solver turns OpenMP off on each thread that it runs on.
  with_public_errors([&] { std::async(std::launch::async, [&] { with_threads(threads, work); }).get(); });
}

std::string version() { return std::string(program_version()); }

}  // namespace cairn::api
