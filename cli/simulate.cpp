#include <fmt/format.h>

#include <algorithm>

#include "cli/command.h"
#include "simulate/layouts.h"

namespace cairn {
namespace {

template <typename Enum>
Enum simulation_choice(const std::string& word) {
  const std::vector<std::string>& words = simulation_words<Enum>();
  return static_cast<Enum>(std::ranges::find(words, word) - words.begin());
}

std::vector<TimeSpan> parse_time_spans(const std::vector<std::string>& texts) {
  std::vector<TimeSpan> spans(texts.size());
  std::ranges::transform(texts, spans.begin(), parse_time_span);
  return spans;
}

class SimulateCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("-o,--output", output_, "Folder to write the recording to").required();
    flags.add("--scene", scene_, "The place").one_of(simulation_words<SimulatedScene>());
    flags.add("--scene-seed", options_.scene_seed, "Chooses textures and buildings");
    flags.add("--seed", options_.seed, "Chooses noise and other trouble");
    flags.add("--layout", layout_, "Default: tum-rgbd for depth, photos for a mono orbit, else euroc")
        .one_of(simulation_words<SimulatedLayout>());
    flags.add("--frames", options_.frames, "Number of frames; 0 is 12 photos, or a little more than a lap");
    flags.add("--rate", options_.frame_rate_hz, "Frames a second. Default: 1 for photos, else 20");
    flags.add("--surface", options_.surface_spacing_m,
              "Also write the surface seen, with points this many metres apart");
    declare_motion(flags);
    declare_rig(flags);
    declare_trouble(flags);
  }

  void run() override {
    options_.scene = simulation_choice<SimulatedScene>(scene_);
    options_.motion.kind = simulation_choice<SimulatedMotion>(motion_);
    options_.rig.kind = simulation_choice<SimulatedRig>(rig_);
    options_.rig.lens = simulation_choice<SimulatedLens>(lens_);
    if (!layout_.empty()) options_.layout = simulation_choice<SimulatedLayout>(layout_);
    options_.motion.stops = parse_time_spans(stops_);
    options_.motion.pans = parse_time_spans(pans_);
    options_.trouble.blackouts = parse_time_spans(blackouts_);
    if (with_imu_ || imu_rate_hz_ || imu_noise_scale_ || imu_offset_s_) {
      SimulatedImuOptions& imu = options_.imu.emplace();
      imu.rate_hz = imu_rate_hz_.value_or(imu.rate_hz);
      imu.noise_scale = imu_noise_scale_.value_or(imu.noise_scale);
      imu.time_offset_s = imu_offset_s_.value_or(imu.time_offset_s);
    }
    if (!calibration_.empty()) use_calibration(calibration_, options_);
    fmt::print("{}", describe(write_simulation(options_, output_)));
  }

 private:
  void declare_motion(Flags& flags) {
    MotionOptions& motion = options_.motion;
    flags.add("--motion", motion_, "The path").one_of(simulation_words<SimulatedMotion>());
    flags.add("--speed", motion.speed, "Multiplies the pace");
    flags.add("--start-offset", motion.start_offset_s, "Join the path this many seconds later");
    flags.add("--standing-start", motion.standing_start_s, "Seconds at rest at first");
    flags.add("--stop", stops_, "Stand still, in seconds; may be repeated").value_name("START:DURATION");
    flags.add("--pan", pans_, "Stop, turn aside and turn back; may be repeated").value_name("START:DURATION");
  }

  void declare_rig(Flags& flags) {
    flags.add("--rig", rig_, "The cameras").one_of(simulation_words<SimulatedRig>());
    flags.add("--lens", lens_, "Their lenses").one_of(simulation_words<SimulatedLens>());
    flags.add("--width", options_.rig.width, "In pixels");
    flags.add("--height", options_.rig.height, "In pixels");
    flags.add("--baseline", options_.rig.baseline_m, "In metres. Default: 0.54 on the street, else 0.11");
    flags.add("--calib", calibration_, "Take the cameras from this calibration instead").value_name("FILE|PRESET");
    flags.add("--imu", with_imu_, "Add an IMU; so does each flag that follows");
    flags.add("--imu-rate", imu_rate_hz_, "Samples a second. Default: 200");
    flags.add("--imu-noise", imu_noise_scale_, "Multiplies its noise and bias walk. Default: 1");
    flags.add("--imu-offset", imu_offset_s_, "Seconds by which its clock is ahead of the cameras'. Default: 0");
  }

  void declare_trouble(Flags& flags) {
    TroubleOptions& trouble = options_.trouble;
    flags.add("--noise", trouble.noise_levels, "Standard deviation of each pixel, out of 255");
    flags.add("--blur", trouble.exposure_s, "Exposure time in seconds, for motion blur");
    flags.add("--readout", trouble.readout_s, "Seconds that a rolling shutter takes from the top row to the bottom");
    flags.add("--exposure-jumps", trouble.exposure_jumps,
              "Change the brightness every second, by up to this many stops");
    flags.add("--blackout", blackouts_, "Dark frames, in seconds; may be repeated").value_name("START:DURATION");
    flags.add("--plain", trouble.plain, "Paint each surface in one colour, without texture");
    flags.add("--drop", trouble.dropped_share, "Each frame's chance of being missing");
    flags.add("--depth-noise", trouble.depth_noise_m, "Standard deviation in metres, at a depth of one metre");
    flags.add("--cars", trouble.cars, "Moving cars on the street");
  }

  SimulationOptions options_;
  std::filesystem::path output_;
  std::string scene_ = "room";
  std::string motion_ = "tour";
  std::string rig_ = "mono";
  std::string lens_ = "pinhole";
  std::string layout_;
  std::string calibration_;
  std::vector<std::string> stops_;
  std::vector<std::string> pans_;
  std::vector<std::string> blackouts_;
  bool with_imu_ = false;
  std::optional<double> imu_rate_hz_;
  std::optional<double> imu_noise_scale_;
  std::optional<double> imu_offset_s_;
};

const bool kSimulateRegistered =
    register_command<SimulateCommand>("simulate", "Render a recording of a made-up scene, with exact ground truth");

}  // namespace
}  // namespace cairn
