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

/// Which pairs a start considers, and prefers.
struct StartChoice {
  int seeds = 24;                 ///< Keyframes, spread over the input, whose pairs are candidates.
  int first_seed = 0;             ///< Shifts them along the input.
  double ample_parallax_deg = 6;  ///< Beyond this, only the number of matches counts.
  bool tests_rotation = true;     ///< Without a calibration: whether some other lens would leave the pair no baseline.
};

/// Starts a piece from keyframes that have no pose: from one with stereo or depth, or else from the best-conditioned
/// pair.
StartSummary start_piece(Map& map, int piece, const MapperOptions& options, const StartChoice& choice = {});

/// Moves a piece without a scale into the frame of one of its keyframes, with the scene about 10 units from it.
void put_in_usual_world(Map& map, int piece, int frame);

/// Gives a piece the tracks through a frame: what other pieces have seen of them becomes tracks of its own.
void claim_tracks(Map& map, int frame, int piece);

}  // namespace cairn
