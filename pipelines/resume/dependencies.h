#pragma once

#include <map>
#include <string>

// Which work depends on which setting. Whatever is not known here depends on everything, or everything on it.
namespace cairn {

/// By name: the settings, and a few other things that a run is given.
using GivenValues = std::map<std::string, std::string>;

/// Those of the values that some work is the first to use. Later stages depend on them through its result.
///
/// The work is a stage's name, or a part of one: "tracking" and "describing" of the features stage, whose own values
/// apply to both, and "matching", the comparing of one pair's descriptors.
GivenValues values_used_by(const std::string& work, const GivenValues& values);

}  // namespace cairn
