#pragma once

#include "loops/loop.h"

namespace cairn {

/// Why a loop cannot join two pieces of one tracked recording: the camera would have to leap from where one ends to
/// where the other begins. This keeps like storeys apart where tracking breaks between them. Empty if it can.
std::string contradiction_with_path(const Map& map, const Loop& loop);

}  // namespace cairn
