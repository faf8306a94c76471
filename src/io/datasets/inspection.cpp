#include "io/datasets/inspection.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/log.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "io/bags/topic_choice.h"
#include "io/calibration/calibration_file.h"
#include "io/datasets/ground_truth.h"
#include "io/images/frame_reader.h"
#include "io/robots/robot_recording.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

/// The count and timing of things that have a `time_ns`.
template <typename Stamped>
Json timing_json(const std::vector<Stamped>& items) {
  std::vector<double> steps_s;
  for (std::size_t i = 1; i < items.size(); ++i) steps_s.push_back(to_seconds(items[i].time_ns - items[i - 1].time_ns));
  const double step_s = median(steps_s);
  return {{"count", items.size()},
          {"first_time_s", to_seconds(items.front().time_ns)},
          {"duration_s", to_seconds(items.back().time_ns - items.front().time_ns)},
          {"rate_hz", step_s > 0 ? 1 / step_s : 0},
          {"longest_step_s", quantile(steps_s, 1)}};
}

std::string timing_text(const Json& timing) {
  return fmt::format("{} over {:.1f} s from {:.3f}, at {:.4g} Hz, at most {:.3g} s apart", timing["count"].get<int>(),
                     timing["duration_s"].get<double>(), timing["first_time_s"].get<double>(),
                     timing["rate_hz"].get<double>(), timing["longest_step_s"].get<double>());
}

Json inspected_cameras(const Recording& recording) {
  constexpr const char* kSourceNames[] = {"given", "exif", "guessed"};
  std::vector<int> counts(recording.cameras.size());
  for (const FrameSource& frame : recording.frames) {
    for (const ImageSource& image : frame.images) ++counts[image.camera];
  }
  Json cameras = Json::array();
  for (std::size_t i = 0; i < counts.size(); ++i) {
    Json& camera = cameras.emplace_back(to_json(recording.cameras[i]));
    camera["source"] = kSourceNames[static_cast<int>(recording.cameras[i].source)];
    camera["image_count"] = counts[i];
  }
  return cameras;
}

std::string inspected_camera_text(const Json& camera) {
  std::string text =
      fmt::format("{} images, {} x {}, {} ({}): fx {:.2f}, fy {:.2f}, cx {:.2f}, cy {:.2f}",
                  camera["image_count"].get<int>(), camera["width"].get<int>(), camera["height"].get<int>(),
                  camera["model"].get<std::string>(), camera["source"].get<std::string>(), camera["fx"].get<double>(),
                  camera["fy"].get<double>(), camera["cx"].get<double>(), camera["cy"].get<double>());
  if (camera.contains("cam_from_rig")) {
    const auto translation = camera["cam_from_rig"]["translation"].get<std::vector<double>>();
    text += fmt::format(", baseline {:.4f} m", Vec3(translation.data()).norm());
  }
  return text;
}

void skip_undecodable_frames(Recording& recording) {
  constexpr int kFramesPerBatch = 16;
  const int count = count_of(recording.frames);
  FrameReader reader(recording);
  Progress progress("decoding", count);
  for (int first = 0; first < count; first += kFramesPerBatch) {
    std::vector<int> frames(std::min(kFramesPerBatch, count - first));
    std::iota(frames.begin(), frames.end(), first);
    const std::vector<FramePixels> pixels = reader.read(frames, {.depth = true});
    for (std::size_t i = 0; i < frames.size(); ++i) {
      if (pixels[i].error.empty()) continue;
      recording.skipped.push_back({recording.frames[frames[i]].images[0].name, pixels[i].error});
      log_warning("{}", pixels[i].error);
    }
    progress.advance(frames.size());
  }
}

void add_inspected_truth(const fs::path& input, const InputOptions& options, const Recording& recording, Json& json) {
  const std::optional<Trajectory> truth = find_ground_truth(input, options);
  if (!truth) return;
  json["ground_truth"] = timing_json(truth->poses);
  if (truth->poses.back().time_ns < recording.frames.front().time_ns ||
      truth->poses.front().time_ns > recording.frames.back().time_ns) {
    log_warning("The ground truth's times do not overlap the frames'. Stamp both by one clock.");
  }
}

Json topics_json(const std::vector<TopicUse>& topics) {
  Json list = Json::array();
  for (const auto& [name, type, count, use] : topics)
    list.push_back({{"name", name}, {"type", type}, {"count", count}, {"use", use}});
  return list;
}

std::string topics_text(const Json& topics) {
  std::string text;
  for (const Json& topic : topics) {
    const std::string use = topic["use"];
    text += fmt::format("{:<14}{}: {} of {}{}\n", "topic", topic["name"].get<std::string>(), topic["count"].dump(),
                        topic["type"].get<std::string>(), use.empty() ? "" : ", used as " + use);
  }
  return text;
}

}  // namespace

Json inspect_input(const std::vector<fs::path>& inputs, const InputOptions& options, bool decode_all) {
  const LogCapture log;
  Recording recording;
  try {
    recording = open_recording(inputs, options);
  } catch (const TopicChoiceError& error) {
    if (!options.topics.empty()) throw;
    log_warning("A run would be refused. {}", error.what());
    return {
        {"format_version", 1}, {"layout", "bag"}, {"topics", topics_json(error.topics)}, {"warnings", log.warnings()}};
  }
  if (decode_all && !recording.robot) skip_undecodable_frames(recording);
  const std::string sight = recording.robot         ? robot_sensors(*recording.robot)
                            : recording.is_stereo() ? "stereo"
                            : recording.has_depth() ? "rgbd"
                                                    : "mono";
  Json json = {{"format_version", 1},
               {"layout", recording.layout},
               {"sensors", sight + (recording.imu ? "-imu" : "")},
               {"is_sequence", recording.is_sequence},
               {"frames", timing_json(recording.frames)},
               {"cameras", recording.robot ? Json::array() : inspected_cameras(recording)}};
  json["frames"]["with_gps"] =
      std::ranges::count_if(recording.frames, [](const FrameSource& f) { return f.gps.has_value(); });
  json["frames"]["with_depth"] =
      std::ranges::count_if(recording.frames, [](const FrameSource& f) { return !f.depth_file.empty(); });
  if (recording.has_depth()) json["depth_units_per_m"] = recording.depth_units_per_m;
  if (recording.depth_camera) json["depth_camera"] = to_json(*recording.depth_camera);
  if (!recording.topics.empty()) json["topics"] = topics_json(recording.topics);
  if (recording.imu) {
    json["imu"] = to_json(recording.imu->calibration);
    json["imu"]["samples"] = timing_json(recording.imu->samples);
  }
  if (inputs.size() == 1) add_inspected_truth(inputs[0], options, recording, json);
  json["skipped"] = Json::array();
  for (const LeftOut& file : recording.skipped)
    json["skipped"].push_back({{"name", file.name}, {"reason", file.reason}});
  json["warnings"] = log.warnings();
  return json;
}

std::string inspection_text(const Json& inspection) {
  std::string text;
  const auto line = [&](const std::string& label, const std::string& value) {
    text += fmt::format("{:<14}{}\n", label, value);
  };
  const auto timing = [&](const Json& json) {
    return inspection["is_sequence"].get<bool>() ? timing_text(json) : json["count"].dump();
  };
  line("layout", inspection["layout"]);
  text += topics_text(inspection.value("topics", Json::array()));
  if (!inspection.contains("frames")) return text;
  const Json& frames = inspection["frames"];
  line("sensors", inspection["sensors"]);
  line("frames", timing(frames));
  int number = 0;
  for (const Json& camera : inspection["cameras"])
    line(fmt::format("camera {}", number++), inspected_camera_text(camera));
  if (frames["with_gps"] > 0) line("gps", frames["with_gps"].dump() + " frames");
  if (inspection.contains("depth_units_per_m")) {
    line("depth", fmt::format("{} frames, {} units a metre{}", frames["with_depth"].dump(),
                              inspection["depth_units_per_m"].get<double>(),
                              inspection.contains("depth_camera") ? ", moved to camera 0's view" : ""));
  }
  if (inspection.contains("imu")) {
    const Json& imu = inspection["imu"];
    line("imu",
         timing_text(imu["samples"]) + (imu.contains("rig_from_imu") ? "" : "; its place on the rig is unknown"));
  }
  line("ground truth", inspection.contains("ground_truth") ? timing(inspection["ground_truth"]) : "none");
  for (const Json& file : inspection["skipped"]) {
    line("skipped", file["name"].get<std::string>() + ": " + file["reason"].get<std::string>());
  }
  line("warnings", std::to_string(inspection["warnings"].size()));
  return text;
}

}  // namespace cairn
