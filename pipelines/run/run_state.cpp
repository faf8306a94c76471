#include "pipelines/run/run_state.h"

#include "mapping/known_poses.h"
#include "scene/empty_map.h"

namespace cairn {

RunState::RunState(std::vector<Recording> opened, const Settings& resolved)
    : settings(resolved),
      recordings(std::move(opened)),
      images(recordings, settings.image_memory_bytes()),
      map(empty_map_of(recordings)),
      adjust([this](Map& adjusted, int piece, Effort effort) {
        if (!anchors.poses.empty()) return adjust_structure(adjusted, effort, settings.mapping);
        return adjust_piece(adjusted, piece, effort, settings.mapping);
      }) {}

}  // namespace cairn
