#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "eval/trajectory/corrections.h"

namespace cairn {

/// How the estimate is moved onto the reference before it is scored.
enum class AlignMode {
  kNone,
  kOrigin,  ///< The first paired poses coincide.
  kSe3,
  kSim3,
  kYaw,  ///< A turn about z and a shift: what an IMU leaves unknown.
};

enum class DeltaUnit { kFrames, kMeters, kDegrees, kSeconds };

/// The names in flags and JSON, in the enums' order.
const std::vector<std::string>& align_mode_names();
const std::vector<std::string>& delta_unit_names();
const std::string& name_of(AlignMode mode);
const std::string& name_of(DeltaUnit unit);
AlignMode parse_align_mode(std::string_view name);
DeltaUnit parse_delta_unit(std::string_view name);

/// The step of the relative pose error, measured along the aligned estimate.
struct RpeStep {
  double delta = 1;
  DeltaUnit unit = DeltaUnit::kFrames;
  bool all_pairs = false;  ///< A step from every pose, rather than steps laid end to end.
};

struct PairingOptions {
  double max_time_diff_s = 0.01;
  bool interpolate = false;         ///< Take the reference at each of the estimate's times.
  std::optional<double> max_gap_s;  ///< The longest gap to interpolate across; unset, 3 of the reference's usual steps.
};

struct EvalOptions {
  AlignMode align = AlignMode::kSe3;
  int align_first = 0;  ///< Fit the alignment to this many pairs only; 0 is all.
  RpeStep step;
  PairingOptions pairing;
  Corrections corrections;
  CorrectionKinds estimated;  ///< Corrections to find from the data and apply.
  bool diagnose = true;       ///< Look for corrections that would fit far better, and warn of them.
};

}  // namespace cairn
