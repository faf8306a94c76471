#pragma once

#include "base/files.h"
#include "io/trajectories/pose_rows.h"
#include "io/trajectories/trajectory_file.h"
#include "tests/cli/small_runs.h"
#include "tests/support/trajectories.h"

namespace cairn {

/// A suite file in a scratch folder. Its one input, "walk", is a ground truth, and its entries are up to each test.
class SmallSuite : public SmallRun {
 protected:
  SmallSuite() {
    write_tum(folder / "truth.txt", truth);
    suite = Json::parse(R"({"format_version": 1, "scoring": {"align": "none"}, "entries": [],
                            "inputs": [{"name": "walk", "groundtruth": "truth.txt"}]})");
  }

  /// Writes the first `share` of the truth, with an error of exactly `error_m`.
  void write_estimate(const std::string& name, double error_m, double share = 1) const {
    Trajectory estimate = with_each_pose(truth, [&](const Rigid3& pose) {
      return Rigid3{pose.rotation, pose.translation + Vec3(error_m, 0, 0)};
    });
    estimate.poses.resize(static_cast<std::size_t>(share * estimate.poses.size()));
    write_tum(folder / name, estimate);
  }

  /// Another system: a script that gets the suite's folder as $0 and the seed as $1, and is to write poses.txt.
  void add_script(const std::string& name, const std::string& script) {
    suite["entries"].push_back(
        {{"name", name}, {"command", {"sh", "-c", script, "{suite}", "{seed}"}}, {"trajectory", "poses.txt"}});
  }

  std::vector<std::string> bench_with(std::vector<std::string> flags = {}, const std::string& output = "out") const {
    write_json(folder / "suite.json", suite);
    flags.insert(flags.begin(), {"bench", folder / "suite.json", "-o", folder / output});
    return flags;
  }

  Json rows(const std::string& file = "out/accuracy.json") const { return read_json(folder / file)["rows"]; }

  void expect_same_accuracy(const std::string& one, const std::string& other) const {
    for (const char* file : {"accuracy.json", "accuracy.csv", "accuracy.md", "accuracy.tex"}) {
      EXPECT_EQ(read_file(folder / one / file), read_file(folder / other / file));
    }
  }

  /// A second of small stereo frames with an IMU, whose noise follows the seed.
  static Json simulated_input() {
    return Json::parse(R"({"name": "room", "simulate": ["--rig", "stereo", "--imu", "--width", 240, "--height", 180,
                                                        "--frames", 16, "--seed", "{seed}"]})");
  }

  Trajectory truth = sample_motion(wandering_motion(1), 100, 0.1);
  Json suite;
};

/// Sets an environment variable for as long as it lives.
class ScopedVariable {
 public:
  ScopedVariable(const char* name, const std::string& value) : name_(name) {
    if (const char* before = std::getenv(name)) before_ = before;
    setenv(name, value.c_str(), 1);
  }
  ~ScopedVariable() { before_ ? setenv(name_, before_->c_str(), 1) : unsetenv(name_); }
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;

 private:
  const char* name_;
  std::optional<std::string> before_;
};

}  // namespace cairn
