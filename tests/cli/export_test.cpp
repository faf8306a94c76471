#include "io/models/bal.h"
#include "io/models/colmap/colmap_model.h"
#include "io/trajectories/trajectory_file.h"
#include "tests/cli/small_runs.h"
#include "tests/io/input_samples.h"
#include "tests/support/bal_problems.h"
#include "tests/support/sparse_models.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

class Export : public SmallRun {
 protected:
  std::vector<std::string> export_as(const std::string& format, const std::string& name,
                                     std::vector<std::string> flags = {}) const {
    flags.insert(flags.begin(), {"export", folder / "run", "--format", format, "-o", folder / name});
    return flags;
  }

  /// In every written image, keypoints must fit their points' colours better than the pixels beside them do.
  void expect_points_on_their_colour(const std::string& name, const SparseModel& model) const {
    for (const SparseImage& image : model.images) {
      const ColourImage pixels = read_image(folder / name / "images" / image.name, {.colour = true}).colour;
      ASSERT_EQ(pixels.width, model.intrinsics(image).width);
      ASSERT_EQ(pixels.height, model.intrinsics(image).height);
      if (image.keypoints.empty()) continue;
      const auto misfit = [&](const Vec2& shift) {
        int sum = 0;
        for (const SparseKeypoint& keypoint : image.keypoints) {
          if (!model.intrinsics(image).contains(keypoint.pixel, 1)) continue;
          const Eigen::Vector2i at = (keypoint.pixel + shift).array().round().cast<int>();
          sum += std::abs(pixels.at(at.x(), at.y())[1] - model.points[keypoint.point].colour[1]);
        }
        return sum;
      };
      EXPECT_LT(misfit({0, 0}), std::min({misfit({1, 0}), misfit({-1, 0}), misfit({0, 1}), misfit({0, -1})}))
          << name << " " << image.name;
    }
    EXPECT_LT(median(sparse_errors_px(model)), 0.3) << name;
  }

  /// Projects as Nerfstudio does, and compares with the keypoints of the splat model, whose images are the same.
  void expect_nerf_like(const SparseModel& splat) const {
    const Json scene = read_json(folder / "nerf/transforms.json");
    ASSERT_EQ(scene["frames"].size(), splat.images.size());
    for (std::size_t i = 0; i < splat.images.size(); ++i) {
      const Json& frame = scene["frames"][i];
      const auto value = [&](const char* key) { return (scene.contains(key) ? scene : frame)[key].get<double>(); };
      EXPECT_EQ(hash_file(folder / "nerf" / frame["file_path"]),
                hash_file(folder / "splat/images" / splat.images[i].name));
      EXPECT_EQ(Vec2(value("cx"), value("cy")), Vec2(value("w") / 2, value("h") / 2));
      Eigen::Matrix4d world_from_cam;
      for (int k = 0; k < 16; ++k) world_from_cam(k / 4, k % 4) = frame["transform_matrix"][k / 4][k % 4];
      std::vector<double> errors_px;
      for (const SparseKeypoint& keypoint : splat.images[i].keypoints) {
        const Eigen::Vector4d local = world_from_cam.inverse() * splat.points[keypoint.point].position.homogeneous();
        const Vec2 pixel(value("cx") - value("fl_x") * local.x() / local.z(),
                         value("cy") + value("fl_y") * local.y() / local.z());
        errors_px.push_back(local.z() < 0 ? (pixel - keypoint.pixel - Vec2(0.5, 0.5)).norm() : INFINITY);
      }
      EXPECT_LT(median(errors_px), 0.3);
    }
  }

  SparseModel expect_true_training_sets() const {
    succeed(export_as("splat", "splat"));
    succeed(export_as("nerf", "nerf"));
    SparseModel splat = read_colmap_model(folder / "splat/sparse/0/images.bin");
    for (const SparseCamera& camera : splat.cameras) EXPECT_EQ(camera.stored_model, "PINHOLE");
    expect_points_on_their_colour("splat", splat);
    expect_nerf_like(splat);
    return splat;
  }
};

TEST_F(Export, EveryFormatHoldsTheRunsModel) {
  simulate();
  succeed(run_with({}));
  const Json errors = run_json("metrics.json")["reprojection"];
  for (const std::string format : {"colmap", "colmap-text"}) {
    EXPECT_EQ(printed(succeed(export_as(format, format)), "points"), errors["points"]);
    const std::string measured =
        succeed({"ba", folder / format, "-o", folder / (format + "2"), "--max-iterations", "0"});
    EXPECT_NEAR(printed(measured, "initial rmse"), errors["rmse_px"], 1e-5);
  }
  succeed(export_as("bal", "bal"));
  EXPECT_NEAR(
      printed(succeed({"ba", folder / "bal", "-o", folder / "bal2"}), "initial rmse") / errors["rmse_px"].get<double>(),
      1, 0.2);
  EXPECT_GE(printed(succeed(export_as("g2o", "g2o")), "edges"), 7);
  EXPECT_LT(printed(succeed({"posegraph", folder / "g2o", "-o", folder / "g2o2"}), "initial chi2"), 1e-9);
  const Rigid3 last = read_trajectory(folder / "run").poses.back().world_from_cam;
  for (const std::string format : {"tum", "kitti", "euroc"}) {
    succeed(export_as(format, format));
    const TrajectoryFile file = read_trajectory_file(folder / format);
    EXPECT_EQ(file.format, format);
    EXPECT_EQ(file.trajectory.poses.back().time_ns, 7 * kNsPerSecond);
    EXPECT_LT((file.trajectory.poses.back().world_from_cam * Vec3(1, 2, 3) - last * Vec3(1, 2, 3)).norm(), 1e-7);
  }
  succeed(export_as("ply", "ply"));
  EXPECT_EQ(hash_file(folder / "ply"), hash_file(folder / "run/points.ply"));
  EXPECT_GT(printed(succeed(export_as("pcd", "pcd", {"--text", "--frusta"})), "points"),
            errors["points"].get<int>() + 800);
  expect_true_training_sets();
}

TEST_F(Export, AStereoSequenceKeepsItsRigAndGetsFlatNames) {
  SimulationOptions options = small_photos();
  options.motion.kind = SimulatedMotion::kTour;
  options.rig.kind = SimulatedRig::kUnrectifiedStereo;
  options.rig.lens = SimulatedLens::kFisheye;
  options.frames = 12;
  simulate(options);
  succeed(run_with({}));
  succeed(export_as("colmap", "colmap", {"--images", "--all-frames"}));
  const SparseModel model = read_colmap_model(folder / "colmap/images.bin");
  EXPECT_EQ(model.frames.size(), 12);
  EXPECT_EQ(model.images.size(), 24);
  expect_points_on_their_colour("colmap", model);
  for (const SparseImage& image : expect_true_training_sets().images)
    EXPECT_FALSE(fs::path(image.name).has_parent_path());
}

TEST_F(Export, PosesAgreeWithImagesForEveryOrientationTag) {
  const Simulation simulation(small_photos());
  const auto run_tagged = [&](const auto& orientation_of) {
    for (const char* name : {"splat", "nerf"}) fs::remove_all(folder / name);
    files.input = folder / "photos";
    for (int i = 0; i < 8; ++i)
      write_jpeg_with_exif(files.input / fmt::format("{}.jpg", i), simulation.grey(i),
                           sample_exif(orientation_of(i), 28));
    succeed(run_with({}));
    SparseModel model = expect_true_training_sets();
    EXPECT_EQ(model.images.size(), 8);
    EXPECT_EQ(model.cameras.size(), 1);
    return model;
  };
  const SparseModel level = run_tagged([](int i) { return i + 1; });
  const SparseModel turned = run_tagged([](int i) { return i == 0 ? 1 : 5 + i % 2; });
  EXPECT_EQ(turned.intrinsics(turned.images[0]).width, level.intrinsics(level.images[0]).height);
  const Quat turn = turned.frames[3].rig_from_world.rotation * level.frames[3].rig_from_world.rotation.conjugate();
  EXPECT_LT((turn * -Vec3::UnitX() + Vec3::UnitY()).norm(), 1e-6) << "the stored image's left side is now up";
}

TEST_F(Export, RefusalsDestroyNothing) {
  simulate();
  succeed(run_with({}));
  folder.write("mine/cameras.bin", "kept");
  fs::create_symlink("nowhere", folder / "link");
  EXPECT_THAT(refusal(export_as("colmap", "mine")), HasSubstr("is not empty"));
  EXPECT_THAT(refusal(export_as("splat", "run")), HasSubstr("is not empty"));
  for (const std::string format : {"nerf", "ply"}) {
    EXPECT_THAT(refusal(export_as(format, "mine/cameras.bin")), HasSubstr("already exists"));
    EXPECT_THAT(refusal(export_as(format, "link")), HasSubstr("already exists"));
    EXPECT_THAT(refusal(export_as(format, "mine/cameras.bin/below")), HasSubstr("Choose a writable place"));
  }
  EXPECT_EQ(read_file(folder / "mine/cameras.bin"), "kept");
  EXPECT_THAT(refusal(export_as("tum", "a", {"--frusta"})), HasSubstr("has no effect"));
  EXPECT_THAT(refusal(export_as("tum", "a", {"--model", "3"})), HasSubstr("has no model 3"));
  EXPECT_THAT(refusal(export_as("tum", "a", {"--input", "2"})), HasSubstr("no pose of input 2"));
  EXPECT_THAT(refusal({"export", folder / "mine", "--format", "ply", "-o", folder / "a"}),
              HasSubstr("not a run folder"));

  const fs::path photo = files.input / run_json("cameras.json")["images"][0]["name"];
  write_file(photo, read_file(photo) + " ");
  EXPECT_THAT(refusal(export_as("nerf", "a")), HasSubstr("has changed since the run"));
  fs::rename(files.input, folder / "moved");
  EXPECT_THAT(refusal(export_as("nerf", "a")), HasSubstr("is gone"));
  EXPECT_FALSE(fs::exists(folder / "a"));
  succeed(export_as("colmap", "needs-no-images"));
  folder.write("run/manifest.json", R"({"program": "cairn", "format_version": 99})");
  EXPECT_THAT(refusal(export_as("ply", "a")), HasSubstr("Use a newer cairn"));
}

using BaCommandTest = SmallRun;

TEST_F(BaCommandTest, SolvesBalWithEitherSolver) {
  write_bal(folder / "p.bz2", generated_bal(1));
  const std::string ours = succeed({"ba", folder / "p.bz2", "-o", folder / "a", "--linear-solver", "cholmod"});
  const std::string theirs = succeed({"ba", folder / "p.bz2", "-o", folder / "b", "--solver", "ceres"});
  EXPECT_NEAR(printed(ours, "final cost") / printed(theirs, "final cost"), 1, 1e-4);
  EXPECT_EQ(printed(succeed({"ba", folder / "a", "-o", folder / "c"}), "initial cost"), printed(ours, "final cost"));
  EXPECT_THAT(refusal({"ba", folder / "a", "-o", folder / "a"}), HasSubstr("is the problem itself"));
  EXPECT_THAT(refusal({"ba", folder.write("flat", "1 1 1\n0 0 1 1\n0 0 0 0 0 0 500 0 0\n1 1 0\n"), "-o", folder / "d"}),
              HasSubstr("observation 1 has no finite error"));
}

TEST_F(BaCommandTest, SolvesAColmapModelInItsOwnFrame) {
  const Camera lens{CameraModel::kRadial, 640, 480, 500, 500, 320, 240, {-0.1, 0.02}};
  for (const std::vector<Camera>& lenses : {std::vector{lens}, {lens, lens}}) {
    const ScratchFolder work;
    const SparseModel truth = generated_sparse_model(lenses);
    SparseModel given = truth;
    Random random(2);
    for (SparsePoint& point : given.points) point.position += random_vector(random, 0.03);
    given.cameras[0].camera.intrinsics = lens.stepped(Vec6(0.02, 0, 0, 0.03, 0, 0));
    write_colmap_model(work / "sparse/0", given, ColmapEncoding::kText);
    for (const std::string solver : {"native", "ceres"}) {
      EXPECT_LT(printed(succeed({"ba", work.path(), "-o", work / solver, "--solver", solver}), "final rmse"), 1e-3);
      const SparseModel solved = read_colmap_model(work / solver / "images.txt");
      EXPECT_NEAR(solved.cameras[0].camera.intrinsics.fx, 500, 0.01);
      EXPECT_EQ(solved.cameras[0].stored_model, "RADIAL");
      EXPECT_LT((solved.points[9].position - truth.points[9].position).norm(), 0.01) << solver;
    }
    succeed({"ba", work.path(), "-o", work / "held", "--fix-intrinsics"});
    EXPECT_EQ(read_file(work / "held/cameras.txt"), read_file(work / "sparse/0/cameras.txt"));
    EXPECT_THAT(refusal({"ba", work.path(), "-o", work / "sparse/0"}), HasSubstr("is not empty"));
  }
}

}  // namespace
}  // namespace cairn
