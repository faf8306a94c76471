#include "api/call.h"
#include "api/conversions.h"
#include "pipelines/tools/calibrate.h"
#include "pipelines/tools/export_run.h"
#include "pipelines/tools/localize.h"

namespace cairn::api {

std::string export_run(const ExportOptions& options, const Call& call) {
  require_given("output", !options.output.empty(), "Name a new file or folder");
  require_choice("format", options.format, export_formats());
  require_within("model", options.model, 0, 1e9);
  require_within("input", options.input, 0, 1e9);
  if (options.triangles != 0)
    require_within("triangles", options.triangles, kMinExportedTriangles, kMaxExportedTriangles);
  if (options.texture_size != 0) require_within("texture_size", options.texture_size, kMinTexturePx, kMaxTexturePx);
  std::string lines;
  serve(call, [&] {
    lines = cairn::export_run({options.run, options.output, options.format, options.model, options.input,
                               options.all_frames, options.keyframes, options.images, options.text, options.frusta,
                               options.depths, options.triangles, options.texture_size, options.watertight});
  });
  return lines;
}

std::vector<Localisation> localize(const std::filesystem::path& run_folder,
                                   const std::vector<std::filesystem::path>& images, const std::string& calibration,
                                   const Call& call) {
  require_given("images", !images.empty(), "Name image files, or a folder of them");
  std::vector<Localisation> found;
  serve(call, [&] {
    for (const LocalizedImage& image : localize_images({run_folder, images, calibration})) {
      found.push_back({image.name, std::nullopt, image.inliers, image.reason});
      if (image.world_from_cam) found.back().pose = public_pose(0, *image.world_from_cam);
    }
  });
  return found;
}

std::string calibrate(const CalibrateOptions& options, const Call& call) {
  require_given("inputs", !options.inputs.empty(), "Name photos or a video of the board");
  require_given("output", !options.output.empty(), "Name the JSON file to write");
  require_within("square_m", options.square_m.value_or(1), 1e-5, 100);
  if (!options.model.empty()) require_choice("model", options.model, calibrated_model_names());
  std::string lines;
  serve(call, [&] {
    lines = calibrate_cameras({options.inputs, options.output, options.board, options.square_m, options.model});
  });
  return lines;
}

}  // namespace cairn::api
