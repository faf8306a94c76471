#include "pipelines/suites/suite_value.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/error.h"
#include "io/text/spelling.h"
#include "io/text/text.h"

namespace cairn {

SuiteValue::SuiteValue(const Json& json, std::filesystem::path file, std::string place)
    : json_(&json), file_(std::move(file)), place_(std::move(place)) {}

void SuiteValue::fail(const std::string& cause, const std::string& remedy) const {
  throw InputError(file_, place_.empty() ? cause : place_ + " " + cause, remedy);
}

std::vector<std::string> SuiteValue::keys() const {
  if (!json_->is_object()) fail("is not a JSON object", R"(Write it as {"key": value, ...})");
  std::vector<std::string> names;
  for (const auto& item : json_->items()) names.push_back(item.key());
  return names;
}

void SuiteValue::allow_only(const std::vector<std::string>& known) const {
  for (const std::string& key : keys()) {
    if (std::ranges::count(known, key) == 0)
      fail(fmt::format("has the unknown key '{}'", key), "The nearest is " + nearest_word(key, known));
  }
}

std::optional<SuiteValue> SuiteValue::find(const std::string& key) const {
  if (std::ranges::count(keys(), key) == 0 || json_->at(key).is_null()) return std::nullopt;
  return SuiteValue(json_->at(key), file_, place_.empty() ? key : place_ + "." + key);
}

SuiteValue SuiteValue::at(const std::string& key) const {
  const std::optional<SuiteValue> found = find(key);
  if (!found) fail(fmt::format("has no '{}'", key), "Add it");
  return *found;
}

bool SuiteValue::is_list() const { return json_->is_array(); }

std::vector<SuiteValue> SuiteValue::items() const {
  if (!is_list()) fail("is not a list", "Put it in [ ], with a comma between items");
  std::vector<SuiteValue> values;
  for (const Json& item : *json_) values.emplace_back(item, file_, fmt::format("{}[{}]", place_, values.size()));
  return values;
}

std::string SuiteValue::text() const {
  if (json_->is_number()) return json_->dump();
  if (!json_->is_string()) fail("is not a text", "Write it in quotes");
  const auto& value = json_->get_ref<const std::string&>();
  if (value.find('\0') != std::string::npos) fail("holds a zero byte", "Remove it");
  return value;
}

std::vector<std::string> SuiteValue::texts() const {
  if (!is_list())
    fail("is not a list", R"(Give each word its own item, as in ["--sensors", "mono"]; no shell splits it)");
  std::vector<std::string> values;
  for (const SuiteValue& item : items()) values.push_back(item.text());
  return values;
}

std::string SuiteValue::one_of(const std::vector<std::string>& choices) const {
  const std::string value = text();
  for (const std::string& choice : choices) {
    if (to_lower(choice) == to_lower(trim(value))) return choice;
  }
  fail(fmt::format("cannot be '{}'", value), fmt::format("Give one of {}", fmt::join(choices, ", ")));
}

double SuiteValue::number(double low, double high) const {
  if (!json_->is_number() || *json_ < low || *json_ > high)
    fail("cannot be " + json_->dump(), fmt::format("Give a number from {} to {}, without quotes", low, high));
  return json_->get<double>();
}

double SuiteValue::whole_number(double low, double high) const {
  const double value = number(low, high);
  if (value != std::floor(value)) fail("cannot be " + json_->dump(), "Give a whole number");
  return value;
}

bool SuiteValue::boolean() const {
  if (!json_->is_boolean()) fail("cannot be " + json_->dump(), "Give true or false, without quotes");
  return json_->get<bool>();
}

}  // namespace cairn
