#pragma once

#include <optional>

#include "scene/rig.h"
#include "targets/board.h"

namespace cairn {

/// What one camera saw of a board, frame by frame.
struct BoardSightings {
  int width = 0;
  int height = 0;
  std::vector<BoardView> views;
};

struct CalibratedCamera {
  RigCamera camera;
  std::vector<std::optional<Rigid3>> cam_from_board;  ///< By frame, where its view was used.
  std::vector<double> view_errors_px;                 ///< RMS, by frame.
  double error_px = 0;                                ///< RMS.
  Vec6 sigmas = Vec6::Zero();                         ///< Of Camera::stepped's entries.
};

/// One camera's lens. Views that fit far worse than the rest are left out. Without a model, the plainest is taken that
/// no other beats clearly. Nothing if no pose fits.
std::optional<CalibratedCamera> calibrate_lens(const BoardSightings& seen, const Board& board,
                                               std::optional<CameraModel> model);

/// Places cameras that were calibrated one by one on their rig, and adjusts all together. Returns the first that shares
/// too few views with those before it, or kNone.
int calibrate_rig(std::span<const BoardSightings> seen, const Board& board, std::vector<CalibratedCamera>& cameras);

}  // namespace cairn
