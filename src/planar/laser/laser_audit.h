#pragma once

#include "planar/laser/laser_track.h"
#include "planar/planar_doubt.h"

namespace cairn {

struct LaserAudit {
  std::vector<EpochDoubt> doubts;
  double conflict_share = 0;        ///< Of the wall points that another scan could see: those that it sees through.
  double worst_conflict_share = 0;  ///< Over any few metres.
  double longest_blind_m = 0;       ///< Along which neither walls nor wheels hold the pose.
};

/// Looks for walls that stand where another scan saw through, which the refinement ignores.
LaserAudit audit_laser(const LaserLog& log, const LaserTrack& track);

}  // namespace cairn
