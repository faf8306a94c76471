#include "store/checkpoints.h"

#include <gtest/gtest.h>

#include "base/files.h"
#include "features/tracking/tracker.h"
#include "io/datasets/recording_reader.h"
#include "mapping/mapper.h"
#include "scene/empty_map.h"
#include "simulate/layouts.h"
#include "store/map_file.h"
#include "tests/support/exact_map.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

/// Keeps every checkpoint on offer as files, or goes on from one of them.
class NumberedCheckpoints : public Checkpoints {
 public:
  explicit NumberedCheckpoints(const ScratchFolder& folder, int resumed = kNone) : folder_(folder), resumed_(resumed) {}

  bool restore(Map& map, const std::function<void(BinaryReader&)>& read) override {
    if (resumed_ == kNone) return false;
    map = read_map(folder_ / ("map" + std::to_string(resumed_)));
    BinaryReader file(folder_ / std::to_string(resumed_), kFormat);
    read(file);
    return true;
  }

  void offer(const Map& map, const std::function<void(BinaryWriter&)>& write) override {
    const std::string name = std::to_string(offers++);
    if (resumed_ != kNone) return;
    write_map(folder_ / ("map" + name), map);
    BinaryWriter file(kFormat);
    write(file);
    file.save(folder_ / name);
  }

  int offers = 0;

 private:
  static constexpr BinaryFormat kFormat{"testfile", 1};
  const ScratchFolder& folder_;
  int resumed_;
};

void expect_checkpoints_to_change_nothing(const Map& start, const std::function<void(Map&, Checkpoints&)>& work) {
  const ScratchFolder folder;
  const auto result = [&](Checkpoints& checkpoints) {
    Map map = start;
    work(map, checkpoints);
    write_map(folder / "result", map);
    return hash_file(folder / "result");
  };
  NumberedCheckpoints all(folder);
  const std::string unbroken = result(all);
  ASSERT_GE(all.offers, 5);
  for (int resumed = 0; resumed < all.offers; resumed += 1 + all.offers / 6) {
    NumberedCheckpoints one(folder, resumed);
    EXPECT_EQ(result(one), unbroken) << "from checkpoint " << resumed;
    EXPECT_EQ(one.offers, all.offers - resumed - 1);
  }
}

TEST(Checkpoints, TrackingGoesOnToTheSameBytesAcrossALoss) {
  const ScratchFolder folder;
  SimulationOptions options;
  options.frames = 30;
  options.frame_rate_hz = 10;
  options.rig.width = 320;
  options.rig.height = 240;
  options.trouble.blackouts = {{1.2, 0.6}};
  const std::vector recordings{open_recording({write_simulation(options, folder / "input").input}, {})};
  MapImages images(recordings);
  expect_checkpoints_to_change_nothing(empty_map_of(recordings), [&](Map& map, Checkpoints& checkpoints) {
    track_recording(map, 0, images, {.corners = 200, .max_keyframe_gap = 3}, checkpoints);
  });
}

TEST(Checkpoints, MappingGoesOnToTheSameBytesInEitherOfTwoPieces) {
  SimulationOptions options;
  options.frames = 24;
  options.frame_rate_hz = 3;
  Map start = exact_tracks_of(Simulation(options), 0.3, 10);
  for (int track = static_cast<int>(start.tracks.size()) - 1; track >= 0; --track)
    split_track(start, track, [](const Observation& seen) { return seen.view >= 12; });
  compact_tracks(start);
  expect_checkpoints_to_change_nothing(start, [](Map& map, Checkpoints& checkpoints) {
    reconstruct(map, {}, checkpoints);
    EXPECT_EQ(piece_count(map), 2);
  });
}

}  // namespace
}  // namespace cairn
