#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>

namespace cairn {

// Both throw CodecError.

constexpr std::string_view kGzipMark = "\x1f\x8b";
std::string gunzipped(std::string_view bytes);

/// The members of a ZIP archive that have these names, where they are there.
std::map<std::string, std::string> zip_members(std::string_view bytes, std::span<const std::string> names);

}  // namespace cairn
