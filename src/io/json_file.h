#pragma once

#include "base/json.h"

namespace cairn {

/// JSON in any encoding (see read_text), with comments and trailing commas allowed. Throws InputError, naming the line.
Json read_json(const std::filesystem::path& path);

}  // namespace cairn
