#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

// "{name}" in a suite's paths and arguments. Braces around anything but a name are plain text, and "{{name}}" is the
// text "{name}".
namespace cairn {

using PlaceholderValues = std::map<std::string, std::string>;

bool is_placeholder_name(std::string_view text);

std::vector<std::string> placeholders_in(const std::string& text);
bool uses_placeholder(const std::vector<std::string>& texts, const std::string& name);

/// Each placeholder must have a value. Values are not searched for further ones.
std::string fill_placeholders(const std::string& text, const PlaceholderValues& values);
std::vector<std::string> fill_placeholders(std::vector<std::string> texts, const PlaceholderValues& values);

}  // namespace cairn
