#include "pipelines/tools/demo.h"

#include <fmt/format.h>

#include "cli/command.h"

namespace cairn {
namespace {

class DemoCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("-o,--output", output_, "The run folder to fill; cairn-demo by default");
  }
  void run() override { fmt::print("{}", run_demo(output_)); }

 private:
  std::filesystem::path output_ = "cairn-demo";
};

const bool kDemoRegistered =
    register_command<DemoCommand>("demo", "Render a scene with known poses, reconstruct it and score it");

}  // namespace
}  // namespace cairn
