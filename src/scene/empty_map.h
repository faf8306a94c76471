#pragma once

#include <span>

#include "scene/map.h"
#include "scene/recording.h"

namespace cairn {

/// The cameras, frames and views of some recordings, one after another, with nothing estimated yet. With several
/// recordings, image names start with the recording's number from 1: "2/left/0001.png".
Map empty_map_of(std::span<const Recording> recordings);

}  // namespace cairn
