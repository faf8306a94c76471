#include <fstream>
#include <future>

#include "tests/cli/repeated_runs.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

class OwnFiles : public RepeatedRuns {
 protected:
  /// Expects that the run changes nothing, and returns why it refused.
  std::string refusal(const Arguments& flags = {}) const {
    const auto before = contents_of(out);
    const ProgramResult result = run(flags);
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_EQ(contents_of(out), before);
    return result.err;
  }
};

TEST_F(OwnFiles, ASecondRunIsRefusedWhileTheFirstGoesOn) {
  simulate_photos();
  const auto expected = unbroken();
  std::future<ProgramResult> first;
  {
    const Faults faults({{"FAULT_STOP_AT", "40"}, {"FAULT_GATE", folder / "gate"}});
    first = std::async(std::launch::async, [&] { return run(); });
    while (!fs::exists(folder / "gate") && first.wait_for(std::chrono::milliseconds(2)) != std::future_status::ready) {
    }
  }
  EXPECT_THAT(refusal(), HasSubstr("in use by another cairn run"));
  EXPECT_THAT(run_cairn({"demo", "-o", out}).err, HasSubstr("in use by another cairn run"));
  fs::remove(folder / "gate");
  EXPECT_EQ(first.get().exit_code, 0);
  EXPECT_EQ(contents_of(out), expected);
}

TEST_F(OwnFiles, AUsersFilesStayWhereverTheyAre) {
  simulate_photos();
  succeed();
  const Arguments mine{"mesh.ply", "imu.json", "stages/notes.txt", "stages/refine/cleaned.ply", "models/best/a.txt"};
  for (const std::string& name : mine) write_file(out / name, "mine");
  write_file(out / "points.ply", "edited");
  EXPECT_THAT(succeed({"--seed", "1", "--until", "init"}), HasSubstr("is kept as points.edited.ply"));
  EXPECT_EQ(read_file(out / "points.edited.ply"), "edited");
  for (const std::string& name : mine) EXPECT_EQ(read_file(out / name), "mine") << name;
  EXPECT_FALSE(fs::exists(out / "stages/refine/map.bin"));

  EXPECT_THAT(refusal({"--dense"}), HasSubstr("mesh.ply: is in the way"));
  EXPECT_THAT(refusal({"--groundtruth", out / "trajectory.txt"}), HasSubstr("would also replace it"));
  write_file(out / "stages/refine/points.ply", "mine");
  EXPECT_THAT(refusal(), HasSubstr("refine/points.ply: is in the way"));
}

TEST_F(OwnFiles, AFilterIsRefusedBeforeItStartsIfItsFileIsTaken) {
  simulate_flight();
  write_file(out / "covariances.txt", "mine");
  EXPECT_THAT(refusal({"--estimator", "msckf"}), HasSubstr("covariances.txt: is in the way"));
}

TEST_F(OwnFiles, NothingIsWrittenThroughALinkOrIntoTheInput) {
  simulate_photos();
  const auto input = contents_of(folder / "input");
  fs::create_directory(out);
  fs::create_directory_symlink(folder / "input/images", out / "stages");
  EXPECT_THAT(refusal(), HasSubstr("stages: is in the way"));
  fs::remove(out / "stages");
  succeed();
  for (const Arguments& arguments : {Arguments{"run", out}, Arguments{"export", out, "--format", "ply"}})
    EXPECT_THAT(run_cairn(arguments + Arguments{"-o", folder / "input/images/new"}).err, HasSubstr("inside the input"));
  fs::remove(out / "log.txt");
  fs::create_symlink(folder / "input/K.txt", out / "log.txt");
  EXPECT_THAT(refusal(), HasSubstr("log.txt: is in the way"));
  EXPECT_EQ(contents_of(folder / "input"), input);
}

TEST_F(OwnFiles, AChainOfRunsGuardsAllItsInputsAndEndsWhereItIsCircular) {
  simulate_photos();
  succeed({}, "first");
  command = {"run", folder / "first"};
  succeed({}, "second");
  command = {"run", folder / "second"};
  succeed({}, "third");
  command = {"run", folder / "third"};
  for (const char* source : {"first", "input/images/new"})
    EXPECT_THAT(run({}, source).err, HasSubstr("inside the input"));
  fs::remove_all(folder / "first");
  fs::rename(folder / "third", folder / "first");
  command = {"run", folder / "first"};
  EXPECT_THAT(succeed(), HasSubstr("its map is used without them"));
}

TEST_F(OwnFiles, AFolderOfANewerFormatIsLeftAlone) {
  simulate_photos();
  succeed({"--until", "features"});
  for (const std::string name : {"manifest.json", "cairn-inventory.json", "stages/features/stage.json",
                                 "stages/features/map.bin", "stages/features/descriptors.bin"}) {
    const std::string known = read_file(out / name);
    std::string newer = known;
    const int newest = name.ends_with("map.bin") ? 2 : 1;
    if (name.ends_with(".json")) {
      newer[newer.find('1')] = '2';
    } else {
      newer[8] = static_cast<char>(newest + 1);
      newer.resize(newer.size() - 16);
      newer += hash_bytes(newer);
    }
    write_file(out / name, newer);
    EXPECT_THAT(refusal(), HasSubstr(name + ": has format version " + std::to_string(newest + 1) +
                                     ", and this cairn reads up to " + std::to_string(newest) + ". Use a newer"));
    write_file(out / name, known);
  }
}

TEST_F(OwnFiles, AFolderOfTheFirstReleaseIsTakenOver) {
  fs::copy(source_folder() / "data/run-v1", out, fs::copy_options::recursive);
  const auto input = contents_of(out / "input");
  write_file(out / "stages/refine/notes.txt", "mine");
  write_file(out / "mesh.ply", "mine");
  command = {"run", out / "input/images", "--calib", out / "input/K.txt", "--set", "features.max_features=400"};
  succeed({"--until", "reconstruct"});
  EXPECT_FALSE(fs::exists(out / "stages/refine/map.bin"));
  EXPECT_EQ(read_file(out / "stages/refine/notes.txt") + read_file(out / "mesh.ply"), "minemine");
  EXPECT_EQ(contents_of(out / "input"), input);
}

TEST_F(OwnFiles, AKilledSimulationIsReplacedAndANewerOneIsNot) {
  command = {"simulate", "--width", "64", "--height", "48", "--frames", "6"};
  const auto expected = unbroken();
  for (const char* change : {"12", "13", "20"}) {
    {
      const Faults faults({{"FAULT_KILL_AT", change}, {"FAULT_HURRY", ""}});
      EXPECT_NE(run().exit_code, 0);
    }
    succeed();
    EXPECT_EQ(contents_of(out), expected) << change;
    fs::remove_all(out);
  }
  write_file(out / "simulation.json", R"({"format": "cairn-simulation", "version": 2, "files": {}})");
  EXPECT_THAT(refusal(), HasSubstr("Use a newer cairn"));
}

TEST_F(OwnFiles, CommandsReplaceTheirOwnResultAndNothingElse) {
  const fs::path graph =
      folder.write("graph.g2o", "VERTEX_SE2 0 0 0 0\nVERTEX_SE2 1 1 0 0\nEDGE_SE2 0 1 2 0 0 1 0 0 1 0 1\n");
  const fs::path problem = folder.write("problem.txt", "1 1 1\n0 0 1 1\n0 0 0 0 0 0 500 0 0\n1 1 -5\n");
  const fs::path stored = source_folder() / "data/run-v1";
  for (const Arguments& writer : {
           Arguments{"posegraph", graph, "-o", folder / "solved.g2o"},
           Arguments{"ba", problem, "-o", folder / "solved.txt"},
           Arguments{"eval", stored / "trajectory.txt", stored, "--plot", folder / "plot.svg"},
           Arguments{"compare-clouds", stored / "points.ply", stored / "points.ply", "--threshold", "1", "-o",
                     folder / "errors.ply"},
       }) {
    for (int again = 0; again < 2; ++again) EXPECT_EQ(run_cairn(writer).exit_code, 0) << writer[0];
    const std::string edited = read_file(writer.back()) + "\n";
    std::ofstream(writer.back()) << edited;
    EXPECT_THAT(run_cairn(writer).err, HasSubstr("is not as cairn wrote it")) << writer[0];
    EXPECT_EQ(read_file(writer.back()), edited);
  }
  EXPECT_THAT(run_cairn({"posegraph", graph, "-o", graph}).err, HasSubstr("is the graph itself"));
  for (const auto& [name, hash] : contents_of(folder.path())) EXPECT_FALSE(name.starts_with('.')) << name;
}

}  // namespace
}  // namespace cairn
