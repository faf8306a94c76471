#pragma once

#include <map>
#include <string>

// Which work depends on which setting. Everything depends on a value that no stage declares.
namespace cairn {

/// By name: the settings, and a few other things that a run is given.
using GivenValues = std::map<std::string, std::string>;

/// Those of the values that some work is the first to use. Later stages depend on them through its result.
/// The work is the name of a stage, or of a part of one.
GivenValues values_used_by(const std::string& work, const GivenValues& values);

}  // namespace cairn
