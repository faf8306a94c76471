#pragma once

#include <yaml-cpp/yaml.h>

#include <filesystem>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "geometry/transform.h"

namespace cairn {

/// A value in a YAML or JSON file, which may be absent. Asking for what it is not throws an InputError that names the
/// file, the line and the key.
class Setting {
 public:
  /// Also takes what OpenCV writes and reads, which is not quite YAML. Later documents add the keys that it lacks.
  static Setting parse(const std::filesystem::path& path, std::string_view text);
  /// For a value from a file without lines.
  static Setting of_value(const std::filesystem::path& path, const std::string& name, const std::string& value);

  explicit operator bool() const { return node_.has_value(); }
  /// A key such as "Camera.fx" may also be written as one within another.
  Setting operator[](const std::string& key) const;
  /// The first of `keys` that is there.
  Setting first_of(std::initializer_list<const char*> keys) const;
  /// Names a key that is nearly one of `keys`. Stored files may hold any key, so none is refused.
  void warn_of_misspelt(std::initializer_list<const char*> keys) const;
  /// Of a list; none if absent.
  std::vector<Setting> items() const;

  std::string text() const;
  std::string text_or(const std::string& fallback) const { return *this ? text() : fallback; }
  /// Finite.
  double number() const;
  double number_or(double fallback) const { return *this ? number() : fallback; }
  double positive() const;
  std::optional<double> positive_if_there() const { return *this ? std::optional(positive()) : std::nullopt; }
  /// A whole number from zero; zero if absent.
  int count() const;
  /// A list, a list of rows, or a matrix with a `data` list; row by row.
  std::vector<double> numbers() const;
  std::vector<double> numbers(std::size_t count) const;
  Mat3 matrix3() const;
  Quat rotation() const;
  /// From a 3 x 4 or 4 x 4 matrix.
  Rigid3 transform() const;

  [[noreturn]] void fail(std::string_view cause, std::string_view remedy) const;

 private:
  Setting child(std::string name, const YAML::Node& node) const;
  const YAML::Node& required() const;
  Quat checked_rotation(const Mat3& matrix) const;

  std::filesystem::path path_;
  std::string name_;
  std::size_t line_ = 1;                  ///< Its parent's, if absent.
  std::optional<const YAML::Node> node_;  ///< Const, because assigning to a YAML::Node changes the document.
};

}  // namespace cairn
