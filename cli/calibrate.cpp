#include "pipelines/tools/calibrate.h"

#include <fmt/format.h>

#include "cli/command.h"

namespace cairn {
namespace {

class CalibrateCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("INPUT", options_.inputs, "Photos or a video of the board, or a rig's folders").required();
    flags.add("--board", options_.board, "Its inner corners, across and down").value_name("COLSxROWS").required();
    flags.add("--square", options_.square_m, "A square's side, which a rig needs")
        .value_name("METRES")
        .within(1e-5, 100);
    flags.add("--model", options_.model, "The lens model. Default: the plainest that fits")
        .one_of(calibrated_model_names());
    flags.add("-o,--output", options_.output, "The JSON file to write, for --calib").required();
  }
  void run() override { fmt::print("{}", calibrate_cameras(options_)); }

 private:
  CalibrateOptions options_;
};

const bool kCalibrateRegistered = register_command<CalibrateCommand>(
    "calibrate", "Find a lens or a rig from images of a chessboard or ChArUco board");

}  // namespace
}  // namespace cairn
