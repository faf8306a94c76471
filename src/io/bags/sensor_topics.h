#pragma once

#include <map>

#include "io/bags/bag.h"
#include "io/bags/transform_tree.h"
#include "scene/sensor_streams.h"

namespace cairn {

struct StampedMessage {
  std::int64_t time_ns = 0;
  MessagePlace place;
};

/// What one pass over a bag keeps of a topic: all but pixels. Times rise strictly.
struct SensorTopic : BagTopic {
  enum class Kind : std::uint8_t { kOther, kImage, kDepth, kCameraInfo, kImu, kGps };

  Kind kind = Kind::kOther;
  std::size_t count = 0;
  std::string frame{};        ///< As its first header names it.
  std::size_t unstamped = 0;  ///< Messages that are timed by their arrival, since their header has no time.
  std::size_t repeats = 0;    ///< Messages dropped for repeating a time.
  bool has_floats = false;    ///< Of depth, which is then in metres, and otherwise in millimetres (REP 118).
  std::vector<StampedMessage> images{};
  std::optional<CameraInfo> camera_info{};  ///< The first.
  std::vector<StampedVector> gyro{};
  std::vector<StampedVector> accel{};
  std::vector<StampedFix> fixes{};
};

struct SensorTopics {
  std::vector<SensorTopic> topics;  ///< In natural order of their names.
  TransformTree transforms;
  std::vector<std::string> warnings;
};

SensorTopics read_sensor_topics(const Bag& bag);

/// Each without a use.
std::vector<TopicUse> topic_uses(std::span<const SensorTopic> topics);

}  // namespace cairn
