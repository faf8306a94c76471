#include "pipelines/resume/dependencies.h"

#include <algorithm>

#include "pipelines/stages/stages.h"

namespace cairn {
namespace {

bool names_value(const Names& names, std::string_view value) { return std::ranges::count(names, value) > 0; }

bool is_declared(std::string_view value) {
  // These change no result, or only which stages run, or the map that the first stage is given.
  static const Names kOfNoStage{"image_memory_mb", "close_loops", "correct_calibration", "features.mode", "estimator"};
  const auto part_declares = [&](const StagePart& part) { return names_value(part.settings, value); };
  const auto stage_declares = [&](const Stage* stage) {
    return names_value(stage->settings, value) || std::ranges::any_of(stage->parts, part_declares);
  };
  return names_value(kOfNoStage, value) || std::ranges::any_of(all_stages(), stage_declares);
}

/// Null if the work uses everything.
const Names* settings_of_work(std::string_view work) {
  for (const Stage* stage : all_stages()) {
    if (stage->name == work && !stage->uses_all_settings) return &stage->settings;
    const auto part = std::ranges::find(stage->parts, work, &StagePart::name);
    if (part != stage->parts.end()) return &part->settings;
  }
  return nullptr;
}

}  // namespace

GivenValues values_used_by(const std::string& work, const GivenValues& values) {
  GivenValues used = values;
  if (const Names* own = settings_of_work(work)) {
    std::erase_if(used, [&](const auto& value) { return is_declared(value.first) && !names_value(*own, value.first); });
  }
  return used;
}

}  // namespace cairn
