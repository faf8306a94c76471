#pragma once

#include <functional>

#include "api/cairn.h"

// What every function of the installed interface does around its work.
namespace cairn::api {

/// Turns what `work` throws into the interface's errors.
void with_public_errors(const std::function<void()>& work);

/// Also applies the thread count, and sends messages to `log`. Calls take turns, because the log is the process's.
void call(int threads, const Log& log, const std::function<void()>& work);

}  // namespace cairn::api
