#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/files.h"
#include "store/map_file.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;

std::filesystem::path first_release_file(const char* name) { return source_folder() / "data/run-v1/stages" / name; }

TEST(StoredMap, IsWrittenAsTheFirstReleaseWroteIt) {
  const ScratchFolder folder;
  Map map = read_map(first_release_file("refine/map.bin"));
  read_descriptors(first_release_file("features/descriptors.bin"), map);
  write_map(folder / "map", map);
  write_descriptors(folder / "descriptors", map);
  EXPECT_EQ(hash_file(folder / "map"), hash_file(first_release_file("refine/map.bin")));
  EXPECT_EQ(hash_file(folder / "descriptors"), hash_file(first_release_file("features/descriptors.bin")));
}

TEST(StoredMap, OfVersion2OpensWholeAndIsWrittenAlike) {
  const ScratchFolder folder;
  const std::filesystem::path stored = source_folder() / "data/map-v2.bin";
  const Map map = read_map(stored);
  EXPECT_EQ(map.feature_kind, FeatureKind::kOrb);
  EXPECT_EQ(map.cameras[0].intrinsics.distortion[7], 0.01);
  EXPECT_GT(map.cameras[0].readout_s.y(), 0);
  EXPECT_EQ(map.views[0].velocities.size(), map.views[0].keypoints.size());
  write_map(folder / "map", map);
  EXPECT_EQ(hash_file(folder / "map"), hash_file(stored));
}

TEST(StoredMap, IsRefusedIfItContradictsItselfWhateverItsChecksum) {
  const ScratchFolder folder;
  const Map sound = read_map(first_release_file("refine/map.bin"));
  const std::vector<void (*)(Map&)> faults{
      [](Map& map) { map = {}; },
      [](Map& map) { map.recordings[0].end -= 1; },
      [](Map& map) { map.frames[1].views = {0}; },
      [](Map& map) { map.frames[1].piece = 1 << 30; },
      [](Map& map) { map.frames[1].rig_from_world.translation.x() = NAN; },
      [](Map& map) { map.frames[1].pose_source = PoseSource{9}; },
      [](Map& map) { map.frames[1].followed = {{5}}; },
      [](Map& map) { map.views[1].frame = 2; },
      [](Map& map) { map.views[1].camera = -1; },
      [](Map& map) { map.views[1].keypoints[0].pixel.x() = INFINITY; },
      [](Map& map) { map.cameras[0].intrinsics.width = -4; },
      [](Map& map) { map.cameras[0].zoom_of = 0; },
      [](Map& map) { map.views[0].velocities.assign(map.views[0].keypoints.size() + 1, Vec2f::Zero()); },
      [](Map& map) { map.tracks[0].piece = -7; },
      [](Map& map) { map.tracks[0].observations[0].keypoint = 1 << 30; },
      [](Map& map) { std::ranges::reverse(map.tracks[0].observations); },
      [](Map& map) { map.tracks[1] = map.tracks[0]; },
  };
  for (std::size_t i = 0; i < faults.size(); ++i) {
    Map map = sound;
    faults[i](map);
    write_map(folder / "map", map);
    EXPECT_THAT(error_of([&] { read_map(folder / "map"); }), HasSubstr("is damaged")) << "fault " << i;
  }
}

TEST(StoredMap, IsRefusedIfACountExceedsTheFile) {
  const ScratchFolder folder;
  const auto with_count_at = [&](const char* name, std::size_t offset) {
    std::string bytes = read_file(first_release_file(name));
    bytes.resize(bytes.size() - hash_bytes("").size());
    bytes.replace(offset, 4, "\xFF\xFF\xFF\x7F");
    return folder.write("file", bytes + hash_bytes(bytes));
  };
  constexpr std::size_t kRecordingCountAt = 21;
  constexpr std::size_t kFirstDescriptorCountAt = 16;
  Map map = read_map(first_release_file("refine/map.bin"));
  EXPECT_THAT(error_of([&] { read_map(with_count_at("refine/map.bin", kRecordingCountAt)); }), HasSubstr("is damaged"));
  EXPECT_THAT(
      error_of([&] { read_descriptors(with_count_at("features/descriptors.bin", kFirstDescriptorCountAt), map); }),
      HasSubstr("is damaged"));
}

}  // namespace
}  // namespace cairn
