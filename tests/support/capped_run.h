#pragma once

#include "tests/support/paths.h"

namespace cairn {

/// run_cairn on one thread, with a gigabyte of memory and 30 seconds. Beyond either, its exit code is not 0 or 2.
ProgramResult run_cairn_capped(const std::vector<std::string>& arguments);

}  // namespace cairn
