#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <future>
#include <nlohmann/json.hpp>

#include "api/cairn.h"
#include "base/files.h"
#include "io/text/json_file.h"
#include "tests/support/paths.h"

namespace cairn::api {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

std::filesystem::path stored_run() { return source_folder() / "data/run-v1"; }

RunOptions sample_run(const std::filesystem::path& output) {
  return {.inputs = {stored_run() / "input/images"}, .output = output, .calibration = stored_run() / "input/K.txt"};
}

std::vector<Pose> helix(double radius) {
  std::vector<Pose> poses(50);
  for (int i = 0; i < 50; ++i) {
    poses[i] = {i * 100'000'000LL,
                {radius * std::cos(0.2 * i), radius * std::sin(0.2 * i), radius * 0.01 * i},
                {0, 0, std::sin(0.1 * i), std::cos(0.1 * i)}};
  }
  return poses;
}

TEST(Api, LoadsWhatTheRunFolderStates) {
  const Result result = load(stored_run());
  EXPECT_EQ(result.verdict, "good");
  EXPECT_FALSE(result.in_metres);
  EXPECT_EQ(result.frames, 4);
  ASSERT_EQ(result.models.size(), 1);
  const Model& model = result.models[0];
  EXPECT_EQ(model.points.size(), 356);

  const Json stated = read_json(stored_run() / "cameras.json");
  ASSERT_EQ(model.images.size(), stated["images"].size());
  for (std::size_t i = 0; i < model.images.size(); ++i) {
    const Image& image = model.images[i];
    EXPECT_EQ(image.name, stated["images"][i]["name"]);
    EXPECT_EQ(image.pose.time_ns, stated["images"][i]["time_ns"]);
    const auto near = [&](const char* key) {
      return testing::Pointwise(testing::DoubleNear(1e-12), stated["images"][i][key].get<std::vector<double>>());
    };
    EXPECT_THAT(image.pose.position, near("position"));
    EXPECT_THAT(image.pose.quaternion_xyzw, near("quaternion_xyzw"));
    EXPECT_THAT(model.trajectory.at(i).position, near("position"));
    EXPECT_EQ(result.cameras.at(image.camera).cx, stated["cameras"][0]["cx"]);
  }
}

TEST(Api, RunsWithItsOptionsAndScoresTheResult) {
  const ScratchFolder folder;
  RunOptions options = sample_run(folder / "out");
  options.frames = ":3";
  options.settings = {"features.max_features=3000"};
  options.seed = 7;
  EXPECT_EQ(run(options).models.at(0).images.size(), 3);
  const Json manifest = read_json(folder / "out/manifest.json");
  EXPECT_EQ(manifest["settings"]["features"]["max_features"], 3000);
  EXPECT_EQ(manifest["seed"], 7);

  const Evaluation score = evaluate(stored_run() / "input/groundtruth.txt", options.output, {.align = "sim3"});
  EXPECT_EQ(score.pairs, 3);
  EXPECT_LT(score.ate.translation.value_or(Statistics{.rmse = 1}).rmse, 0.01);
  EXPECT_EQ(Json::parse(score.json)["scale"], score.scale);
}

TEST(Api, AStoppedRunHasNoModelAndAFailedOneSaysWhy) {
  const ScratchFolder folder;
  RunOptions options = sample_run(folder / "stopped");
  options.until = "features";
  const Result stopped = run(options);
  EXPECT_EQ(stopped.verdict, "unfinished");
  EXPECT_TRUE(stopped.models.empty());

  options = sample_run(folder / "failed");
  options.frames = ":1";
  EXPECT_THROW(run(options), ReconstructionError);
  const Result failed = load(options.output);
  EXPECT_EQ(failed.verdict, "failed");
  EXPECT_EQ(failed.reasons.size(), 1);
}

TEST(Api, NamesWhatIsWrongWithOptionsAndFolders) {
  const ScratchFolder folder;
  const auto refuses = [&](const char* words, const std::function<void(RunOptions&)>& spoil) {
    RunOptions options = sample_run(folder / "out");
    spoil(options);
    EXPECT_THAT([&] { run(options); }, ThrowsMessage<InputError>(HasSubstr(words)));
  };
  refuses("inputs is empty", [](RunOptions& options) { options.inputs.clear(); });
  refuses("output is empty", [](RunOptions& options) { options.output.clear(); });
  refuses("until", [](RunOptions& options) { options.until = "lunch"; });
  refuses("sonar", [](RunOptions& options) { options.sensors = "sonar"; });
  refuses("threads", [](RunOptions& options) { options.threads = -1; });
  refuses("depth_units_per_m", [](RunOptions& options) { options.depth_units_per_m = NAN; });
  refuses("no_such_key", [](RunOptions& options) { options.settings = {"no_such_key=1"}; });

  EXPECT_THAT([&] { load(folder.path()); }, ThrowsMessage<InputError>(HasSubstr("not a run folder")));
  folder.write("manifest.json", read_file(stored_run() / "manifest.json"));
  EXPECT_THAT([&] { load(folder.path()); }, ThrowsMessage<InputError>(HasSubstr("has not ended")));
  folder.write("summary.json", "{}");
  EXPECT_THAT([&] { load(folder.path()); }, ThrowsMessage<InputError>(HasSubstr("damaged")));
}

TEST(Api, ScoresPosesInMemory) {
  const Evaluation score = evaluate(helix(2), helix(1), {.align = "sim3"});
  EXPECT_EQ(score.pairs, 50);
  EXPECT_NEAR(score.scale, 2, 1e-9);
  EXPECT_LT(score.ate.rotation_deg.value_or(Statistics{.max = 1}).max, 1e-4);
  EXPECT_FALSE(evaluate(helix(1), helix(1), {.delta = 60}).rpe.translation);

  const auto refuses = [](const char* words, const std::function<void(Pose&)>& spoil) {
    std::vector<Pose> poses = helix(1);
    spoil(poses[3]);
    EXPECT_THAT([&] { evaluate(helix(1), poses); }, ThrowsMessage<InputError>(HasSubstr(words)));
  };
  refuses("estimate[3] is not later", [](Pose& pose) { pose.time_ns = 0; });
  refuses("finite position", [](Pose& pose) { pose.position[1] = NAN; });
  refuses("unit quaternion", [](Pose& pose) { pose.quaternion_xyzw = {}; });
  EXPECT_THROW(evaluate(helix(1), {}), InputError);
  EXPECT_THROW(evaluate(helix(1), helix(1), {.align = "best"}), InputError);
  EXPECT_THROW(evaluate(helix(1), helix(1), {.max_time_diff_s = -1}), InputError);
}

TEST(Api, ACancelledRunResumesToTheSameFiles) {
  const ScratchFolder folder;
  std::atomic<bool> cancel = false;
  RunOptions options = sample_run(folder / "out");
  options.cancel = &cancel;
  options.progress = [&](const std::string& work, std::size_t /*done*/, std::size_t /*total*/) {
    if (work == "matching") cancel = true;
  };
  EXPECT_THROW(run(options), Cancelled);
  run(sample_run(folder / "out"));
  run(sample_run(folder / "whole"));
  EXPECT_EQ(read_json(folder / "out/timings.json")["reused"], Json::array({"features"}));
  EXPECT_EQ(read_file(folder / "out/trajectory.txt"), read_file(folder / "whole/trajectory.txt"));
}

TEST(Api, AdjustsAModelInMemoryBackToItsObservations) {
  Result result = load(stored_run());
  Model& model = result.models[0];
  const double fit_px = bundle_adjust(result.cameras, model, {.max_iterations = 0}).initial_rmse_px;
  EXPECT_LT(fit_px, 1);
  for (std::size_t i = 0; i < model.points.size(); ++i) model.points[i].position[i % 3] += 0.2;
  const Adjustment adjustment = bundle_adjust(result.cameras, model, {.fix_intrinsics = true});
  EXPECT_GT(adjustment.initial_rmse_px, 3);
  EXPECT_LT(adjustment.final_rmse_px, 1.01 * fit_px);
  model.observations[5].point = model.points.size();
  EXPECT_THAT([&] { bundle_adjust(result.cameras, model); }, ThrowsMessage<InputError>(HasSubstr("observations[5]")));
}

TEST(Api, IsQuietAndGivesEachCallItsOwnMessages) {
  const ScratchFolder folder;
  const auto messages_of_run = [&](const char* until) {
    std::vector<std::string> lines;
    RunOptions options = sample_run(folder / until);
    options.until = until;
    options.log = [&](const std::string& line) { lines.push_back(line); };
    run(options);
    return lines;
  };
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  auto other = std::async(std::launch::async, messages_of_run, "features");
  const std::vector<std::string> lines = messages_of_run("matches");
  run(sample_run(folder / "quiet"));
  const std::vector<std::string> other_lines = other.get();
  EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
  EXPECT_THAT(lines, testing::Contains(testing::StartsWith("matches: ")));
  EXPECT_THAT(other_lines, testing::Contains(testing::StartsWith("features: ")));
  EXPECT_THAT(other_lines, testing::Not(testing::Contains(testing::StartsWith("matches: "))));
}

}  // namespace
}  // namespace cairn::api
