#include <fmt/format.h>

#include "cli/command.h"
#include "pipelines/tools/export_run.h"

namespace cairn {
namespace {

class ExportCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("RUN", options_.run, "A folder that cairn run wrote").required();
    flags.add("--format", options_.format, "What to write").required().one_of(export_formats());
    flags.add("-o,--output", options_.output, "A new file; for colmap, nerf, splat and ortho, a new or empty folder")
        .required();
    flags.add("--model", options_.model, "Which of the run's models; 0 is the main one").within(0, 1e9);
    flags.add("--input", options_.input, "tum, kitti, euroc: which input's trajectory, from 1").within(1, 1e9);
    flags.add("--all-frames", options_.all_frames,
              "colmap, nerf, splat: every frame of a sequence, not only keyframes");
    flags.add("--keyframes", options_.keyframes, "colmap, nerf, splat: only keyframes, even of a folder of images");
    flags.add("--images", options_.images, "colmap: also write the images, such as a video's frames");
    flags.add("--text", options_.text, "ply, pcd: text instead of binary");
    flags.add("--frusta", options_.frusta, "ply, pcd: add each camera's outline in red");
    flags.add("--depths", options_.depths, "nerf, splat: add depth and normal maps of the dense model");
    flags.add("--triangles", options_.triangles, "glb, obj, ortho: the most triangles (default: 120,000)")
        .within(kMinExportedTriangles, kMaxExportedTriangles);
    flags
        .add("--texture-size", options_.texture_size,
             "glb, obj, ortho: the texture's largest side (default: 4,096; 8,192 for ortho)")
        .within(kMinTexturePx, kMaxTexturePx);
    flags.add("--watertight", options_.watertight,
              "glb, obj: close the surface all round, also where nothing was seen");
  }
  void run() override { fmt::print("{}", export_run(options_)); }

 private:
  ExportOptions options_;
};

const bool kExportRegistered = register_command<ExportCommand>("export", "Write a run's model for other programs");

}  // namespace
}  // namespace cairn
