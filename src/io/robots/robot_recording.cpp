#include "io/robots/robot_recording.h"

#include <numeric>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "io/datasets/frame_range.h"

namespace cairn {
namespace {

std::vector<LaserScan>& epochs_of(LaserLog& log) { return log.scans; }
auto& epochs_of(auto& log) { return log.epochs; }

}  // namespace

Recording robot_recording(const InputPlace& place, const InputOptions& options, Listing listing) {
  if (!options.calibration.empty() || !options.sensors.empty() || !options.imu_file.empty() || !options.masks.empty() ||
      options.is_for_calibrating)
    throw InputError(place.files[0], "has no images", "Leave out --calib, --sensors, --imu and --masks");
  for (const std::string& warning : listing.warnings) log_warning("{}", warning);
  RobotLog log = std::move(listing.robot).value_or(RobotLog{});
  std::vector<std::int64_t> times_ns;
  std::visit(
      [&](auto& data) {
        keep_frame_range(options.frames, epochs_of(data));
        for (const auto& epoch : epochs_of(data)) times_ns.push_back(epoch.time_ns);
      },
      log.data);
  std::vector<int> order(times_ns.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int epoch) { return times_ns[epoch]; });

  Recording& recording = listing.recording;
  recording.cameras.push_back({{.width = 1, .height = 1, .fx = 1, .fy = 1}, {}});
  recording.other_files = place.files;
  log.frame_of_epoch.resize(order.size());
  int steps_back = 0;
  for (const int epoch : order) {
    steps_back += epoch > 0 && times_ns[epoch] <= times_ns[epoch - 1] ? 1 : 0;
    log.frame_of_epoch[epoch] = count_of(recording.frames);
    const std::int64_t time_ns =
        recording.frames.empty() ? times_ns[epoch] : std::max(times_ns[epoch], recording.frames.back().time_ns + 1);
    FrameSource& frame = recording.frames.emplace_back();
    frame.time_ns = time_ns;
    frame.images.push_back(
        {0, fmt::format("{} {}", log.data.index() == 0 ? "scan" : "pose", epoch), place.files.back()});
  }
  if (steps_back > 0)
    log_warning("The clock stands still or steps back {} times. The file's order is taken to be the true one.",
                steps_back);
  recording.robot = std::make_shared<const RobotLog>(std::move(log));
  return std::move(recording);
}

const char* robot_sensors(const RobotLog& log) {
  return std::array{"laser", "sightings", "velocities"}[log.data.index()];
}

}  // namespace cairn
