#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace cairn {

struct ExportOptions {
  std::filesystem::path run;
  std::filesystem::path output;
  std::string format;       ///< One of export_formats().
  int model = 0;            ///< As the run's models/N; 0 is the main one.
  int input = 0;            ///< Whose trajectory, from 1; 0 for the first that has poses.
  bool all_frames = false;  ///< Also the frames of a sequence that are no keyframes.
  bool keyframes = false;   ///< Only those, even of a folder of images.
  bool images = false;      ///< Beside a COLMAP model.
  bool text = false;        ///< For clouds.
  bool frusta = false;      ///< For clouds.
  bool depths = false;      ///< Depth and normal maps, for trainers.
  int triangles = 0;        ///< For meshes, as are the next two. Zero for the default.
  int texture_size = 0;
  bool watertight = false;
};

constexpr int kMinExportedTriangles = 1000;
constexpr int kMaxExportedTriangles = 20'000'000;
constexpr int kMinTexturePx = 512;
constexpr int kMaxTexturePx = 16'384;

std::vector<std::string> export_formats();

/// Writes a new file or folder, and never replaces anything. Returns lines of "key: value". Throws InputError.
std::string export_run(const ExportOptions& options);

}  // namespace cairn
