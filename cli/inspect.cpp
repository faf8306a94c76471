#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/input_flags.h"
#include "io/datasets/inspection.h"

namespace cairn {
namespace {

class InspectCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("input", inputs_, "A folder, a video, a bag, or image files").required();
    declare_input_flags(flags, options_);
    flags.add("--decode", decode_all_, "Decode every frame, to find files that are cut short");
    flags.add("--json", as_json_, "Print JSON");
  }

  void run() override {
    const Json inspection = inspect_input(inputs_, options_, decode_all_);
    fmt::print("{}", as_json_ ? json_text(inspection) : inspection_text(inspection));
  }

 private:
  std::vector<std::filesystem::path> inputs_;
  InputOptions options_;
  bool decode_all_ = false;
  bool as_json_ = false;
};

const bool kInspectRegistered =
    register_command<InspectCommand>("inspect", "Show what is recognised in an input, and what looks wrong");

}  // namespace
}  // namespace cairn
