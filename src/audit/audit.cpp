#include "audit/audit.h"

#include <fmt/format.h>

#include "audit/checks.h"
#include "base/lists.h"
#include "base/parallel.h"
#include "scene/map_queries.h"

namespace cairn {

AuditReport audit_model(const AuditCase& examined) {
  constexpr std::array kChecks{check_matches, check_path, check_folds, check_fit, check_lenses, check_firmness};
  std::array<AuditReport, kChecks.size()> parts;
  parallel_for(kChecks.size(), [&](std::size_t i) { kChecks[i](examined, parts[i]); });
  AuditReport report;
  for (const AuditReport& part : parts) {
    report.doubts.insert(report.doubts.end(), part.doubts.begin(), part.doubts.end());
    report.misgiving += part.misgiving;
    report.warnings.insert(report.warnings.end(), part.warnings.begin(), part.warnings.end());
    report.figures.insert(report.figures.end(), part.figures.begin(), part.figures.end());
  }
  return report;
}

const char* advice_for_gap(const Map& map, int frame) {
  return map.is_tracked(frame) ? "Film that stretch more slowly, or take a part with --frames"
                               : "Add photos in between, or leave these out";
}

const char* advice_for_lens(const RigCamera& camera) {
  return camera.is_calibrated() ? "Check the calibration, or try without one" : "Give a calibration with --calib";
}

PairSample sample_of_pair(int a, int b, std::span<const std::pair<int, int>> matches) {
  constexpr std::size_t kSampled = 40;  // Gives a share to within 0.08.
  PairSample sample{a, b, static_cast<int>(matches.size())};
  for (const std::size_t i : spread_indices(matches.size(), kSampled)) {
    sample.keypoints_a.push_back(matches[i].first);
    sample.keypoints_b.push_back(matches[i].second);
  }
  return sample;
}

std::string describe_frames(const Map& map, std::span<const int> frames) {
  const std::string& first = name_of_frame(map, frames.front());
  const std::string& last = name_of_frame(map, frames.back());
  if (frames.size() < 3) return frames.size() == 1 ? first : fmt::format("{} and {}", first, last);
  return fmt::format("{} frames from {} to {}", frames.size(), first, last);
}

}  // namespace cairn
