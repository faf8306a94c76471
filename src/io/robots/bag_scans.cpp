#include "io/robots/bag_scans.h"

#include <fmt/ranges.h>

#include "base/error.h"
#include "io/bags/messages.h"
#include "io/bags/topic_choice.h"
#include "io/datasets/time_lists.h"
#include "io/robots/robot_files.h"

namespace cairn {
namespace {

constexpr std::string_view kScanType = "sensor_msgs/LaserScan";

bool is_named_topic(const std::string& topic, const std::vector<std::string>& named) {
  return std::ranges::any_of(
      named, [&](const std::string& name) { return name == topic || "/" + name == topic || name == "/" + topic; });
}

/// Those of a type that are named; or else, with `or_all`, all of it.
std::vector<std::string> topics_of_type(const SensorTopics& found, std::string_view type,
                                        const std::vector<std::string>& named, bool or_all) {
  std::vector<std::string> names;
  for (const SensorTopic& topic : found.topics) {
    if (topic.type == type) names.push_back(topic.name);
  }
  const auto is_named = [&](const std::string& name) { return is_named_topic(name, named); };
  if (!or_all || std::ranges::any_of(names, is_named)) std::erase_if(names, std::not_fn(is_named));
  return names;
}

LaserScan read_scan_message(MessageReader& message, std::int64_t time_ns) {
  constexpr double kLeastStepRad = 1e-6;
  std::array<float, 7> fields{};
  for (float& field : fields) field = message.number<float>();
  const auto [first_rad, last_rad, step_rad, beam_s, period_s, nearest_m, furthest_m] = fields;
  if (!(std::abs(first_rad) < 4 * std::numbers::pi && std::abs(step_rad) > kLeastStepRad && std::abs(step_rad) < 1))
    throw CodecError("has no usable angles in radians");
  LaserScan scan{time_ns, first_rad, step_rad, {}, 0, {}};
  for (auto left = message.number<std::uint32_t>(); left > 0; --left) {
    const auto range_m = message.number<float>();
    scan.ranges_m.push_back(range_m > 0 && range_m >= nearest_m && range_m < furthest_m ? range_m : 0);
  }
  if (std::abs(beam_s) < 1) scan.sweep_s = beam_s * (static_cast<double>(scan.ranges_m.size()) - 1);
  return scan;
}

/// The laser's poses under the frame that TF has for odometry.
std::vector<StampedPose> odometry_from_tf(const TransformTree& tree, const std::string& laser) {
  for (const std::string& link : tree.moving_links()) {
    const std::string parent = link.substr(0, link.find('.'));
    if (parent.find("odom") == std::string::npos) continue;
    if (auto poses = tree.poses(parent, laser)) return std::move(*poses);
  }
  return {};
}

/// A laser that hangs upside down sweeps the other way.
void add_scan_odometry(std::span<const StampedPose> poses, LaserScan& scan) {
  constexpr std::int64_t kLongestGapNs = kNsPerSecond;
  if (poses.empty()) return;
  const auto after = std::ranges::lower_bound(poses, scan.time_ns, {}, &StampedPose::time_ns);
  if ((poses[0].world_from_cam.rotation * Vec3::UnitZ()).z() < 0) {
    scan.first_angle_rad = -scan.first_angle_rad;
    scan.angle_step_rad = -scan.angle_step_rad;
  }
  if (after == poses.end()) return;
  const StampedPose& before = after == poses.begin() || after->time_ns == scan.time_ns ? *after : *std::prev(after);
  const std::int64_t gap_ns = after->time_ns - before.time_ns;
  if (before.time_ns > scan.time_ns || gap_ns > kLongestGapNs) return;
  const double share = gap_ns > 0 ? 1.0 * (scan.time_ns - before.time_ns) / gap_ns : 0;
  const Rigid2 pose = Rigid2::of(interpolate(before.world_from_cam, after->world_from_cam, share));
  if (pose.translation.norm() < kFurthestRobotM) scan.odometry = pose;
}

}  // namespace

bool wants_scans(const SensorTopics& found, const std::vector<std::string>& named) {
  const bool has_images = std::ranges::count(found.topics, SensorTopic::Kind::kImage, &SensorTopic::kind) > 0;
  return !topics_of_type(found, kScanType, named, !has_images).empty();
}

LaserLog read_bag_scans(const Bag& bag, const SensorTopics& found, const std::vector<std::string>& named,
                        std::vector<TopicUse>& uses, std::vector<std::string>& warnings) {
  for (const std::string& name : named) {
    if (std::ranges::none_of(uses, [&](const TopicUse& topic) { return is_named_topic(topic.name, {name}); }))
      throw InputError(bag.path(), "has no topic " + name, "See its topics with cairn inspect");
  }
  const std::vector<std::string> lasers = topics_of_type(found, kScanType, named, true);
  if (lasers.size() > 1)
    throw TopicChoiceError(
        {bag.path(), "has several lasers", fmt::format("Choose one with --topics: {}", fmt::join(lasers, " "))}, uses);
  const std::vector<std::string> wheels = topics_of_type(found, "nav_msgs/Odometry", named, true);
  LaserLog log;
  std::string laser_frame;
  std::string body_frame;
  std::vector<StampedPose> body_poses;
  bag.scan([&](const BagMessage& message) {
    const bool is_scan = message.topic.type == kScanType && message.topic.name == lasers[0];
    if (!is_scan && (wheels.size() != 1 || message.topic.name != wheels[0] || !holds_poses(message.topic))) return;
    MessageReader reader(message.bytes, message.topic.is_cdr);
    const MessageHeader header = reader.header();
    const std::int64_t time_ns = header.time_ns != 0 ? header.time_ns : message.arrival_ns;
    (is_scan ? laser_frame : body_frame) = is_scan ? header.frame : reader.frame_name();
    if (is_scan) {
      log.scans.push_back(read_scan_message(reader, time_ns));
    } else if (const std::optional<Rigid3> pose = reader.pose()) {
      body_poses.push_back({time_ns, *pose});
    }
  });
  std::vector<StampedPose> poses = odometry_from_tf(found.transforms, laser_frame);
  const bool uses_topic = !body_poses.empty() && (poses.empty() || is_named_topic(wheels[0], named));
  if (uses_topic) {
    const std::optional<Rigid3> mounting =
        body_frame == laser_frame ? Rigid3{} : found.transforms.fixed_transform(body_frame, laser_frame);
    if (!mounting)
      warnings.push_back(
          fmt::format("TF does not place {} on {}, so they are taken to be one.", laser_frame, body_frame));
    poses = std::move(body_poses);
    sort_dropping_repeated_times(poses);
    for (StampedPose& pose : poses) pose.world_from_cam = pose.world_from_cam * mounting.value_or(Rigid3{});
  }
  for (LaserScan& scan : log.scans) add_scan_odometry(poses, scan);
  for (TopicUse& topic : uses) {
    if (topic.name == lasers[0]) topic.use = "laser";
    if (uses_topic ? topic.name == wheels[0] : !poses.empty() && topic.name.ends_with("/tf")) topic.use = "odometry";
  }
  if (poses.empty() && wheels.size() > 1)
    warnings.push_back(fmt::format("No odometry is used. Choose one with --topics: {}", fmt::join(wheels, " ")));
  settle_laser_log(bag.path(), log, warnings);
  return log;
}

}  // namespace cairn
