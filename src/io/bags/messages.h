#pragma once

#include <optional>
#include <vector>

#include "geometry/transform.h"
#include "io/bags/bag_file.h"
#include "io/calibration/camera_info.h"
#include "io/text/byte_reader.h"
#include "scene/recording.h"
#include "scene/trajectory.h"

// The standard messages of ROS 1 and 2. All of these throw CodecError.
namespace cairn {

struct MessageHeader {
  std::int64_t time_ns = 0;
  std::string frame;  ///< Without a leading slash.
};

/// Takes a message's fields in order, as ROS 1 packs them or as CDR aligns them.
class MessageReader {
 public:
  MessageReader(std::string_view bytes, bool is_cdr);

  template <typename Number>
  Number number() {
    reader_.take((reader_.rest().size() - body_bytes_) % std::min(sizeof(Number), alignment_));
    return reader_.number<Number>();
  }
  /// Throws CodecError unless they are finite.
  std::vector<double> numbers(std::size_t count);
  std::string_view bytes() { return reader_.take(number<std::uint32_t>()); }
  std::string text();
  std::string frame_name();
  MessageHeader header();
  Vec3 vector();
  /// Nothing unless it is finite, and its quaternion has a length.
  std::optional<Rigid3> pose();

 private:
  ByteReader reader_;
  std::size_t body_bytes_ = 0;
  std::size_t alignment_ = 1;
  bool is_cdr_;
};

// The rest of a message, after its header.
CameraInfo read_camera_info(MessageReader& message);
/// A part that the message marks as absent, or that is not finite, is left out.
struct ImuMessage {
  std::optional<Vec3> gyro;
  std::optional<Vec3> accel;
};
ImuMessage read_imu_message(MessageReader& message);
/// Nothing without a fix.
std::optional<GpsFix> read_fix_message(MessageReader& message);

struct FrameLink {
  MessageHeader parent;
  std::string child;
  Rigid3 parent_from_child;
};

bool holds_transforms(const BagTopic& topic);
std::vector<FrameLink> read_transforms(const BagMessage& message);

/// Poses, odometry, paths, single transforms and points.
bool holds_poses(const BagTopic& topic);
/// A path has many, and the others one. A pose that is none has a position of NaN.
std::vector<StampedPose> read_poses(const BagMessage& message);

}  // namespace cairn
