#include "pipelines/run/settings.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "io/text/json_file.h"
#include "io/text/numbers.h"
#include "io/text/spelling.h"
#include "io/text/text.h"
#include "pipelines/run/setting_keys.h"

namespace cairn {
namespace {

/// Stores a value if it is allowed; otherwise returns what is.
template <typename Number>
std::string assign_setting(Number& field, const std::string& text, double low, double high) {
  const std::optional<double> value = parse_number(text);
  constexpr bool kWhole = std::is_integral_v<Number>;
  if (!value || !(*value >= low && *value <= high) || (kWhole && *value != std::floor(*value))) {
    return fmt::format("a {}number from {} to {}", kWhole ? "whole " : "", low, high);
  }
  field = static_cast<Number>(*value);
  return {};
}

std::string assign_setting(std::string& field, const std::string& text, const std::vector<std::string>& choices) {
  const auto choice = std::ranges::find(choices, to_lower(text));
  if (choice == choices.end()) return fmt::format("one of {}", fmt::join(choices, ", "));
  field = *choice;
  return {};
}

std::string assign_setting(bool& field, const std::string& text) {
  const std::string word = to_lower(text);
  const bool is_on = word == "true" || word == "yes" || word == "on" || word == "1";
  if (!is_on && word != "false" && word != "no" && word != "off" && word != "0") return "true or false";
  field = is_on;
  return {};
}

/// Case and surrounding blanks do not matter. `origin` is the file or flag that the value came from.
void apply_setting(Settings& settings, std::string_view written_name, std::string_view written_value,
                   const std::filesystem::path& origin) {
  const std::string name = to_lower(trim(written_name));
  const std::string text(trim(written_value));
  std::pair nearest{std::numeric_limits<std::size_t>::max(), std::string()};
  for_each_setting(settings, [&](std::string_view key, auto& field, const auto&... limits) {
    const std::size_t without_group = edit_distance(name, key.substr(key.find('.') + 1)) + 1;
    nearest = std::min(nearest, {std::min(edit_distance(name, key), without_group), std::string(key)});
    if (key != name) return;
    const std::string allowed = assign_setting(field, text, limits...);
    if (!allowed.empty()) throw InputError(origin, fmt::format("{} cannot be '{}'", name, text), "Give " + allowed);
  });
  if (nearest.first > 0)
    throw InputError(origin, fmt::format("there is no setting '{}'", name), "The nearest is " + nearest.second);
}

void apply_config(Settings& settings, const Json& group, const std::string& prefix, const std::filesystem::path& file) {
  for (const auto& [name, value] : group.items()) {
    if (value.is_object() && prefix.empty()) {
      apply_config(settings, value, name + ".", file);
    } else if (value.is_structured()) {
      throw InputError(file, fmt::format("'{}{}' holds a list or a group", prefix, name), "Give it a single value");
    } else {
      apply_setting(settings, prefix + name, value.is_string() ? value.get<std::string>() : value.dump(), file);
    }
  }
}

}  // namespace

Settings resolve_settings(const std::filesystem::path& config, const std::vector<std::string>& assignments) {
  Settings settings;
  if (!config.empty()) {
    const Json json = read_json(config);
    if (!json.is_object())
      throw InputError(config, "is not a JSON object", R"(Write it as {"features": {"corners": 900}})");
    apply_config(settings, json, "", config);
  }
  for (const std::string& assignment : assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos)
      throw InputError("--set", fmt::format("'{}' has no value", assignment), "Write KEY=VALUE");
    apply_setting(settings, assignment.substr(0, equals), assignment.substr(equals + 1), "--set");
  }
  return settings;
}

Json to_json(const Settings& settings) {
  Json json;
  for_each_setting(settings, [&](std::string key, const auto& field, const auto&... /*limits*/) {
    std::ranges::replace(key, '.', '/');
    json[Json::json_pointer("/" + key)] = field;
  });
  return json;
}

}  // namespace cairn
