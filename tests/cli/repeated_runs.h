#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <map>

#include "base/files.h"
#include "tests/support/paths.h"

namespace cairn {

using Arguments = std::vector<std::string>;

inline Arguments operator+(Arguments first, const Arguments& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// The hash of each file below a folder, by name, with its folders and the files that do not repeat.
inline std::map<std::string, std::string> contents_of(const std::filesystem::path& folder) {
  std::map<std::string, std::string> contents;
  for (const std::filesystem::directory_entry& entry : std::filesystem::recursive_directory_iterator(folder)) {
    const std::string name = entry.path().lexically_relative(folder);
    contents[name] = entry.is_regular_file() && name != "log.txt" && name != "timings.json" ? hash_file(entry) : "";
  }
  return contents;
}

/// While it lives, the programs that are started suffer these faults: see tests/support/faults.
class Faults {
 public:
  explicit Faults(std::map<std::string, std::string> variables) : variables_(std::move(variables)) {
    variables_["LD_PRELOAD"] = std::filesystem::read_symlink("/proc/self/exe").parent_path() / "libcairn_faults.so";
    const char* sanitizer = std::getenv("ASAN_OPTIONS");
    variables_["ASAN_OPTIONS"] = std::string(sanitizer == nullptr ? "" : sanitizer) + ":verify_asan_link_order=0";
    swap_variables();
  }
  ~Faults() { swap_variables(); }
  Faults(const Faults&) = delete;
  Faults& operator=(const Faults&) = delete;

 private:
  void swap_variables() {
    for (auto& [name, value] : variables_) {
      const char* found = std::getenv(name.c_str());
      const std::string before = found == nullptr ? "" : found;
      value.empty() ? unsetenv(name.c_str()) : setenv(name.c_str(), value.c_str(), 1);
      value = before;
    }
  }

  std::map<std::string, std::string> variables_;
};

/// A tiny simulated input, and runs on it into `out`.
class RepeatedRuns : public testing::Test {
 protected:
  void simulate_photos() {
    simulate({"--motion", "orbit", "--frames", "5"});
    command = {"run",   folder / "input/images",     "--calib", folder / "input/K.txt",
               "--set", "features.max_features=400", "--set",   "features.max_megapixels=0.1"};
  }

  void simulate_flight() {
    simulate({"--rig", "stereo", "--imu", "--frames", "24", "--rate", "10"});
    command = {"run", folder / "input", "--set", "features.corners=100", "--set", "features.max_keyframe_gap=3"};
  }

  /// On one thread, so that its changes to files come in one order.
  ProgramResult run(const Arguments& flags = {}, const std::string& output = "out") const {
    return run_cairn(command + flags + Arguments{"-o", folder / output, "--threads", "1"});
  }

  /// Returns the standard error.
  std::string succeed(const Arguments& flags = {}, const std::string& output = "out") const {
    const ProgramResult result = run(flags, output);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return result.err;
  }

  /// The files of a run into an empty folder.
  std::map<std::string, std::string> unbroken(const Arguments& flags = {}) const {
    std::filesystem::remove_all(folder / "unbroken");
    succeed(flags, "unbroken");
    return contents_of(folder / "unbroken");
  }

  /// Runs again, expects the files of an unbroken run, and returns the stages that were reused.
  std::string reused_stages(const Arguments& flags = {}) {
    messages = succeed(flags);
    EXPECT_EQ(contents_of(out), unbroken(flags));
    std::string stages;
    for (std::size_t at = 0; (at = messages.find("(reused)\n", at)) != std::string::npos; ++at) {
      const std::size_t line = messages.rfind('\n', at) + 1;
      stages += (stages.empty() ? "" : " ") + messages.substr(line, messages.find(':', line) - line);
    }
    return stages;
  }

  ScratchFolder folder;
  std::filesystem::path out = folder / "out";
  Arguments command;
  std::string messages;

 private:
  void simulate(const Arguments& flags) {
    const ProgramResult made =
        run_cairn(Arguments{"simulate", "-o", folder / "input", "--width", "320", "--height", "240"} + flags);
    ASSERT_EQ(made.exit_code, 0) << made.err;
  }
};

}  // namespace cairn
