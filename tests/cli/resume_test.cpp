#include <csignal>

#include "base/random.h"
#include "io/images/image_file.h"
#include "tests/cli/repeated_runs.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::Not;

class Interruptions : public RepeatedRuns {
 protected:
  /// With a hurried clock, the run keeps all the checkpoints that a long one would.
  ProgramResult run_with_fault(const std::string& fault, int change, const Arguments& flags) const {
    const Faults faults({{fault, std::to_string(change)}, {"FAULT_HURRY", "1"}});
    return run(flags);
  }

  /// Brings on a fault at a seeded point within each of `points` stretches of a run, each time into a copy of what
  /// `out` holds now. Returns the messages of the runs that go on from there.
  std::string expect_recovery(const std::string& fault, int points, const Arguments& flags = {}) {
    fs::create_directories(out);
    fs::rename(out, folder / "start");
    const auto attempt = [&](int change) {
      fs::remove_all(out);
      fs::copy(folder / "start", out, fs::copy_options::recursive);
      return run_with_fault(fault, change, flags);
    };
    const auto expected = unbroken(flags);
    const std::string whole = attempt(0).err;
    EXPECT_EQ(contents_of(out), expected);
    const int changes = std::stoi(whole.substr(whole.rfind(": ") + 2));
    std::string resumed;
    Random random(points);
    for (int point = 0; point < points; ++point) {
      const int change = 1 + static_cast<int>((point + random.uniform()) * changes / points);
      SCOPED_TRACE(fault + "=" + std::to_string(change));
      expect_to_have_suffered(fault, attempt(change));
      resumed += succeed(flags);
      EXPECT_EQ(contents_of(out), expected);
    }
    fs::remove_all(folder / "start");
    return resumed;
  }

  static void expect_to_have_suffered(const std::string& fault, const ProgramResult& result) {
    if (fault == "FAULT_KILL_AT") {
      EXPECT_EQ(result.exit_code, 128 + SIGKILL) << result.err;
    } else if (result.exit_code != 0) {  // The last changes only remove files.
      EXPECT_EQ(result.exit_code, 2);
      EXPECT_THAT(result.err, HasSubstr("out: cannot be written: No space left on device. Free some space"));
    }
  }
};

TEST_F(Interruptions, PhotosKilledAtTwentyPointsEndInTheSameBytes) {
  simulate_photos();
  folder.write("input/images/cut.jpg", read_file(folder / "input/images/0000.jpg").substr(0, 3000));
  const std::string resumed = expect_recovery(
      "FAULT_KILL_AT", 20, {"--distance", "0000.jpg,0002.jpg,2", "--groundtruth", folder / "input/groundtruth.txt"});
  EXPECT_THAT(read_file(out / "summary.json"), testing::AllOf(HasSubstr("skipped cut.jpg"), HasSubstr("\"distance\"")));
  for (const char* saving : {"frames are reused", "pairs are reused", "points, ATE", "(reused)"})
    EXPECT_THAT(resumed, HasSubstr(saving));
}

TEST_F(Interruptions, AStereoInertialFlightKilledAtTwentyPointsEndsInTheSameBytes) {
  simulate_flight();
  const std::string resumed = expect_recovery("FAULT_KILL_AT", 20);
  EXPECT_TRUE(fs::exists(out / "imu_states.csv"));
  for (const char* saving : {"tracking input 1 goes on", "frames are reused", "mapping goes on", "refining goes on"})
    EXPECT_THAT(resumed, HasSubstr(saving));
}

TEST_F(Interruptions, AKillWhileAnEarlierRunIsReplacedLeavesNothingOfIt) {
  simulate_photos();
  succeed();
  fs::remove(folder / "input/images/0004.jpg");
  const std::string resumed = expect_recovery("FAULT_KILL_AT", 10, {"--until", "init"});
  EXPECT_THAT(resumed, Not(testing::ContainsRegex("features of [0-3] of")));
}

TEST_F(Interruptions, TheLoopsStageKeepsWhatItHasFound) {
  simulate_flight();
  command = command + Arguments{folder / "input", "--sensors", "stereo"};  // A second pass over the same place.
  succeed({"--until", "reconstruct"});
  EXPECT_THAT(expect_recovery("FAULT_KILL_AT", 6, {"--until", "loops"}), HasSubstr("keyframes are reused"));
  EXPECT_THAT(read_file(out / "stages/loops/stage.json"), HasSubstr("\"merged_models\": 1"));
}

TEST_F(Interruptions, TheDenseStageKeepsItsDepthMaps) {
  simulate_photos();
  succeed();
  const std::string resumed = expect_recovery("FAULT_KILL_AT", 12, {"--dense", "--set", "dense.max_megapixels=0.01"});
  EXPECT_THAT(resumed, HasSubstr("depth maps are reused"));
}

TEST_F(Interruptions, AFullDiskIsNamedAndLosesNothing) {
  simulate_photos();
  expect_recovery("FAULT_FULL_AT", 8);
  const auto finished = contents_of(out);
  for (const Arguments& flags : {Arguments{}, Arguments{"--seed", "1"}}) {
    EXPECT_EQ(run_with_fault("FAULT_FULL_AT", 2, flags).exit_code, 2);
    EXPECT_EQ(contents_of(out), finished);
  }
}

TEST_F(Interruptions, AFlightRecoversFromAFullDiskAndFromDamagedCheckpoints) {
  simulate_flight();
  expect_recovery("FAULT_FULL_AT", 4);
  const auto finished = contents_of(out);
  fs::remove_all(out);
  const fs::path checkpoint = out / ".cairn-work/stages/features/tracking input 1.bin";
  for (int change = 20; !fs::exists(checkpoint) && change < 100; change += 10)
    run_with_fault("FAULT_KILL_AT", change, {});
  fs::resize_file(checkpoint, 100);
  EXPECT_THAT(succeed(), HasSubstr("the checkpoint of tracking input 1 is damaged"));
  EXPECT_EQ(contents_of(out), finished);
}

using Resuming = RepeatedRuns;

TEST_F(Resuming, AChangedOptionRedoesOnlyWhatDependsOnIt) {
  simulate_photos();
  const std::string all = "features matches init reconstruct loops refine";
  EXPECT_THAT(succeed({"--until", "matches"}), Not(HasSubstr("resuming")));
  EXPECT_EQ(reused_stages(), "features matches");
  EXPECT_THAT(messages, HasSubstr("resuming"));
  EXPECT_EQ(reused_stages({"--groundtruth", folder / "input/groundtruth.txt", "--set", "image_memory_mb=16"}), all);
  const Arguments dense{"--dense", "--set", "dense.max_megapixels=0.01"};
  EXPECT_EQ(reused_stages(dense), all);
  EXPECT_EQ(reused_stages(dense), all + " dense");
  EXPECT_EQ(reused_stages({"--distance", "0000.jpg,0002.jpg,2"}), "features matches init reconstruct loops");
  EXPECT_EQ(reused_stages({"--no-loops"}), "features matches init reconstruct");
  EXPECT_EQ(reused_stages({"--set", "mapping.min_inliers=20"}), "features matches");
  EXPECT_EQ(reused_stages({"--seed", "3"}), "features");
  EXPECT_THAT(messages, testing::ContainsRegex("matches of 10 of 10 pairs are reused"));
  EXPECT_EQ(reused_stages({"--set", "matches.max_ratio=0.8"}), "features");
  EXPECT_THAT(messages, Not(HasSubstr("pairs are reused")));
  EXPECT_EQ(reused_stages({"--set", "features.max_features=300"}), "");
  EXPECT_THAT(messages, Not(HasSubstr("frames are reused")));
}

TEST_F(Resuming, AChangedPhotoRedoesOnlyItsFeaturesAndItsPairs) {
  simulate_photos();
  succeed();
  const ScratchFolder other;
  run_cairn({"simulate", "-o", other.path(), "--motion", "orbit", "--frames", "5", "--width", "320", "--height", "240",
             "--seed", "1"});
  folder.write("input/images/0002.jpg", read_file(other / "images/0002.jpg"));
  EXPECT_EQ(reused_stages(), "");
  EXPECT_THAT(messages, HasSubstr("features of 4 of 5 frames are reused"));
  EXPECT_THAT(messages, HasSubstr("matches of 6 of 10 pairs are reused"));
}

TEST_F(Resuming, SixteenBitPhotosAreRedoneTogetherOnlyIfTheirRangeChanges) {
  simulate_photos();
  fs::rename(folder / "input/images", folder / "narrow");
  const auto widen = [&](const std::string& stem, int gain) {
    const GreyImage grey = read_image(folder / ("narrow/" + stem + ".jpg")).grey;
    Image<std::uint16_t> wide(grey.width, grey.height);
    std::ranges::transform(grey.pixels, wide.pixels.begin(),
                           [&](int value) { return static_cast<std::uint16_t>(gain * value); });
    write_image(folder / ("input/images/" + stem + ".png"), wide);
  };
  for (const char* stem : {"0000", "0001", "0002", "0003", "0004"}) widen(stem, 16);
  succeed();
  widen("0002", 15);
  EXPECT_EQ(reused_stages(), "");
  EXPECT_THAT(messages, HasSubstr("features of 4 of 5 frames are reused"));
  widen("0002", 32);
  EXPECT_EQ(reused_stages({"--until", "features"}), "");
  EXPECT_THAT(messages, Not(HasSubstr("frames are reused")));
}

TEST_F(Resuming, AFlightKeepsItsInertialStateAndFollowsItsImu) {
  simulate_flight();
  succeed({"--until", "inertial"});
  EXPECT_EQ(reused_stages(), "features matches init reconstruct inertial");
  EXPECT_EQ(reused_stages(), "features matches init reconstruct inertial loops refine");
  const std::string record = read_file(folder / "input/mav0/imu0/data.csv");
  folder.write("input/mav0/imu0/data.csv", record.substr(0, record.rfind('\n', record.size() - 2) + 1));
  EXPECT_EQ(reused_stages(), "features matches init reconstruct");
}

TEST_F(Resuming, EachDamagedFileIsFoundAndOnlyItsStageIsRedone) {
  simulate_photos();
  succeed();
  const auto sound = contents_of(out);
  for (const std::string name : {"features/descriptors.bin", "matches/pairs.bin", "init/points.ply",
                                 "reconstruct/map.bin", "refine/state.bin"}) {
    std::string bytes = read_file(out / "stages" / name);
    bytes[bytes.size() / 2] ^= 1;
    write_file(out / "stages" / name, bytes);
    const std::string said = succeed();
    EXPECT_THAT(said, HasSubstr(name + " is damaged"));
    EXPECT_THAT(said,
                testing::ContainsRegex(name.starts_with("refine") ? "loops:[^\n]*reused" : "refine:[^\n]*reused"));
    EXPECT_EQ(contents_of(out), sound);
  }
  for (const char* name : {"stages/loops/stage.json", "trajectory.txt", "manifest.json", "cairn-inventory.json"}) {
    fs::resize_file(out / name, 30);
    succeed();
    EXPECT_EQ(contents_of(out), sound) << name;
  }
  fs::remove_all(out / "stages");
  succeed();
  EXPECT_EQ(contents_of(out), sound);
}

TEST_F(Resuming, ShardsGiveTheFilesOfOneProcess) {
  simulate_photos();
  succeed({"--shards", "3"});
  for (const char* line : {"5 frames go to 3", "made 5 of 5", "10 pairs go to 3", "made 10 of 10"})
    EXPECT_THAT(read_file(out / "log.txt"), HasSubstr(line));
  EXPECT_EQ(contents_of(out), unbroken());
  fs::remove_all(folder / "input");
  simulate_flight();
  EXPECT_THAT(succeed({"--shards", "2", "--jobs", "2"}), HasSubstr("frames go to 2"));
  EXPECT_EQ(contents_of(out), unbroken());
}

}  // namespace
}  // namespace cairn
