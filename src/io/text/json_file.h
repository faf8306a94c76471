#pragma once

#include "base/json.h"

namespace cairn {

/// JSON in any encoding (see read_text), with comments and trailing commas allowed. Throws InputError, naming the line.
Json read_json(const std::filesystem::path& path);

/// The same without warnings, for a file that need not be there nor be cairn's. Null unless it holds an object.
Json json_object_in(const std::filesystem::path& path);

/// Throws InputError if `json`, read from `path`, has a format_version above `newest`.
void refuse_newer_json(const std::filesystem::path& path, const Json& json, int newest);

}  // namespace cairn
