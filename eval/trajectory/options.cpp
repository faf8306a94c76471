#include "eval/trajectory/options.h"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/error.h"

namespace cairn {
namespace {

template <typename Enum>
Enum enum_named(std::string_view name, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) throw InputError(fmt::format("\"{}\" is not one of {}.", name, fmt::join(names, ", ")));
  return static_cast<Enum>(found - names.begin());
}

}  // namespace

const std::vector<std::string>& align_mode_names() {
  static const std::vector<std::string> names = {"none", "origin", "se3", "sim3", "yaw"};
  return names;
}

const std::vector<std::string>& delta_unit_names() {
  static const std::vector<std::string> names = {"frames", "meters", "degrees", "seconds"};
  return names;
}

const std::string& name_of(AlignMode mode) { return align_mode_names()[static_cast<int>(mode)]; }
const std::string& name_of(DeltaUnit unit) { return delta_unit_names()[static_cast<int>(unit)]; }
AlignMode parse_align_mode(std::string_view name) { return enum_named<AlignMode>(name, align_mode_names()); }
DeltaUnit parse_delta_unit(std::string_view name) { return enum_named<DeltaUnit>(name, delta_unit_names()); }

}  // namespace cairn
