#pragma once

#include <span>

#include "audit/doubt.h"
#include "mapping/options.h"
#include "scene/map.h"

// The audit tries to refute a finished model, by evidence that the mapper did not fit it to.
namespace cairn {

/// All that is examined. The main model is piece 0.
struct AuditCase {
  const Map& map;
  MapperOptions options{};
  std::span<const PairSample> pairs{};
  std::vector<bool> in_time_order{};  ///< By recording, for those that were not tracked.
  bool from_images_alone = true;      ///< No IMU, filter or known poses hold it.
  bool converged = true;              ///< Its last adjustment.
};

struct AuditReport {
  std::vector<Doubt> doubts;
  std::string misgiving;  ///< A weakness that is worth a second opinion, but no evidence of a fault; or empty.
  std::vector<std::string> warnings;
  std::vector<std::pair<std::string, double>> figures;  ///< What each check measured, whether or not it objects.
};

AuditReport audit_model(const AuditCase& examined);

/// The evidence of some matches. `matches` are keypoints of views a and b.
PairSample sample_of_pair(int a, int b, std::span<const std::pair<int, int>> matches);

/// "a.jpg", "a.jpg to f.jpg", or the like with a count: for frames in rising order.
std::string describe_frames(const Map& map, std::span<const int> frames);

}  // namespace cairn
