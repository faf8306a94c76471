#include "pipelines/anchors/anchors.h"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "eval/trajectory/image_names.h"
#include "eval/trajectory/timeline.h"
#include "io/datasets/ground_truth.h"
#include "io/survey/gps_table.h"
#include "io/text/numbers.h"
#include "io/text/text.h"
#include "io/trajectories/trajectory_file.h"
#include "pipelines/anchors/control.h"
#include "scene/geodesy.h"
#include "scene/map_queries.h"
#include "targets/markers.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

using PoseByFrame = std::vector<std::optional<Rigid3>>;

int count_known(const auto& values) {
  return static_cast<int>(std::ranges::count_if(values, [](const auto& value) { return value.has_value(); }));
}

std::optional<Rigid3> anchor_pose_at(const Trajectory& rows, std::int64_t time_ns, std::int64_t max_gap_ns) {
  constexpr std::int64_t kSameTimeNs = 1'000'000;
  const StampedPose& nearest = rows.poses[nearest_in_time(rows.poses, time_ns)];
  if (std::abs(nearest.time_ns - time_ns) <= kSameTimeNs) return nearest.world_from_cam;
  const std::optional<TimeBracket> between = bracket_time(rows.poses, time_ns, max_gap_ns);
  if (!between) return std::nullopt;
  return interpolate(rows.poses[between->before].world_from_cam, rows.poses[between->after].world_from_cam,
                     between->fraction);
}

/// Degrees read as metres would give a model that is tiny, and squeezed from north to south.
bool looks_like_degrees(const Trajectory& rows) {
  constexpr double kMaxSpreadShare = 1e-3;
  Eigen::AlignedBox2d box;
  for (const StampedPose& row : rows.poses) box.extend(row.world_from_cam.translation.head<2>());
  return box.center().cwiseAbs().maxCoeff() <= 180 && box.diagonal().norm() < kMaxSpreadShare * box.center().norm();
}

class AnchorReader {
 public:
  AnchorReader(const std::vector<fs::path>& paths, const InputOptions& input, const Recording& recording,
               const Map& map)
      : paths_(paths), input_(input), recording_(recording), map_(map) {}

  void read_poses(const fs::path& file, Anchors& anchors) const {
    constexpr double kMaxGapS = 0.11;  // Rows at 10 Hz are bridged, but no missing frame of such a camera.
    const std::string format = read_trajectory_file(file).format;
    if (format == "positions") throw InputError(file, "holds no rotations", "Give it as --positions");
    anchors.poses_in_metres = format != "colmap" && format != "cairn";
    anchors.poses = by_frame(file, stamped_rows(file), kMaxGapS);
    for (std::optional<Rigid3>& pose : anchors.poses) {
      if (pose) pose = pose->inverse();
    }
    const int missing = count_of(map_.frames) - count_known(anchors.poses);
    if (missing > 0) log_warning("Frames without a given pose, which are located against the points: {}.", missing);
  }

  void read_positions(const fs::path& file, Anchors& anchors) const {
    constexpr double kMaxGapS = 2;
    const std::optional<GpsTable> gps = read_gps_table(file);
    const Trajectory rows = gps ? stamped_by_name(gps->positions) : stamped_rows(file);
    if (gps) anchors.origin = gps->origin;
    if (!gps && looks_like_degrees(rows)) {
      throw InputError(file, "seems to hold degrees, not metres",
                       "Start it with the header: name latitude longitude altitude");
    }
    const PoseByFrame places = by_frame(file, rows, kMaxGapS);
    const PoseByFrame qualities =
        gps ? by_frame(file, stamped_by_name(gps->qualities), kMaxGapS) : PoseByFrame(places.size());
    anchors.positions.resize(places.size());
    for (std::size_t frame = 0; frame < places.size(); ++frame) {
      const std::optional<Rigid3>& place = places[frame];
      const Vec3 quality = qualities[frame].value_or(Rigid3{Quat::Identity(), Vec3::UnitZ()}).translation;
      if (place) anchors.positions[frame] = {place->translation, quality.z() == 1, quality.x(), quality.y()};
    }
  }

 private:
  /// On the input's clock. Such files are read as ground truth is, and only the name in messages differs.
  Trajectory stamped_rows(const fs::path& file) const {
    try {
      return read_ground_truth(file, paths_, input_);
    } catch (const InputError& error) {
      constexpr std::string_view kTruth = "the ground truth";
      std::string message = error.what();
      if (const std::size_t at = message.rfind(kTruth); at != std::string::npos)
        message.replace(at, kTruth.size(), "the file");
      throw InputError(message);
    }
  }

  Trajectory stamped_by_name(const Trajectory& rows) const {
    if (rows.names.empty()) return rows;
    const std::vector<std::string> names = first_image_names(recording_.frames);
    Trajectory stamped;
    for (const auto& [frame, row] : match_image_names(names, rows.names)) {
      stamped.poses.push_back({recording_.frames[frame].time_ns, rows.poses[row].world_from_cam});
      stamped.names.push_back(names[frame]);
    }
    return stamped;
  }

  /// Rows that have times and no names are interpolated over short gaps.
  PoseByFrame by_frame(const fs::path& file, const Trajectory& rows, double max_gap_s) const {
    const bool interpolates = recording_.is_sequence && rows.names.empty();
    const std::int64_t max_gap_ns = interpolates ? to_nanoseconds(max_gap_s) : 0;
    PoseByFrame poses(map_.frames.size());
    for (int frame = 0; frame < count_of(recording_.frames) && !rows.poses.empty(); ++frame) {
      poses[frame] = anchor_pose_at(rows, recording_.frames[frame].time_ns, max_gap_ns);
    }
    if (count_known(poses) >= 2) return poses;
    throw InputError(file,
                     fmt::format("has a row for {} of the input's frames, and two are needed", count_known(poses)),
                     fmt::format("Start rows with an image's name, such as {}, or its time, such as {}",
                                 recording_.frames[0].images[0].name, format_seconds(recording_.frames[0].time_ns)));
  }

  const std::vector<fs::path>& paths_;
  const InputOptions& input_;
  const Recording& recording_;
  const Map& map_;
};

void take_exif_positions(std::span<const Recording> recordings, Anchors& anchors) {
  std::vector<GpsFix> fixes;
  for (const Recording& recording : recordings) {
    for (const FrameSource& frame : recording.frames) {
      if (frame.gps) fixes.push_back(*frame.gps);
    }
  }
  if (fixes.empty()) return;
  const std::vector<MeasuredPosition> measured = measured_positions(fixes);
  auto next = measured.begin();
  anchors.origin = central_fix(fixes);
  anchors.positions_from_exif = true;
  for (const Recording& recording : recordings) {
    for (const FrameSource& frame : recording.frames) {
      anchors.positions.push_back(frame.gps ? std::optional(*next++) : std::nullopt);
    }
  }
}

KnownDistance parse_known_distance(const std::string& text, const Map& map) {
  const auto refuse = [&](const std::string& cause) {
    return InputError("--distance", cause,
                      fmt::format("Write it as {},{},2.5", map.views.front().name, map.views.back().name));
  };
  const std::size_t last = text.rfind(',');
  const double length_m = parse_number(text.substr(last + 1)).value_or(0);
  if (text.find(',') == last || !std::isfinite(length_m) || length_m <= 0)
    throw refuse("needs two images and a positive length in metres");
  std::vector<std::string> names;
  names.reserve(map.views.size());
  for (const View& view : map.views) names.push_back(view.name);
  for (std::size_t comma = text.find(','); comma < last; comma = text.find(',', comma + 1)) {  // Names may hold commas.
    const std::string_view both = std::string_view(text).substr(0, last);
    const auto views =
        match_image_names(names, {std::string(trim(both.substr(0, comma))), std::string(trim(both.substr(comma + 1)))});
    if (views.size() == 2) return {static_cast<int>(views[0].first), static_cast<int>(views[1].first), length_m};
  }
  throw refuse(fmt::format("'{}' are not two different images of the input", text.substr(0, last)));
}

KnownMarkers parse_known_markers(const std::string& text) {
  const std::size_t colon = text.find(':');
  KnownMarkers markers{colon == std::string::npos ? "" : to_lower(text.substr(0, colon)),
                       parse_number(text.substr(colon + 1)).value_or(0)};
  const std::vector<std::string> families = marker_families();
  if (!std::isfinite(markers.side_m) || markers.side_m <= 0)
    throw InputError("--markers", "needs the side of a marker's black square, in metres",
                     "Write it as 0.15, or aruco-4x4:0.15");
  if (!markers.family.empty() && std::ranges::count(families, markers.family) == 0)
    throw InputError("--markers", fmt::format("there is no family '{}'", markers.family),
                     fmt::format("Give one of {}, or none", fmt::join(families, ", ")));
  return markers;
}

void read_known_length(const AnchorOptions& options, bool has_imu, const Map& map, Anchors& anchors) {
  if (options.distance.empty() && options.markers.empty()) return;
  const char* flag = options.distance.empty() ? "--markers" : "--distance";
  if (has_imu)
    throw InputError(fmt::format("An IMU gives the model its own scale. Leave out {}, or add --sensors mono.", flag));
  if (map.metric)
    throw InputError(
        fmt::format("Stereo or depth already gives the scale. Leave out {}, or add --sensors mono.", flag));
  if (!options.distance.empty() && !options.markers.empty())
    throw InputError("--distance and --markers both give the scale. Leave out one.");
  if (options.distance.empty()) {
    anchors.markers = parse_known_markers(options.markers);
  } else {
    anchors.distance = parse_known_distance(options.distance, map);
  }
}

}  // namespace

Anchors read_anchors(const AnchorOptions& options, const std::vector<fs::path>& first_input, const InputOptions& input,
                     std::span<const Recording> recordings, const Map& map) {
  const AnchorReader reader(first_input, input, recordings.front(), map);
  Anchors anchors;
  if (!options.poses.empty()) {
    if (piece_count(map) > 0)
      throw InputError("--poses cannot move a saved run. Give its images as the input instead.");
    if (!options.positions.empty() || !options.distance.empty() || !options.control.empty() ||
        !options.markers.empty()) {
      throw InputError(
          "--poses already gives the scale and place. Leave out --positions, --distance, --control and --markers.");
    }
    reader.read_poses(options.poses, anchors);
  } else if (!options.positions.empty()) {
    reader.read_positions(options.positions, anchors);
  } else if (!options.no_gps) {
    take_exif_positions(recordings, anchors);
  }
  read_known_length(options, any_has_imu(recordings), map, anchors);
  if (!options.control.empty()) read_control(options.control, recordings.front(), map, anchors);
  return anchors;
}

}  // namespace cairn
