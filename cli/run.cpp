#include "pipelines/run/run.h"

#include <fmt/format.h>

#include "cli/anchor_flags.h"
#include "cli/command.h"
#include "cli/executor_flags.h"
#include "cli/input_flags.h"

namespace cairn {
namespace {

class RunCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags
        .add("INPUT", options_.inputs,
             "A folder of photos, a video, a data set's folder, a robot's log, or several of them")
        .required();
    flags.add("-o,--output", options_.output, "The run folder to fill, or to resume").required();
    declare_input_flags(flags, options_.input);
    declare_anchor_flags(flags, options_.anchors);
    flags.add("--matches", options_.matches, "A COLMAP database, whose keypoints and matches are used instead of ours");
    flags.add("--groundtruth", options_.ground_truth, "True poses to score each stage against; no estimator sees them");
    flags.add("--estimator", options_.estimator, "Bundle adjustment (ba, the default) or a filter")
        .one_of({"ba", "msckf", "ekf", "fastslam"});
    flags.add("--no-loops", options_.no_loops, "Do not look for places that the camera returns to");
    flags.add("--dense", options_.dense, "Also make a dense cloud and a mesh");
    flags.add("--until", options_.until, "Stop after this stage").one_of(stage_names());
    flags.add("--config", options_.config, "Settings as JSON");
    flags.add("--set", options_.assignments, "One setting; overrides --config").value_name("KEY=VALUE");
    flags.add("--seed", options_.seed, "Seeds every random choice");
    declare_executor_flags(flags, options_.executor);
    flags
        .add("--shards", options_.shards,
             "Jobs to split features and matching into; 0 is none here, and by size on Slurm")
        .within(0, kMostShards);
  }
  void run() override { fmt::print("{}", run_reconstruction(options_)); }

 private:
  static constexpr int kMostShards = 10'000;

  RunOptions options_;
};

const bool kRunRegistered = register_command<RunCommand>("run", "Reconstruct camera poses and a point cloud");

}  // namespace
}  // namespace cairn
