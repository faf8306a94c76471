#include "pipelines/suites/bench.h"

#include <fmt/format.h>

#include <cstdio>

#include "cli/command.h"
#include "cli/executor_flags.h"
#include "pipelines/suites/suite.h"

namespace cairn {
namespace {

class BenchCommand : public Command {
 public:
  void declare(Flags& flags) override {
    constexpr double kLargestValue = 1e9;
    flags.add("SUITE", options_.suite, "A suite file, or simulated, euroc, kitti, tum-rgbd or tum-vi").required();
    flags.add("-o,--output", options_.output, "The folder for runs and tables; finished runs in it are kept")
        .required();
    flags.add("--data", options_.data, "The folder that holds the suite's data set");
    flags.add("--input", options_.inputs, "Only this input; may be repeated").value_name("NAME");
    flags.add("--entry", options_.entries, "Only this entry; may be repeated").value_name("NAME");
    flags.add("--seeds", options_.seeds, "Use this many seeds, from 0; 0 keeps the suite's").within(0, kMostSuiteSeeds);
    flags.add("--timeout", options_.timeout_s, "Seconds for each run, instead of the suite's; 0 is no limit")
        .within(0, kLargestValue);
    flags.add("--retry-failed", options_.retry_failed, "Also repeat the runs that failed, crashed or timed out");
    flags.add("--baseline", options_.baseline,
              "An earlier accuracy.json, or its folder: exit 1 if the results are worse");
    flags.add("--tolerance", options_.tolerance_percent, "Percent by which an error may exceed the baseline's")
        .within(0, kLargestValue);
    declare_executor_flags(flags, options_.executor);
  }

  void run() override {
    const BenchOutcome outcome = run_bench(options_);
    fmt::print("{}", outcome.summary);
    std::fflush(stdout);
    outcome.require_success();
  }

 private:
  BenchOptions options_;
};

const bool kBenchRegistered =
    register_command<BenchCommand>("bench", "Run a suite of inputs, settings and seeds, and tabulate the results");

}  // namespace
}  // namespace cairn
