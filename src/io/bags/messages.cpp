#include "io/bags/messages.h"

#include "io/text/limits.h"

namespace cairn {
namespace {

constexpr std::size_t kCovarianceEntries = 9;

/// Its first entry is -1 if there is no such measurement.
std::optional<Vec3> vector_with_covariance(MessageReader& message) {
  const Vec3 value = message.vector();
  const Vec3 first_row = message.vector();
  message.vector();
  message.vector();
  return value.norm() < kMaxMagnitude && first_row[0] != -1 ? std::optional(value) : std::nullopt;
}

StampedPose stamped_pose(const MessageHeader& header, const std::optional<Rigid3>& pose, const BagMessage& message) {
  return {header.time_ns != 0 ? header.time_ns : message.arrival_ns,
          pose.value_or(Rigid3{Quat::Identity(), Vec3::Constant(NAN)})};
}

}  // namespace

MessageReader::MessageReader(std::string_view bytes, bool is_cdr) : reader_(bytes), is_cdr_(is_cdr) {
  constexpr char kSecondVersion = 6;  // Which aligns to no more than 4 bytes.
  if (!is_cdr) return;
  const char encapsulation = reader_.take(4)[1];
  reader_ = ByteReader(reader_.rest(), (encapsulation & 1) != 0 ? std::endian::little : std::endian::big);
  body_bytes_ = reader_.rest().size();
  alignment_ = encapsulation >= kSecondVersion ? 4 : 8;
}

std::vector<double> MessageReader::numbers(std::size_t count) {
  std::vector<double> values;
  while (values.size() < count) {
    if (!(std::abs(values.emplace_back(number<double>())) < kMaxMagnitude))
      throw CodecError("has a number that is not finite");
  }
  return values;
}

std::string MessageReader::text() {
  const std::string_view letters = bytes();
  return std::string(letters.substr(0, letters.find('\0')));
}

std::string MessageReader::frame_name() {
  std::string name = text();
  return name.erase(0, name.find_first_not_of('/'));
}

MessageHeader MessageReader::header() {
  if (!is_cdr_) number<std::uint32_t>();  // Its number in the topic.
  const std::int64_t seconds = is_cdr_ ? number<std::int32_t>() : std::int64_t{number<std::uint32_t>()};
  const std::int64_t time_ns = seconds * kNsPerSecond + number<std::uint32_t>();
  return {time_ns, frame_name()};
}

Vec3 MessageReader::vector() {
  Vec3 value;
  for (double& entry : value) entry = number<double>();
  return value;
}

std::optional<Rigid3> MessageReader::pose() {
  Rigid3 pose{Quat::Identity(), vector()};
  for (double& entry : pose.rotation.coeffs()) entry = number<double>();
  if (!(pose.translation.norm() < kMaxMagnitude) || !std::isnormal(pose.rotation.squaredNorm())) return std::nullopt;
  pose.rotation.normalize();
  return pose;
}

CameraInfo read_camera_info(MessageReader& message) {
  const auto size = [&] {
    return static_cast<int>(std::min<std::int64_t>(message.number<std::uint32_t>(), kMaxImageSidePx));
  };
  CameraInfo info;
  info.height = size();
  info.width = size();
  info.model = message.text();
  info.distortion = message.numbers(message.number<std::uint32_t>());
  info.matrix = Mat3(message.numbers(9).data()).transpose();
  info.rectification = Mat3(message.numbers(9).data()).transpose();
  info.projection = Eigen::Matrix<double, 4, 3>(message.numbers(12).data()).transpose();
  for (int& binning : info.binning) binning = std::max(1, size());
  for (int& offset : info.region_offset) offset = size();
  info.region_size.y() = size();
  info.region_size.x() = size();
  return info;
}

ImuMessage read_imu_message(MessageReader& message) {
  for (std::size_t i = 0; i < 4 + kCovarianceEntries; ++i) message.number<double>();  // The orientation.
  ImuMessage imu;
  imu.gyro = vector_with_covariance(message);
  imu.accel = vector_with_covariance(message);
  return imu;
}

std::optional<GpsFix> read_fix_message(MessageReader& message) {
  constexpr double kHighestAltitudeM = 1e7;
  const bool has_fix = message.number<std::int8_t>() >= 0;
  message.number<std::uint16_t>();  // The satellite systems.
  const Vec3 place = message.vector();
  Vec3 variances;  // East, north and up.
  for (int axis = 0; axis < 3; ++axis) variances[axis] = message.vector()[axis];
  if (message.number<std::uint8_t>() == 0 || !(variances.norm() < kMaxMagnitude)) variances.setZero();
  if (!has_fix || !(std::abs(place[0]) <= 90 && std::abs(place[1]) <= 360) || place.head<2>().isZero(0))
    return std::nullopt;
  const bool has_altitude = std::abs(place[2]) < kHighestAltitudeM && place[2] != 0;
  const Vec3 sigmas_m = variances.cwiseMax(0).cwiseSqrt();
  return GpsFix{place[0],   place[1], has_altitude ? place[2] : 0, has_altitude, {}, sigmas_m.head<2>().maxCoeff(),
                sigmas_m[2]};
}

bool holds_transforms(const BagTopic& topic) {
  return topic.type == "tf2_msgs/TFMessage" || topic.type == "tf/tfMessage";
}

std::vector<FrameLink> read_transforms(const BagMessage& message) {
  MessageReader reader(message.bytes, message.topic.is_cdr);
  std::vector<FrameLink> links;
  for (auto left = reader.number<std::uint32_t>(); left > 0; --left) {
    MessageHeader parent = reader.header();
    std::string child = reader.frame_name();
    if (const std::optional<Rigid3> pose = reader.pose()) links.push_back({std::move(parent), std::move(child), *pose});
  }
  return links;
}

bool holds_poses(const BagTopic& topic) {
  constexpr std::array<std::string_view, 6> kTypes = {"geometry_msgs/PoseStamped",
                                                      "geometry_msgs/PoseWithCovarianceStamped",
                                                      "geometry_msgs/TransformStamped",
                                                      "geometry_msgs/PointStamped",
                                                      "nav_msgs/Odometry",
                                                      "nav_msgs/Path"};
  return std::ranges::count(kTypes, topic.type) > 0;
}

std::vector<StampedPose> read_poses(const BagMessage& message) {
  MessageReader reader(message.bytes, message.topic.is_cdr);
  const std::string& type = message.topic.type;
  const MessageHeader header = reader.header();
  if (type.ends_with("PointStamped")) {
    const Rigid3 pose{Quat::Identity(), reader.vector()};
    return {
        stamped_pose(header, pose.translation.norm() < kMaxMagnitude ? std::optional(pose) : std::nullopt, message)};
  }
  if (type.ends_with("Odometry") || type.ends_with("TransformStamped")) reader.frame_name();
  if (!type.ends_with("Path")) return {stamped_pose(header, reader.pose(), message)};
  std::vector<StampedPose> poses;
  for (auto left = reader.number<std::uint32_t>(); left > 0; --left) {
    const MessageHeader own = reader.header();
    poses.push_back(stamped_pose(own, reader.pose(), message));
  }
  return poses;
}

}  // namespace cairn
