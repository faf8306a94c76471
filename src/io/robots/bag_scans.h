#pragma once

#include "io/bags/bag.h"
#include "io/bags/sensor_topics.h"
#include "scene/robot_log.h"

namespace cairn {

/// Whether a run on this bag is a laser's: it has scans, and they are named or there are no images.
bool wants_scans(const SensorTopics& found, const std::vector<std::string>& named);

/// The scans of one LaserScan topic, with odometry from a named topic, else from TF, else from the only such topic.
/// Marks the topics' uses. Throws InputError.
LaserLog read_bag_scans(const Bag& bag, const SensorTopics& found, const std::vector<std::string>& named,
                        std::vector<TopicUse>& uses, std::vector<std::string>& warnings);

}  // namespace cairn
