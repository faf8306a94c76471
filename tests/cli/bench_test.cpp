#include <csignal>

#include "io/trajectories/pose_rows.h"
#include "tests/cli/small_suites.h"

namespace cairn {
namespace {

using testing::HasSubstr;
using testing::Not;

class Bench : public SmallSuite {
 protected:
  /// How often the scripts that begin with kCountStart have been started.
  std::size_t starts() const { return read_file(folder / "starts").size(); }
  static constexpr const char* kCountStart = R"(echo >>"$0/starts"; )";
};

TEST_F(Bench, GivesMedianAndSpreadInEveryFormat) {
  for (const auto& [seed, error_m] : {std::pair{0, 0.1}, {1, 0.9}, {2, 0.2}, {3, 0.4}}) {
    write_estimate("walk-" + std::to_string(seed) + ".txt", error_m);
  }
  suite["seeds"] = 4;
  suite["entries"] = Json::parse(R"([{"name": "=a_b & <c>", "trajectory": "{name}-{seed}.txt"},
                                     {"name": "one file", "trajectory": "walk-0.txt"}])");
  EXPECT_THAT(succeed(bench_with()), HasSubstr("4 complete"));
  EXPECT_NEAR(rows()[0]["ate_m"]["median"].get<double>(), 0.3, 1e-6);
  EXPECT_NEAR(rows()[0]["ate_m"]["mean"].get<double>(), 0.4, 1e-6);
  EXPECT_NEAR(rows()[0]["rpe_m"]["max"].get<double>(), 0, 1e-6);
  EXPECT_EQ(rows()[1]["runs"].size(), 1);
  EXPECT_THAT(read_file(folder / "out/accuracy.md"), HasSubstr("| walk | 0.300 (0.100-0.900) | 0.100 |"));
  EXPECT_THAT(read_file(folder / "out/accuracy.tex"), HasSubstr(R"(ATE (m) & =a\_b \& )"));
  EXPECT_THAT(read_file(folder / "out/accuracy.csv"), HasSubstr("\nwalk,'=a_b & <c>,4,4,0,0,0,0,0,0,"));
  EXPECT_THAT(read_file(folder / "out/report.html"), AllOf(HasSubstr("<polyline"), Not(HasSubstr("<c>"))));
}

TEST_F(Bench, ShowsEveryKindOfFailureAndGoesOn) {
  write_estimate("whole.txt", 0.5);
  write_estimate("half.txt", 0.01, 0.5);
  suite["seeds"] = 7;
  suite["inputs"].push_back({{"name", "absent"}, {"path", "nowhere"}});
  add_script("mixed", R"(case $1 in 0) ulimit -c 0; kill -SEGV $$;; 1) sleep 600;; 2) exit 7;; 3) kill -KILL $$;;
                                    4) echo rubbish >poses.txt;; 5) cp "$0/half.txt" poses.txt;;
                                    6) cp "$0/whole.txt" poses.txt;; esac)");
  suite["entries"].push_back({{"name", "half"}, {"trajectory", "half.txt"}});
  const std::string out = succeed(bench_with({"--timeout", "2", "--jobs", "2"}));
  EXPECT_EQ(rows()[0]["counts"], Json::parse(R"({"complete": 1, "partial": 1, "failed": 2, "crashed": 1,
                                                 "timed_out": 1, "lost": 1, "missing": 0})"));
  EXPECT_NEAR(rows()[0]["ate_m"]["min"].get<double>(), 0.5, 1e-6) << "The partial run's error must not count.";
  EXPECT_EQ(rows()[0]["coverage_percent"]["median"], 0);
  EXPECT_THAT(out, AllOf(HasSubstr("seed 2: exited with code 7"), HasSubstr("seed 5: covers 50 %"),
                         HasSubstr("absent: nowhere is not there"), HasSubstr("scored: OUT/runs/walk/mixed/seed-4")));
  EXPECT_THAT(
      read_file(folder / "out/accuracy.md"),
      HasSubstr("| walk | 0.500; 1 complete, 1 partial, 2 failed, 1 crashed, 1 timed out, 1 lost | 0.0100; partial |\n"
                "| absent | missing | missing |\n| Mean | complete on 0 of 2 | complete on 0 of 2 |"));
}

TEST_F(Bench, RepeatsOnlyRunsWhoseIngredientsChanged) {
  write_estimate("given.txt", 0.1);
  folder.write("data/frame", "1");
  suite["inputs"][0]["path"] = "data";
  add_script("copy", kCountStart + std::string(R"(cp "$0/given.txt" poses.txt)"));
  suite["entries"][0]["command"].push_back("--config=" + folder.write("config", "1").string());
  suite["entries"][0]["depends_on"] = {"given.txt"};
  const std::vector<std::pair<std::function<void()>, std::size_t>> changes_and_starts{
      {[] {}, 1},
      {[] {}, 0},
      {[&] { suite["scoring"]["align"] = "SE3"; }, 0},
      {[&] { suite["timeout_s"] = 500; }, 0},
      {[&] { suite["entries"][0]["command"].push_back("--fast"); }, 1},
      {[&] { folder.write("config", "2"); }, 1},
      {[&] { write_estimate("given.txt", 0.2); }, 1},
      {[&] { folder.write("data/frame", "22"); }, 1},
      {[&] { folder.write("out/runs/walk/copy/seed-0/job.json", "{\"key"); }, 1},
      {[&] { suite["seeds"] = 3; }, 2}};
  std::size_t expected = 0;
  for (const auto& [change, further] : changes_and_starts) {
    change();
    succeed(bench_with());
    EXPECT_EQ(starts(), expected += further);
  }
  EXPECT_NEAR(rows()[0]["ate_m"]["median"].get<double>(), 0, 1e-6) << "Kept runs are scored anew.";
}

TEST_F(Bench, KeepsFailuresUntilAskedAndWhatFinishedBeforeAKill) {
  suite["seeds"] = 3;
  add_script("peer", kCountStart + std::string(R"([ $1 = 0 ] && exit 1
      if [ $1 = 2 ] && mkdir "$0/once"; then kill -KILL $PPID; fi; cp "$0/truth.txt" poses.txt)"));
  EXPECT_EQ(run_cairn(bench_with()).exit_code, 128 + SIGKILL);
  succeed(bench_with());
  EXPECT_EQ(starts(), 4);
  EXPECT_EQ(rows()[0]["counts"]["complete"], 2);
  succeed(bench_with({"--retry-failed"}));
  EXPECT_EQ(starts(), 5);
}

TEST_F(Bench, ExitsWithOneOnlyOnARegression) {
  suite["entries"].push_back({{"name", "peer"}, {"trajectory", "poses.txt"}});
  suite["entries"].push_back({{"name", "steady"}, {"trajectory", "truth.txt"}});
  write_estimate("poses.txt", 0.1);
  succeed(bench_with({}, "before"));
  const auto against_baseline = [&](std::vector<std::string> flags = {}) {
    flags.insert(flags.end(), {"--baseline", folder / "before"});
    const ProgramResult result = run_cairn(bench_with(flags));
    EXPECT_EQ(result.exit_code, result.err.empty() ? 0 : 1) << result.err;
    return result.err;
  };
  write_estimate("poses.txt", 0.104);
  EXPECT_EQ(against_baseline(), "");
  write_estimate("poses.txt", 0.11);
  EXPECT_THAT(against_baseline(), HasSubstr("walk, peer: ATE (m) went from 0.1 to 0.11"));
  EXPECT_EQ(against_baseline({"--tolerance", "20"}), "");
  EXPECT_EQ(against_baseline({"--entry", "steady"}), "");
  write_estimate("poses.txt", 0.01, 0.97);
  EXPECT_THAT(against_baseline(), HasSubstr("Coverage (%) went from 100 to 97"));
  write_estimate("poses.txt", 0.01, 0.5);
  EXPECT_THAT(against_baseline(), HasSubstr("1 partial, where the baseline has 1 of 1 complete"));
  suite["entries"].erase(0);
  EXPECT_THAT(against_baseline(), HasSubstr("walk, peer: is no longer in the suite"));
  suite["scoring"]["align"] = "sim3";
  EXPECT_THAT(against_baseline(), HasSubstr("is scored by sim3"));
  EXPECT_THAT(refusal(bench_with({"--baseline", folder / "out"})), HasSubstr("would be replaced"));
  EXPECT_THAT(refusal(bench_with({"--baseline", folder / "before/cost.json"})), HasSubstr("not a table of accuracy"));
}

TEST_F(Bench, NamesWhatIsWrongWithASuiteAndWritesNothing) {
  add_script("peer", "true");
  const Json good = suite;
  for (const auto& [place, value, message] : std::vector<std::tuple<std::string, Json, std::string>>{
           {"/seed", 2, "unknown key 'seed'. The nearest is seeds"},
           {"/inputs/0/ground_truth", "x", "inputs[0] has the unknown key 'ground_truth'. The nearest is groundtruth"},
           {"/format_version", 2, "is newer"},
           {"/seeds", 1.5, "whole number"},
           {"/scoring/align", "sim", "scoring.align cannot be 'sim'"},
           {"/entries/0/command", "sh run.sh", "entries[0].command is not a list"},
           {"/entries/0/trajectory", "{ouput}/x", "The nearest is {output}"},
           {"/entries/0/name", "../up", "names a folder"},
           {"/entries/1", {{"name", "PEER"}}, "repeats 'peer'"},
           {"/entries/1", {{"name", "ours"}}, "walk, which has no 'path'"},
           {"/inputs/0/path", "{data}/walk", "--data"},
           {"/inputs/0/path", "nowhere", "none of its inputs can be used"},
           {"/inputs/0/path", ".", "lies inside the input"}}) {
    suite = good;
    suite[Json::json_pointer(place)] = value;
    EXPECT_THAT(refusal(bench_with()), HasSubstr(message));
  }
  suite = good;
  EXPECT_THAT(refusal({"bench", "eurok", "-o", folder / "out"}), HasSubstr("one of euroc, kitti, simulated"));
  EXPECT_THAT(refusal(bench_with({"--entry", "pier"})), HasSubstr("The nearest is peer"));
  EXPECT_THAT(refusal(bench_with({"--slurm-cpus", "2"})), HasSubstr("Add --executor slurm"));
  const ScopedVariable no_programs("PATH", folder.path());
  EXPECT_THAT(refusal(bench_with({"--executor", "slurm"})), HasSubstr("sbatch is not on the PATH"));
  EXPECT_FALSE(exists(folder / "out"));
}

TEST_F(Bench, LeavesForeignFilesAndFoldersInUseAlone) {
  add_script("peer", R"(cp "$0/truth.txt" poses.txt)");
  folder.write("theirs/report.html", "mine");
  EXPECT_THAT(refusal(bench_with({}, "theirs")), HasSubstr("did not write"));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / "theirs"), {}), 1);

  succeed(bench_with());
  const std::filesystem::path planted = folder.write("out/runs/walk/peer/seed-1/output/notes", "mine");
  EXPECT_THAT(refusal(bench_with({"--seeds", "2"})), HasSubstr("is in the way"));
  EXPECT_EQ(read_file(planted), "mine");

  add_script("second bench", R"(/proc/$PPID/exe bench "$0/suite.json" -o "$0/out" --entry peer)");
  succeed(bench_with());
  EXPECT_THAT(read_file(folder / "out/runs/walk/second bench/seed-0/log.txt"), HasSubstr("in use by another"));
}

TEST_F(Bench, ExitsWithThreeIfNothingCouldBeScored) {
  add_script("peer", "false");
  EXPECT_EQ(run_cairn(bench_with()).exit_code, 3);
  EXPECT_EQ(rows()[0]["counts"]["failed"], 1);
}

TEST_F(Bench, RunsCairnAndRepeatsItsAccuracyInAnotherFolder) {
  suite["inputs"] = Json::array({simulated_input()});
  suite.erase("scoring");
  suite["entries"] = Json::parse(R"([{"name": "stereo", "arguments": ["--sensors", "stereo"]},
                                     {"name": "mono", "arguments": ["--sensors", "mono"]},
                                     {"name": "depth", "arguments": ["--sensors", "rgbd"]}])");
  succeed(bench_with({"--threads", "1"}));
  EXPECT_LT(rows()[0]["ate_m"]["median"].get<double>(), 0.02);
  EXPECT_THAT(rows()[0]["method"].get<std::string>(), HasSubstr("se3"));
  EXPECT_THAT(rows()[1]["method"].get<std::string>(), HasSubstr("sim3"));
  EXPECT_THAT(rows()[2]["runs"][0]["note"].get<std::string>(), HasSubstr("depth"));
  EXPECT_GT(rows("out/cost.json")[0]["peak_memory_mb"]["median"].get<double>(), 1);
  succeed(bench_with({"--jobs", "2"}, "other"));
  expect_same_accuracy("out", "other");
}

TEST_F(Bench, MovesPosesOfTheImuToTheCameraAndCountsCoverageInFrames) {
  SimulationOptions options;
  options.rig.width = 64;
  options.rig.height = 48;
  options.frames = 40;
  options.imu.emplace();
  simulate(options);
  Trajectory body = read_trajectory(files.ground_truth);
  write_tum(folder / "body.txt", body);
  body.poses.resize(body.poses.size() / 2);
  write_tum(folder / "half.txt", body);
  suite["inputs"] = {{{"name", "whole"}, {"path", {"nowhere", files.input}}},
                     {{"name", "start"}, {"path", files.input}, {"frames", ":15"}}};
  suite["entries"] = Json::parse(R"([{"name": "as camera", "trajectory": "body.txt"},
                                     {"name": "as imu", "trajectory": "half.txt", "poses_of": "imu"}])");
  succeed(bench_with());
  EXPECT_GT(rows()[0]["ate_m"]["median"].get<double>(), 0.01);
  EXPECT_LT(rows()[1]["ate_m"]["median"].get<double>(), 1e-5);
  EXPECT_NEAR(rows()[1]["coverage_percent"]["median"].get<double>(), 50, 3);
  EXPECT_EQ(rows()[3]["coverage_percent"]["median"], 100);
}

TEST_F(Bench, ReadsThePublicSuitesAndShowsAbsentSequencesAsMissing) {
  SimulationOptions options;
  options.rig.width = 64;
  options.rig.height = 48;
  options.frames = 2;
  for (const auto& [name, place, layout, sequences] :
       std::vector<std::tuple<std::string, std::string, SimulatedLayout, int>>{
           {"euroc", "vicon_room1/V1_02_medium", SimulatedLayout::kEuroc, 11},
           {"kitti", "dataset", SimulatedLayout::kKitti, 11},
           {"tum-rgbd", "rgbd_dataset_freiburg2_desk", SimulatedLayout::kTumRgbd, 47},
           {"tum-vi", "dataset-room3_512_16", SimulatedLayout::kEuroc, 28}}) {
    options.layout = layout;
    options.rig.kind = layout == SimulatedLayout::kTumRgbd ? SimulatedRig::kRgbd : SimulatedRig::kStereo;
    write_simulation(options, folder / "data" / place);
    const std::filesystem::path file = source_folder() / "configs/suites" / (name + ".json");
    const std::string entry = read_json(file)["entries"][0]["name"];
    run_cairn({"bench", name, "--data", folder / "data", "-o", folder / name, "--seeds", "1", "--entry", entry});
    const Json table = rows(name + "/accuracy.json");
    EXPECT_EQ(table.size(), sequences);
    EXPECT_EQ(std::ranges::count_if(table, [](const Json& row) { return row["counts"]["missing"] == 0; }), 1) << name;
  }
}

}  // namespace
}  // namespace cairn
