#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "base/json.h"
#include "io/datasets/recording_reader.h"

namespace cairn {

/// What open_recording makes of an input, and its warnings. The result is also a valid calibration.
/// `decode_all` reads every frame, to find files that are cut short.
Json inspect_input(const std::vector<std::filesystem::path>& inputs, const InputOptions& options, bool decode_all);

/// The same for people, one line a fact.
std::string inspection_text(const Json& inspection);

}  // namespace cairn
