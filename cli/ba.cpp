#include <fmt/format.h>

#include "cli/command.h"
#include "pipelines/tools/adjust_file.h"

namespace cairn {
namespace {

class BaCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("PROBLEM", options_.input, "A BAL file, plain or .bz2, or a COLMAP model's folder").required();
    flags.add("-o,--output", options_.output, "The solved problem, in the same format").required();
    flags.add("--solver", options_.solver, "Ours, or Ceres on one thread as the reference").one_of({"native", "ceres"});
    flags.add("--linear-solver", options_.linear_solver, "For the cameras' reduced system")
        .one_of(linear_solver_words());
    flags.add("--loss", options_.loss, "On each observation's error").one_of(loss_words());
    flags.add("--loss-scale", options_.loss_scale_px, "Where a robust loss bends, in pixels (default 1)")
        .within(1e-6, 1e6);
    flags.add("--fix-intrinsics", options_.fix_intrinsics, "Hold a COLMAP model's focal lengths and distortion");
    flags.add("--max-iterations", options_.max_iterations, "With 0, only measures the problem").within(0, 1e6);
  }
  void run() override { fmt::print("{}", adjust_file(options_).text); }

 private:
  AdjustFileOptions options_;
};

const bool kBaRegistered = register_command<BaCommand>("ba", "Solve a bundle adjustment problem");

}  // namespace
}  // namespace cairn
