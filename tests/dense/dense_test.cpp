#include <gmock/gmock.h>

#include <map>

#include "base/files.h"
#include "base/log.h"
#include "base/parallel.h"
#include "base/statistics.h"
#include "dense/dense_model.h"
#include "dense/meshing.h"
#include "io/images/image_file.h"
#include "scene/empty_map.h"
#include "simulate/simulation.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

SimulationOptions small_room(SimulatedRig rig, SimulatedLens lens, int frames) {
  SimulationOptions options;
  options.frames = frames;
  options.frame_rate_hz = 2;
  options.motion.kind = SimulatedMotion::kOrbit;
  options.rig.kind = rig;
  options.rig.lens = lens;
  options.rig.width = 320;
  options.rig.height = 240;
  return options;
}

/// A simulation's images on disk, and a map with its true poses and a few true points.
class PosedScene {
 public:
  explicit PosedScene(const SimulationOptions& options) : simulation_(options), recordings_(1) {
    Recording& recording = recordings_[0];
    recording.cameras = simulation_.cameras();
    recording.depth_units_per_m = options.rig.kind == SimulatedRig::kRgbd ? kDepthUnitsPerM : 0;
    recording.frames = parallel_map(simulation_.frame_count(), [&](int frame) { return write_frame(frame); });
    map_ = empty_map_of(recordings_);
    for (int frame = 0; frame < simulation_.frame_count(); ++frame) {
      map_.frames[frame].is_keyframe = true;
      map_.frames[frame].piece = 0;
      map_.frames[frame].rig_from_world = simulation_.world_from_cam(frame).inverse();
      add_tracks_from(frame);
    }
  }

  const FrameSource& frame(int index) const { return recordings_[0].frames[index]; }

  DenseModel build(const DenseOptions& options = {}, std::size_t image_memory_bytes = 1 << 30) const {
    MapImages images(recordings_);
    return build_dense_model(map_, 0, images, options, {folder_.path(), image_memory_bytes});
  }

  /// The share of the vertices that lie within `share_of_range` of the surface on the way to them from some frame.
  double precision(const PointCloud& mesh, double share_of_range) const {
    int right = 0;
    int tried = 0;
    for (std::size_t i = 0; i < mesh.positions.size(); i += 23, ++tried) {
      bool found = false;
      for (int frame = 0; frame < simulation_.frame_count() && !found; ++frame) {
        const Vec3 in_camera = simulation_.world_from_cam(frame).inverse() * mesh.positions[i];
        const std::optional<Vec2> pixel = simulation_.cameras()[0].intrinsics.project(in_camera);
        const auto hit = pixel ? simulation_.hit(frame, 0, *pixel) : std::nullopt;
        found = hit && std::abs(hit->distance_m / in_camera.norm() - 1) < share_of_range;
      }
      right += found ? 1 : 0;
    }
    return static_cast<double>(right) / tried;
  }

  void write_depth(int frame, const FloatImage& depth_m) const {
    Image<std::uint16_t> units(depth_m.width, depth_m.height);
    std::ranges::transform(depth_m.pixels, units.pixels.begin(),
                           [](float m) { return std::lround(m * kDepthUnitsPerM); });
    write_image(depth_file(frame), units);
  }
  const Simulation& simulation() const { return simulation_; }

 private:
  static constexpr double kDepthUnitsPerM = 5000;

  std::filesystem::path depth_file(int frame) const { return folder_ / fmt::format("depth{}.png", frame); }

  FrameSource write_frame(int frame) const {
    FrameSource source;
    for (int camera = 0; camera < count_of(simulation_.cameras()); ++camera) {
      const std::string name = fmt::format("{}-{}.png", frame, camera);
      write_image(folder_ / name, simulation_.colour(frame, camera));
      source.images.push_back({camera, name, folder_ / name});
    }
    if (recordings_[0].has_depth()) {
      source.depth_file = depth_file(frame);
      write_depth(frame, simulation_.depth(frame));
    }
    return source;
  }

  void add_tracks_from(int frame) {
    Random random(frame);
    const Camera& lens = simulation_.cameras()[0].intrinsics;
    for (int i = 0; i < 100; ++i) {
      const auto hit = simulation_.hit(frame, 0, {random.uniform(0, lens.width), random.uniform(0, lens.height)});
      if (!hit) continue;
      Track track{.observations = {}, .piece = 0, .position = hit->point, .has_parallax = true};
      for (int index = 0; index < count_of(map_.views); ++index) {
        View& view = map_.views[index];
        const std::optional<Vec2> pixel = simulation_.observe(view.frame, view.camera, track.position);
        if (!pixel) continue;
        track.observations.push_back({index, count_of(view.keypoints), true});
        view.keypoints.push_back({.pixel = pixel->cast<float>(), .track = count_of(map_.tracks)});
      }
      map_.tracks.push_back(track);
    }
  }

  ScratchFolder folder_;
  Simulation simulation_;
  std::vector<Recording> recordings_;
  Map map_;
};

TEST(IdealCamera, ProjectsItsRaysBackAndCoversTheLens) {
  for (const SimulatedLens kind : {SimulatedLens::kPinhole, SimulatedLens::kDistorted, SimulatedLens::kFisheye}) {
    const Camera lens = Simulation(small_room(SimulatedRig::kMono, kind, 1)).cameras()[0].intrinsics;
    const IdealCamera ideal = ideal_camera_for(lens, 0.05);
    EXPECT_NEAR(ideal.width * ideal.height, 50'000, 1000);
    Random random(1);
    for (int i = 0; i < 200; ++i) {
      const Vec3f point = 3 * lens.bearing({random.uniform(2, 317), random.uniform(2, 237)}).cast<float>();
      if (point.z() < -0.3) continue;
      const Vec2f pixel = ideal.project(point).value_or(Vec2f::Zero());
      EXPECT_LT((ideal.depth_of(point) * ideal.ray(pixel.x(), pixel.y()) - point).norm(), 1e-4);
    }
  }
}

struct DenseCase {
  const char* name;
  SimulatedRig rig;
  SimulatedLens lens;
  int frames;
  double tolerance;  ///< As a share of the range.
  double confirmed_share;
  int width = 320;
};

class DenseSensors : public testing::TestWithParam<DenseCase> {};

TEST_P(DenseSensors, RecoverTheRoom) {
  const DenseCase& setup = GetParam();
  SimulationOptions options = small_room(setup.rig, setup.lens, setup.frames);
  options.rig.width = setup.width;
  options.rig.height = setup.width * 3 / 4;
  const PosedScene scene(options);
  const DenseModel model = scene.build();
  EXPECT_GT(model.confirmed_share, setup.confirmed_share);
  EXPECT_GT(model.mesh.positions.size(), 5000);
  EXPECT_GT(scene.precision(model.mesh, setup.tolerance), 0.9);
  EXPECT_EQ(model.sensor_depth_maps > 0, setup.rig == SimulatedRig::kRgbd);
}

INSTANTIATE_TEST_SUITE_P(
    , DenseSensors,
    testing::Values(
        DenseCase{"Depth", SimulatedRig::kRgbd, SimulatedLens::kDistorted, 3, 0.003, 0.8},
        DenseCase{"OneDepthFrame", SimulatedRig::kRgbd, SimulatedLens::kPinhole, 1, 0.003, 0.9},
        DenseCase{"FisheyeDepth", SimulatedRig::kRgbd, SimulatedLens::kFisheye, 2, 0.01, 0.5},
        DenseCase{"Mono", SimulatedRig::kMono, SimulatedLens::kDistorted, 6, 0.01, 0.5, 640},
        DenseCase{"TwoPhotos", SimulatedRig::kMono, SimulatedLens::kPinhole, 2, 0.02, 0.5},
        DenseCase{"OneStereoPair", SimulatedRig::kUnrectifiedStereo, SimulatedLens::kPinhole, 1, 0.03, 0.5, 640},
        DenseCase{"FisheyeStereo", SimulatedRig::kUnrectifiedStereo, SimulatedLens::kFisheye, 5, 0.03, 0.4}),
    [](const auto& instance) { return instance.param.name; });

TEST(DenseModel, RepeatsOnAnyThreadCountAndImageMemory) {
  const PosedScene scene(small_room(SimulatedRig::kMono, SimulatedLens::kPinhole, 4));
  PointCloud one;
  PointCloud many;
  with_threads(1, [&] { one = scene.build().mesh; });
  with_threads(5, [&] { many = scene.build({}, 1).mesh; });
  ASSERT_FALSE(one.triangles.empty());
  EXPECT_TRUE(one.positions == many.positions && one.colours == many.colours && one.normals == many.normals);
  EXPECT_TRUE(one.triangles == many.triangles);
}

TEST(DenseModel, VoxelsFollowTheSettingAndTheMemoryLimit) {
  const PosedScene scene(small_room(SimulatedRig::kRgbd, SimulatedLens::kPinhole, 2));
  EXPECT_EQ(scene.build({.voxel_size = 0.1}).voxel_size, 0.1);
  const DenseModel free = scene.build();
  const DenseModel tight = scene.build({.voxel_size = 1e-9, .memory_mb = 4});
  EXPECT_FALSE(free.limited_by_memory);
  EXPECT_TRUE(tight.limited_by_memory);
  EXPECT_GT(tight.voxel_size, 1.5 * free.voxel_size);
  EXPECT_GT(scene.precision(tight.mesh, 0.02), 0.9);
}

TEST(DenseModel, LeavesOutWhatOnlyOneDepthFrameSaw) {
  const PosedScene scene(small_room(SimulatedRig::kRgbd, SimulatedLens::kPinhole, 4));
  FloatImage depth = scene.simulation().depth(1);
  for (int y = 80; y < 160; ++y) std::fill_n(depth.row(y) + 120, 80, 1.5F);
  scene.write_depth(1, depth);
  const Vec3 passer_by = scene.simulation().world_from_cam(1) * Vec3(0, 0, 1.5);
  const auto is_near = [&](const Vec3& point) { return (point - passer_by).norm() < 0.15; };
  EXPECT_EQ(std::ranges::count_if(scene.build().mesh.positions, is_near), 0);
}

TEST(DenseModel, IsEmptyWithoutParallax) {
  SimulationOptions options = small_room(SimulatedRig::kMono, SimulatedLens::kPinhole, 3);
  options.motion.kind = SimulatedMotion::kRotation;
  EXPECT_TRUE(PosedScene(options).build().mesh.positions.empty());
}

TEST(DenseModel, SkipsAnImageThatCanNoLongerBeRead) {
  const PosedScene scene(small_room(SimulatedRig::kMono, SimulatedLens::kPinhole, 4));
  write_file(scene.frame(3).images[0].file, "damaged");
  const LogCapture log;
  EXPECT_GT(scene.precision(scene.build().mesh, 0.02), 0.9);
  EXPECT_THAT(log.warnings(), testing::ElementsAre(testing::HasSubstr("3-0.png")));
}

/// A red unit ball at the origin, seen exactly.
SurfelImage ball_seen_from(const Vec3& direction) {
  const Vec3f centre(0, 0, 3);
  SurfelImage image{{200, 200, 250, 99.5, 99.5, 0},
                    {Quat::FromTwoVectors(-direction, Vec3::UnitZ()), centre.cast<double>()},
                    {200, 200}};
  for (int y = 0; y < 200; ++y) {
    for (int x = 0; x < 200; ++x) {
      const Vec3f ray = image.camera.ray(x, y);
      const float reach = square(ray.dot(centre)) - ray.squaredNorm() * (centre.squaredNorm() - 1);
      if (reach < 1e-2) continue;
      const float depth = (ray.dot(centre) - std::sqrt(reach)) / ray.squaredNorm();
      image.surfels.at(x, y) = {depth, 0.01F, depth * ray - centre, {200, 10, 0}};
    }
  }
  return image;
}

TEST(Meshing, ClosesABallWithOutwardNormalsAndItsColour) {
  Tsdf field(0.04, 10'000);
  Random random(2);
  for (int view = 0; view < 30; ++view) {
    const SurfelImage image = ball_seen_from(random_vector(random));
    ASSERT_TRUE(field.integrate(image, field.blocks_near(image)));
  }
  const PointCloud mesh = extract_mesh(field);
  ASSERT_GT(mesh.positions.size(), 7000);
  for (std::size_t i = 0; i < mesh.positions.size(); ++i) {
    ASSERT_NEAR(mesh.positions[i].norm(), 1, 0.003);
    ASSERT_GT(mesh.normals[i].cast<double>().dot(mesh.positions[i]), 0.98);
    ASSERT_EQ(mesh.colours[i], (Rgb{200, 10, 0}));
  }
  std::map<std::pair<int, int>, int> balance;  // A closed, oriented surface runs along each edge both ways.
  for (const auto& [a, b, c] : mesh.triangles) {
    for (const auto& [from, to] : {std::pair{a, b}, {b, c}, {c, a}})
      balance[std::minmax(from, to)] += from < to ? 1 : -1;
  }
  EXPECT_TRUE(std::ranges::all_of(balance, [](const auto& edge) { return edge.second == 0; }));
}

}  // namespace
}  // namespace cairn
