#include "api/call.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/context.h"
#include "base/error.h"
#include "base/parallel.h"
#include "base/version.h"

namespace cairn::api {
namespace {

void with_public_errors(const std::function<void()>& work) {
  try {
    work();
  } catch (const cairn::InputError& error) {
    throw InputError(error.what());
  } catch (const cairn::ReconstructionError& error) {
    throw ReconstructionError(error.what());
  } catch (const cairn::Cancelled& error) {
    throw Cancelled(error.what());
  } catch (const Error&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw Error(error.what());
  }
}

}  // namespace

void serve(const Call& call, const std::function<void()>& work) {
  if (call.threads < 0 || call.threads > kMaxThreads) {
    throw InputError(fmt::format("threads is {}. Give 1 to {}, or 0 for one a core.", call.threads, kMaxThreads));
  }
  Context context;
  context.console = call.log;
  context.progress = call.progress;
  context.cancel = call.cancel;
  const ContextScope scope(context);
  with_public_errors([&] { with_threads(call.threads, work); });
}

void require_choice(const char* name, const std::string& value, const std::vector<std::string>& choices) {
  if (std::ranges::count(choices, value) == 0)
    throw InputError(fmt::format("{} is \"{}\". Choose one of {}.", name, value, fmt::join(choices, ", ")));
}

void require_within(const char* name, double value, double low, double high) {
  if (std::isnan(value) || value < low || value > high)
    throw InputError(fmt::format("{} is {}. Give {} to {}.", name, value, low, high));
}

void require_given(const char* name, bool is_given, const char* remedy) {
  if (!is_given) throw InputError(fmt::format("{} is empty. {}.", name, remedy));
}

std::string version() { return std::string(program_version()); }

}  // namespace cairn::api
