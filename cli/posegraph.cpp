#include <fmt/format.h>

#include "cli/command.h"
#include "pipelines/tools/solve_graph_file.h"

namespace cairn {
namespace {

class PoseGraphCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("graph", input_, "A g2o file of SE2 or SE3:QUAT poses").required();
    flags.add("-o,--output", output_, "The solved g2o file").required();
    flags.add("--robust", options_.robust,
              "Drop loop edges that disagree with the rest; consecutive edges are trusted");
    flags.add("--outlier-chi2", options_.outlier_chi2, "With --robust: the most that keeping one edge may cost")
        .within(1e-12, 1e12);
  }
  void run() override { fmt::print("{}", solve_graph_file(input_, output_, options_).text); }

 private:
  std::filesystem::path input_;
  std::filesystem::path output_;
  PoseGraphOptions options_;
};

const bool kPoseGraphRegistered = register_command<PoseGraphCommand>("posegraph", "Optimise a g2o pose graph");

}  // namespace
}  // namespace cairn
