#pragma once

#include "audit/audit.h"

// A source file each. docs/trust.md says what they measure. Their limits lie beyond what right models reach in
// bench/trust_sweep.py.
namespace cairn {

/// The main model's reprojection errors.
struct FrameErrors {
  double median_px = 0;
  std::vector<double> median_sigmas;  ///< By frame, as is the next.
  std::vector<int> inliers;
};

FrameErrors frame_errors_of(const Map& map);

/// The tracked keyframes that few measured points pass through, from one before to one after.
std::vector<int> thinly_tracked(const Map& map);

/// What to do where too little ties a frame to the others.
const char* advice_for_gap(const Map& map, int frame);
/// And where a camera's lens is not what the model has.
const char* advice_for_lens(const RigCamera& camera);

void check_fit(const AuditCase& examined, AuditReport& report);
void check_refits(const AuditCase& examined, const FrameErrors& errors, AuditReport& report);
void check_matches(const AuditCase& examined, AuditReport& report);
void check_path(const AuditCase& examined, AuditReport& report);
void check_lenses(const AuditCase& examined, AuditReport& report);
void check_firmness(const AuditCase& examined, AuditReport& report);
void check_folds(const AuditCase& examined, AuditReport& report);

}  // namespace cairn
