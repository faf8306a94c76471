#include "base/version.h"

namespace cairn {

const char* program_version() { return CAIRN_VERSION; }

}  // namespace cairn
