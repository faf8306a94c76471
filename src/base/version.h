#pragma once

namespace cairn {

const char* program_version();

}  // namespace cairn
