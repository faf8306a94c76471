#include "pipelines/report/report.h"

#include <fmt/format.h>

#include <set>

#include "base/files.h"
#include "pipelines/report/content.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

std::string last_name_of(const fs::path& path) {
  const fs::path full = fs::absolute(path).lexically_normal();
  return (full.has_filename() ? full : full.parent_path()).filename();
}

/// Puts `name` for `path` wherever a word of a message starts with it.
void rename_path_in(Json& messages, const fs::path& path, const std::string& name) {
  const fs::path trimmed = path.has_filename() ? path : path.parent_path();
  if (!trimmed.has_parent_path()) return;
  if (messages.is_structured()) {
    for (Json& item : messages) rename_path_in(item, trimmed, name);
  } else if (messages.is_string()) {
    auto& text = messages.get_ref<std::string&>();
    for (std::size_t at = 0; (at = text.find(trimmed.native(), at)) != std::string::npos; ++at) {
      if (at == 0 || text[at - 1] == ' ') text.replace(at, trimmed.native().size(), name);
    }
  }
}

/// A report is passed around, so it does not tell where its files were.
void hide_folders(Json& summary, const RunOptions& options) {
  for (const char* key : {"reasons", "warnings", "left_out"}) {
    for (const fs::path& input : options.inputs) rename_path_in(summary[key], input, last_name_of(input));
    rename_path_in(summary[key], options.output, "OUT");
  }
}

std::string report_title(const std::vector<fs::path>& inputs) {
  const std::string first = last_name_of(inputs.front());
  return inputs.size() == 1 ? first : fmt::format("{} and {} more", first, inputs.size() - 1);
}

}  // namespace

std::vector<bool> ReportContent::doubted_frames() const {
  std::set<std::string> names;
  for (const Json& doubt : json_at(summary, "/doubts")) {
    for (const Json& name : doubt["frames"]) names.insert(name.get<std::string>());
  }
  std::vector<bool> doubted(map.frames.size());
  for (std::size_t frame = 0; frame < doubted.size(); ++frame)
    doubted[frame] = names.contains(name_of_frame(map, frame));
  return doubted;
}

std::string report_of_run(const RunOptions& options, const RunState& state, const std::optional<Evaluation>& evaluation,
                          const PointCloud& dense) {
  const fs::path& folder = options.output;
  ReportContent content(state.map);
  content.title = report_title(options.inputs);
  content.summary = Json::parse(read_file(folder / "summary.json"));
  hide_folders(content.summary, options);
  content.manifest = Json::parse(read_file(folder / "manifest.json"));
  for (const std::string& name : stage_names()) {
    const fs::path file = folder / "stages" / name / "stage.json";
    if (fs::exists(file)) content.stages[name] = Json::parse(read_file(file));
  }
  for (const Recording& recording : state.recordings) {
    for (const FrameSource& frame : recording.frames) {
      content.exif_orientations.push_back(frame.images.front().exif_orientation);
    }
  }
  content.evaluation = evaluation;
  // A photo's time is only its place in the folder.
  if (content.evaluation && !state.recordings.front().is_sequence) content.evaluation->has_times = false;
  content.dense = &dense;
  content.has_images = state.input() == Stage::Input::kImages;
  content.is_planar = !content.has_images && !std::holds_alternative<VelocityLog>(state.recordings[0].robot->data);
  if (content.stages.contains(grid_stage().name)) content.map_png = read_file(folder / "map.png");
  content.preview = &state.preview;
  content.thumbnails = state.thumbnails;
  return report_html(content);
}

}  // namespace cairn
