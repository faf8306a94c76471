#include "pipelines/resume/salvage.h"

#include <set>

#include "base/files.h"
#include "base/statistics.h"
#include "features/extraction.h"
#include "store/map_file.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

constexpr BinaryFormat kPhotoKeysFormat{"cairnkey", 1};

void salvage_photos(const fs::path& folder, const StageWork& work) {
  BinaryReader file(folder / "photos.bin", kPhotoKeysFormat);
  std::string context;
  std::vector<std::string> keys;
  file(context);
  if (context != work.plan->describing_context) return;
  file.list(keys, [&](std::string& key) { file(key); });
  std::set<std::string> wanted(work.plan->frame_keys.begin(), work.plan->frame_keys.end());
  if (std::ranges::none_of(keys, [&](const std::string& key) { return wanted.contains(key); })) return;
  Map map = read_map(folder / "map.bin");
  read_descriptors(folder / "descriptors.bin", map);
  file.check(keys.size() == map.frames.size());
  UnitStore store(work.units(), context);
  for (int frame = 0; frame < count_of(keys); ++frame) {
    if (wanted.contains(keys[frame]) && !store.has(keys[frame])) recover_photo_unit(map, frame, {store, keys});
  }
  store.flush();
}

}  // namespace

void write_photo_keys(const fs::path& folder, const RunPlan& plan, const Map& map) {
  std::vector<std::string> keys(map.frames.size());
  for (int frame = 0; frame < count_of(keys); ++frame) {
    if (plan.stands_alone[frame] && !map.frames[frame].unreadable) keys[frame] = plan.frame_keys[frame];
  }
  BinaryWriter file(kPhotoKeysFormat);
  file(plan.describing_context);
  file.list(keys, [&](const std::string& key) { file(key); });
  file.save(folder / "photos.bin");
}

void salvage_units(const fs::path& folder, const StageWork& work) {
  const auto is_there = [&](const char* name) { return fs::is_regular_file(fs::symlink_status(folder / name)); };
  try {
    if (folder.filename() == "features" && is_there("photos.bin")) salvage_photos(folder, work);
    if (folder.filename() == "matches" && is_there("pairs.bin"))
      move_file(folder / "pairs.bin", work.units() / "earlier.bin");
  } catch (const WriteError&) {
    throw;
  } catch (const InputError& error) {
    log_detail("not used: {}", error.what());
  }
}

}  // namespace cairn
