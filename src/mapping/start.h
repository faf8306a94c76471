#pragma once

#include <string>

#include "features/matching/view_pair.h"
#include "mapping/options.h"

namespace cairn {

struct StartSummary {
  std::vector<int> frames{};  ///< Empty if no piece could be started.
  std::string method{};       ///< "essential", "homography", "stereo" or "depth".
  int points = 0;
  double parallax_deg = 0;
  std::string failure{};  ///< Why there is none, with the remedy.
};

/// Starts a piece from keyframes that have no pose: from one with stereo or depth, or else from the best-conditioned
/// pair.
StartSummary start_piece(Map& map, int piece, const MapperOptions& options);

/// Gives a piece the tracks through a frame: what other pieces have seen of them becomes tracks of its own.
void claim_tracks(Map& map, int frame, int piece);

}  // namespace cairn
