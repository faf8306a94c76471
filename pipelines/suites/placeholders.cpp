#include "pipelines/suites/placeholders.h"

#include <algorithm>

namespace cairn {
namespace {

/// `text` with `value_of(name)` in place of each placeholder.
template <typename ValueOf>
std::string map_placeholders(std::string text, const ValueOf& value_of) {
  for (std::size_t open = text.find('{'); open != std::string::npos; open = text.find('{', open)) {
    const std::size_t close = text.find('}', open);
    if (close == std::string::npos) break;
    const std::string inside = text.substr(open + 1, close - open - 1);
    if (inside.starts_with('{') && is_placeholder_name(inside.substr(1)) && text[close + 1] == '}') {
      text.erase(close, 1).erase(open, 1);
      open = close;
    } else if (is_placeholder_name(inside)) {
      const std::string value = value_of(inside);
      text.replace(open, close + 1 - open, value);
      open += value.size();
    } else {
      ++open;
    }
  }
  return text;
}

}  // namespace

bool is_placeholder_name(std::string_view text) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; };
  const auto may_follow = [&](char c) { return is_letter(c) || (c >= '0' && c <= '9'); };
  return !text.empty() && is_letter(text[0]) && std::ranges::all_of(text, may_follow);
}

std::vector<std::string> placeholders_in(const std::string& text) {
  std::vector<std::string> names;
  map_placeholders(text, [&](const std::string& name) { return names.emplace_back(name); });
  return names;
}

bool uses_placeholder(const std::vector<std::string>& texts, const std::string& name) {
  return std::ranges::any_of(
      texts, [&](const std::string& text) { return std::ranges::count(placeholders_in(text), name) > 0; });
}

std::string fill_placeholders(const std::string& text, const PlaceholderValues& values) {
  return map_placeholders(text, [&](const std::string& name) { return values.at(name); });
}

std::vector<std::string> fill_placeholders(std::vector<std::string> texts, const PlaceholderValues& values) {
  for (std::string& text : texts) text = fill_placeholders(text, values);
  return texts;
}

}  // namespace cairn
