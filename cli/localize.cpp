#include "pipelines/tools/localize.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"

namespace cairn {
namespace {

class LocalizeCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("RUN", options_.run, "A run folder").required();
    flags.add("IMAGE", options_.images, "Images, or a folder of them").required();
    flags.add("--calib", options_.calibration, "The images' calibration, if it is not the map's")
        .value_name("FILE|PRESET");
    flags.add("--json", json_, "Print JSON instead of rows");
  }
  void run() override {
    const std::vector<LocalizedImage> images = localize_images(options_);
    fmt::print("{}", json_ ? json_text(to_json(images)) : localized_rows(images));
    report_unlocalized(images);
  }

 private:
  LocalizeOptions options_;
  bool json_ = false;
};

const bool kLocalizeRegistered =
    register_command<LocalizeCommand>("localize", "Pose new images in a saved map, without changing it");

}  // namespace
}  // namespace cairn
