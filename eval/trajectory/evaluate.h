#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/json.h"
#include "eval/trajectory/association.h"
#include "eval/trajectory/nees.h"
#include "eval/trajectory/options.h"
#include "eval/trajectory/pose_errors.h"
#include "eval/trajectory/trajectory_alignment.h"

namespace cairn {

struct Evaluation {
  EvalOptions options;  ///< Its corrections are those applied, estimated ones included.
  std::size_t reference_poses = 0;
  std::size_t estimate_poses = 0;
  PairedBy paired_by = PairedBy::kTime;
  bool has_times = true;  ///< If not, the pairs' times are rows.
  double coverage = 0;    ///< See Association.
  TrajectoryAlignment alignment;
  PosePairs pairs;                   ///< The estimate is aligned.
  std::vector<Vec3> reference_path;  ///< All of it, paired or not, thinned for drawing.
  PoseErrors ate;                    ///< One value a pair.
  PoseErrors rpe;                    ///< One value a step; empty if no step fits.
  std::vector<Drift> drift;
  std::vector<PoseAuc> auc;
  std::optional<Nees> nees;     ///< If the estimate has covariances.
  std::string suggested_flags;  ///< Those that would fit far better, or empty.
  std::vector<std::string> warnings;

  /// How much larger than the reference the estimate is, before alignment. Nothing without motion.
  std::optional<double> scale_error_percent() const;
};

/// Scores `estimate`, and its covariances if any are given, in time order. Logs nothing. Throws InputError if the
/// options make no sense or no poses pair.
Evaluation evaluate(const Trajectory& reference, const Trajectory& estimate, const EvalOptions& options = {},
                    std::span<const StampedCovariance> covariances = {});

/// The figures, without poses or single errors. docs/evaluation.md lists the keys.
Json to_json(const Evaluation& evaluation);

}  // namespace cairn
