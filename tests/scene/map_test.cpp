#include <gtest/gtest.h>

#include "base/statistics.h"
#include "scene/map_queries.h"
#include "scene/sparse_model.h"
#include "scene/track_editing.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

/// Keyframes of one view each, with keypoints but no tracks.
Map map_of_keyframes(int frames, int keypoints) {
  Map map;
  map.cameras = {{{CameraModel::kPinhole, 640, 480, 500, 500, 320, 240}, {}}};
  map.recordings = {{0, frames, true}};
  for (int index = 0; index < frames; ++index) {
    Frame& frame = map.frames.emplace_back();
    frame.views = {index};
    frame.is_keyframe = true;
    map.views.push_back({std::to_string(index), index, 0, std::vector<Keypoint>(keypoints), {}});
  }
  return map;
}

TEST(TrackEditing, KeypointsAndTracksStayInStepUnderRandomEdits) {
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    Map map = map_of_keyframes(8, 12);
    for (int edit = 0; edit < 100; ++edit) {
      link_keypoints(map, {random.below(4), random.below(12)}, {4 + random.below(4), random.below(12)});
      const int last_kept = random.below(8);
      if (edit % 7 == 0)
        split_track(map, random.below(map.tracks.size()),
                    [&](const Observation& seen) { return seen.view > last_kept; });
      if (edit % 31 == 0) compact_tracks(map);
    }
    int linked = 0;
    for (int index = 0; index < count_of(map.tracks); ++index) {
      int last_view = kNone;
      for (const Observation& seen : map.tracks[index].observations) {
        EXPECT_GT(seen.view, std::exchange(last_view, seen.view));
        EXPECT_EQ(map.keypoint(seen).track, index);
        ++linked;
      }
    }
    for (const View& view : map.views)
      linked -= count_of(view.keypoints) - std::ranges::count(view.keypoints, kNone, &Keypoint::track);
    EXPECT_EQ(linked, 0);
  }
}

TEST(Pieces, MovingOneKeepsWhatItsCamerasSeeAndLeavesTheOthers) {
  Random random(1);
  Map map = map_of_keyframes(3, 0);
  for (int index = 0; index < 3; ++index) {
    map.frames[index].piece = std::min(index, 1);
    map.frames[index].rig_from_world = random_pose(random);
    map.tracks.push_back({{}, map.frames[index].piece, random_vector(random)});
  }
  const Map before = map;
  transform_piece(map, 1, {2.5, so3_exp({0.3, -1, 0.2}), {1, 2, 3}});
  const auto seen = [](const Map& in, int index) {
    return in.frames[index].rig_from_world * in.tracks[index].position;
  };
  EXPECT_EQ(seen(map, 0), seen(before, 0));
  EXPECT_TRUE(seen(map, 2).isApprox(2.5 * seen(before, 2)));
  sort_pieces(map);
  EXPECT_EQ(frames_of_piece(map, 0), (std::vector{1, 2}));
  EXPECT_EQ(map.tracks[0].piece, 1);
}

TEST(SparseModels, AFrameBetweenKeyframesKeepsTheCornersThatFitItsPose) {
  Map map = map_of_keyframes(3, 2);
  for (int index = 0; index < 3; ++index) {
    map.frames[index].piece = 0;
    map.frames[index].rig_from_world.translation.x() = -0.1 * index;
  }
  for (int point = 0; point < 2; ++point) {
    map.tracks.push_back({{}, 0, {0, 1.0 * point, 5}, true});
    for (const int view : {0, 2}) {
      map.views[view].keypoints[point].pixel = Vec2f(320 - 10 * view, 240 + 100 * point);
      add_observation(map, point, view, point).inlier = true;
    }
  }
  map.views[1].keypoints.clear();
  map.frames[1].is_keyframe = false;
  map.frames[1].followed_view = 0;
  map.frames[1].followed = {{0, {-10, 0}}, {1, {-10, 30}}};
  EXPECT_EQ(sparse_model_of(map, 0).images.size(), 2U);
  const SparseModel model = sparse_model_of(map, 0, true);
  ASSERT_EQ(model.images.at(1).keypoints.size(), 1U);
  EXPECT_EQ(model.images[1].keypoints[0].pixel, Vec2(310, 240));
}

}  // namespace
}  // namespace cairn
