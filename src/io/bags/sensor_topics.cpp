#include "io/bags/sensor_topics.h"

#include "base/files.h"
#include "io/bags/image_messages.h"
#include "io/datasets/time_lists.h"
#include "io/text/text.h"

namespace cairn {
namespace {

using TopicKind = SensorTopic::Kind;

/// Thermal and infrared cameras have 16 bits too, so the name has a say.
TopicKind kind_of_images(const std::string& topic, const ImageMessage& image) {
  const auto is_named = [name = to_lower(topic)](std::initializer_list<const char*> words) {
    return std::ranges::any_of(words, [&](const char* word) { return name.find(word) != std::string::npos; });
  };
  if (is_named({"disparity", "confidence"})) return TopicKind::kOther;
  if (!image.may_be_depth() || is_named({"/ir/", "_ir/", "infra", "thermal"})) return TopicKind::kImage;
  return is_named({"depth"}) || !image.encoding.starts_with("mono16") ? TopicKind::kDepth : TopicKind::kImage;
}

TopicKind kind_of_type(const BagTopic& topic) {
  if (holds_images(topic)) return TopicKind::kImage;
  if (topic.type == "sensor_msgs/CameraInfo") return TopicKind::kCameraInfo;
  return topic.type == "sensor_msgs/Imu"         ? TopicKind::kImu
         : topic.type == "sensor_msgs/NavSatFix" ? TopicKind::kGps
                                                 : TopicKind::kOther;
}

void add_sensor_message(const BagMessage& message, SensorTopic& topic) {
  const bool is_first = topic.count++ == 0;
  const TopicKind kind = kind_of_type(message.topic);
  if (kind == TopicKind::kOther || (kind == TopicKind::kCameraInfo && !is_first)) return;
  MessageReader reader(message.bytes, message.topic.is_cdr);
  const MessageHeader header = reader.header();
  const std::int64_t time_ns = header.time_ns != 0 ? header.time_ns : message.arrival_ns;
  topic.unstamped += header.time_ns == 0 ? 1 : 0;
  if (is_first) std::tie(topic.kind, topic.frame) = std::tie(kind, header.frame);
  if (kind == TopicKind::kImage) {
    topic.images.push_back({time_ns, message.place});
    if (!is_first) return;
    const ImageMessage image = read_image_message(reader, message.topic);
    topic.kind = kind_of_images(topic.name, image);
    topic.has_floats = image.encoding.starts_with("32f");
  } else if (kind == TopicKind::kCameraInfo) {
    topic.camera_info = read_camera_info(reader);
  } else if (kind == TopicKind::kImu) {
    const ImuMessage imu = read_imu_message(reader);
    if (imu.gyro) topic.gyro.push_back({time_ns, *imu.gyro});
    if (imu.accel) topic.accel.push_back({time_ns, *imu.accel});
  } else if (const std::optional<GpsFix> fix = read_fix_message(reader)) {
    topic.fixes.push_back({time_ns, *fix});
  }
}

/// Drivers with a topic for each half of an IMU leave the other half at zero.
void drop_if_all_zero(std::vector<StampedVector>& samples) {
  if (std::ranges::all_of(samples, [](const StampedVector& sample) { return sample.value.isZero(0); })) samples.clear();
}

}  // namespace

SensorTopics read_sensor_topics(const Bag& bag) {
  SensorTopics found;
  std::map<std::pair<std::string, std::string>, SensorTopic> topics;
  found.warnings = bag.scan([&](const BagMessage& message) {
    if (holds_transforms(message.topic)) found.transforms.add(message);
    add_sensor_message(
        message,
        topics.try_emplace({message.topic.name, message.topic.type}, SensorTopic{message.topic}).first->second);
  });
  for (auto& [key, topic] : topics) {
    drop_if_all_zero(topic.gyro);
    drop_if_all_zero(topic.accel);
    sort_dropping_repeated_times(topic.accel);
    topic.repeats = sort_dropping_repeated_times(topic.images) + sort_dropping_repeated_times(topic.gyro) +
                    sort_dropping_repeated_times(topic.fixes);
    found.topics.push_back(std::move(topic));
  }
  std::ranges::stable_sort(found.topics, natural_less, &SensorTopic::name);
  return found;
}

std::vector<TopicUse> topic_uses(std::span<const SensorTopic> topics) {
  std::vector<TopicUse> uses;
  for (const SensorTopic& topic : topics) uses.push_back({topic.name, topic.type, topic.count, {}});
  return uses;
}

}  // namespace cairn
