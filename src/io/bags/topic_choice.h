#pragma once

#include <span>

#include "base/error.h"
#include "io/bags/sensor_topics.h"

namespace cairn {

/// What a run is to use, if it is there.
struct TopicWishes {
  std::vector<std::string> names;  ///< Cameras in the order of the rig. A kind that is not named is looked for.
  bool second_camera = true;
  bool depth = true;
  bool imu = true;
};

/// Each is null if there is none.
struct TopicChoice {
  std::vector<const SensorTopic*> cameras;
  const SensorTopic* depth = nullptr;
  const SensorTopic* gyro = nullptr;
  const SensorTopic* accel = nullptr;
  const SensorTopic* gps = nullptr;
};

/// A bag that can be read, but whose topics leave no clear choice.
class TopicChoiceError : public InputError {
 public:
  TopicChoiceError(const InputError& error, std::vector<TopicUse> all) : InputError(error), topics(std::move(all)) {}

  std::vector<TopicUse> topics;
};

/// Throws TopicChoiceError, listing what there is, unless the choice is clear and has a camera.
TopicChoice choose_topics(const std::filesystem::path& bag, std::span<const SensorTopic> topics,
                          const TopicWishes& wishes);

/// The camera_info beside a topic of images, or else the one of its frame; or null.
const CameraInfo* camera_info_of(const SensorTopic& images, std::span<const SensorTopic> topics);

/// Whether its name says that the lens has been corrected, as in image_rect.
bool is_rectified(const SensorTopic& images);

}  // namespace cairn
