#pragma once

#include <string>

namespace cairn {

/// Differs between any two builds that may compute differently.
const std::string& program_build();

}  // namespace cairn
