#pragma once

#include <pybind11/pybind11.h>

#include <functional>

#include "api/cairn.h"

namespace cairn::python {

/// Does `work` on a thread of its own, without the GIL. Meanwhile the calling thread handles signals, and calls the
/// `log` and `progress` of `options`, which also has `threads` and `cancel`. If any of those raises, the work is
/// cancelled and waited for, and the exception goes on.
void interruptibly(const pybind11::dict& options, const std::function<void(const api::Call&)>& work);

}  // namespace cairn::python
