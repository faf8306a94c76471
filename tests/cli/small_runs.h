#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "io/text/json_file.h"
#include "simulate/layouts.h"
#include "tests/support/paths.h"

namespace cairn {

/// A few small photos of a room, in a scratch folder, and the program to run on them.
class SmallRun : public testing::Test {
 protected:
  static SimulationOptions small_photos() {
    SimulationOptions options;
    options.motion.kind = SimulatedMotion::kOrbit;
    options.rig.lens = SimulatedLens::kDistorted;
    options.rig.width = 400;
    options.rig.height = 300;
    options.frames = 8;
    return options;
  }

  void simulate(const SimulationOptions& options = small_photos()) {
    files = write_simulation(options, folder / "input");
  }

  /// Returns the standard output, and expects success.
  static std::string succeed(const std::vector<std::string>& arguments) {
    const ProgramResult result = run_cairn(arguments);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return result.out;
  }

  /// Returns the standard error, and expects it to be about bad input.
  static std::string refusal(const std::vector<std::string>& arguments) {
    const ProgramResult result = run_cairn(arguments);
    EXPECT_EQ(result.exit_code, 2) << result.out;
    return result.err;
  }

  std::vector<std::string> run_with(std::vector<std::string> flags) const {
    flags.insert(flags.begin(), {"run", files.input, "-o", folder / "run"});
    return flags;
  }

  Json run_json(const std::string& name) const { return read_json(folder / "run" / name); }

  /// The number after "key: " in a command's output.
  static double printed(const std::string& output, const std::string& key) {
    return std::stod(output.substr(output.find(key + ": ") + key.size() + 2));
  }

  ScratchFolder folder;
  SimulationFiles files;
};

}  // namespace cairn
