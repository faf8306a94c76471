#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>

namespace cairn {

/// Keys keep the order they were added in. Sources that use it include <nlohmann/json.hpp>.
using Json = nlohmann::ordered_json;

/// Indented text with a final newline. Bytes that are not UTF-8 (old file names) become U+FFFD.
std::string json_text(const Json& json);

/// What a pointer such as "/ate/translation" leads to; null if nothing is there.
Json json_at(const Json& json, const std::string& pointer);

void write_json(const std::filesystem::path& path, const Json& json);

}  // namespace cairn
