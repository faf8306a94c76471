#include <fmt/format.h>

#include "cli/command.h"
#include "eval/clouds/cloud_files.h"

namespace cairn {
namespace {

class CompareCloudsCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("REFERENCE", request_.reference, "The true cloud or mesh, as PLY or PCD").required();
    flags.add("ESTIMATE", request_.estimate, "The cloud or mesh to score, or a run folder").required();
    flags.add("--threshold", request_.threshold,
              "How near a point must be to count as right, in the reference's units");
    flags.add("--reference-poses", request_.reference_poses, "Align by fitting the estimate's camera poses to these");
    flags.add("--estimate-poses", request_.estimate_poses, "The estimate's poses, if they do not lie beside it");
    flags.add("--icp", request_.icp, "Align by the clouds themselves, from any start");
    flags.add("--scale", request_.scale, "Let the alignment scale the estimate");
    flags.add("-o,--output", request_.errors, "Write the aligned estimate as a PLY coloured by error");
    flags.add("--json", request_.json, "Print JSON");
  }
  void run() override { fmt::print("{}", compare_cloud_files(request_)); }

 private:
  CloudFilesRequest request_;
};

const bool kCompareCloudsRegistered =
    register_command<CompareCloudsCommand>("compare-clouds", "Score a point cloud or mesh against a reference");

}  // namespace
}  // namespace cairn
