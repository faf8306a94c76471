#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/json.h"

namespace cairn {

/// A value in a JSON file that knows its place, such as "inputs[2].path". Whatever is not as asked is an InputError
/// that names it. The JSON must outlive it.
class SuiteValue {
 public:
  SuiteValue(const Json& json, std::filesystem::path file, std::string place = "");

  [[noreturn]] void fail(const std::string& cause, const std::string& remedy) const;

  /// An object's keys.
  std::vector<std::string> keys() const;
  void allow_only(const std::vector<std::string>& known) const;
  /// Null counts as absent.
  std::optional<SuiteValue> find(const std::string& key) const;
  SuiteValue at(const std::string& key) const;

  bool is_list() const;
  std::vector<SuiteValue> items() const;

  /// A number is taken as it is written.
  std::string text() const;
  std::vector<std::string> texts() const;
  /// In any case of letters.
  std::string one_of(const std::vector<std::string>& choices) const;
  double number(double low, double high) const;
  double whole_number(double low, double high) const;
  bool boolean() const;

 private:
  const Json* json_;
  std::filesystem::path file_;
  std::string place_;
};

}  // namespace cairn
