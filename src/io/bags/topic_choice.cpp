#include "io/bags/topic_choice.h"

#include <fmt/ranges.h>

#include "base/error.h"
#include "io/text/text.h"

namespace cairn {
namespace {

using Topics = std::vector<const SensorTopic*>;

/// Without slashes at its start, and without the way that it is transported.
std::string plain_topic_name(const SensorTopic& topic) {
  std::string name = topic.name;
  name.erase(0, name.find_first_not_of('/'));
  for (const std::string_view transport : {"/compressed", "/compressedDepth"}) {
    if (name.ends_with(transport)) name.resize(name.size() - transport.size());
  }
  return name;
}

std::string topic_namespace(const SensorTopic& topic) {
  const std::string name = plain_topic_name(topic);
  return name.substr(0, name.rfind('/') + 1);
}

/// Equal for the cameras of one rig: cam0 and cam1, or left and right.
std::string rig_pattern(const SensorTopic* topic) {
  std::string name = replace_all(to_lower(plain_topic_name(*topic)), "right", "left");
  std::erase_if(name, [](char letter) { return letter >= '0' && letter <= '9'; });
  return name;
}

/// image_proc and image_transport publish one camera's images in several forms, side by side. The plainest stays.
Topics one_form_of_each(Topics topics) {
  const auto camera_of = [](const SensorTopic* topic) {
    std::string name = plain_topic_name(*topic);
    for (const char* form : {"_raw", "_rect", "_color", "_mono"}) {
      if (const std::size_t at = name.find(form, topic_namespace(*topic).size()); at != std::string::npos)
        name.erase(at, std::strlen(form));
    }
    return name;
  };
  const auto rank = [](const SensorTopic* topic) {
    return std::tuple(is_rectified(*topic), topic->type != "sensor_msgs/Image", topic);
  };
  const Topics all = topics;
  std::erase_if(topics, [&](const SensorTopic* topic) {
    return std::ranges::any_of(all, [&](const SensorTopic* other) {
      return camera_of(other) == camera_of(topic) && rank(other) < rank(topic);
    });
  });
  return topics;
}

class TopicChooser {
 public:
  TopicChooser(const std::filesystem::path& bag, std::span<const SensorTopic> topics,
               const std::vector<std::string>& names)
      : bag_(bag), topics_(topics) {
    for (const std::string& name : names) {
      const auto found = std::ranges::find_if(topics, [&](const SensorTopic& topic) {
        return topic.name == name || topic.name == "/" + name || "/" + topic.name == name;
      });
      if (found == topics.end()) refuse("has no topic " + name);
      if (!is_sensor(*found)) refuse(fmt::format("has {} on {}, which is no sensor's data", found->type, name));
      if (std::ranges::count(named_, &*found) == 0) named_.push_back(&*found);
    }
  }

  Topics cameras() const {
    const auto is_image = [](const SensorTopic& topic) { return topic.kind == SensorTopic::Kind::kImage; };
    if (Topics chosen = named(is_image); !chosen.empty()) return chosen;
    Topics found = one_form_of_each(all(is_image));
    if (found.empty()) refuse("has no topic of images");
    if (std::ranges::count(found, rig_pattern(found[0]), rig_pattern) != std::ssize(found))
      refuse("has several cameras that are not named as one rig's");
    return found;
  }

  /// Beside a rig's own stereo, depth counts only if it is named.
  const SensorTopic* depth(const Topics& cameras) const {
    const auto is_depth = [](const SensorTopic& topic) { return topic.kind == SensorTopic::Kind::kDepth; };
    if (const Topics chosen = named(is_depth); !chosen.empty() || cameras.size() > 1) return only(chosen, "depth");
    Topics found = one_form_of_each(all(is_depth));
    const auto lies_apart = [&](const SensorTopic* topic) { return topic->frame != cameras[0]->frame; };
    if (!std::ranges::all_of(found, lies_apart)) std::erase_if(found, lies_apart);
    return only(found, "depth");
  }

  template <typename Sample>
  const SensorTopic* source_of(std::vector<Sample> SensorTopic::*samples, const char* what) const {
    const auto has_them = [&](const SensorTopic& topic) { return !(topic.*samples).empty(); };
    const Topics chosen = named(has_them);
    return only(chosen.empty() ? all(has_them) : chosen, what);
  }

 private:
  static bool is_sensor(const SensorTopic& topic) {
    return topic.kind != SensorTopic::Kind::kOther && topic.kind != SensorTopic::Kind::kCameraInfo;
  }

  Topics all(const std::function<bool(const SensorTopic&)>& is_wanted) const {
    Topics found;
    for (const SensorTopic& topic : topics_) {
      if (is_wanted(topic)) found.push_back(&topic);
    }
    return found;
  }

  Topics named(const std::function<bool(const SensorTopic&)>& is_wanted) const {
    Topics found = named_;
    std::erase_if(found, [&](const SensorTopic* topic) { return !is_wanted(*topic); });
    return found;
  }

  const SensorTopic* only(const Topics& found, const char* what) const {
    if (found.size() > 1) refuse(fmt::format("has several topics of {}", what));
    return found.empty() ? nullptr : found[0];
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    const bool has_camera = std::ranges::count(topics_, SensorTopic::Kind::kImage, &SensorTopic::kind) > 0;
    std::vector<std::string> entries;
    for (const SensorTopic* topic : all([&](const SensorTopic& each) { return !has_camera || is_sensor(each); }))
      entries.push_back(fmt::format("{} ({}, {} messages)", topic->name, topic->type, topic->count));
    throw TopicChoiceError(
        {bag_, cause,
         fmt::format("{} {}", has_camera ? "Choose with --topics among" : "Give a bag with images. This one has",
                     entries.empty() ? "no messages" : fmt::format("{}", fmt::join(entries, ", ")))},
        topic_uses(topics_));
  }

  const std::filesystem::path& bag_;
  std::span<const SensorTopic> topics_;
  Topics named_;
};

}  // namespace

TopicChoice choose_topics(const std::filesystem::path& bag, std::span<const SensorTopic> topics,
                          const TopicWishes& wishes) {
  const TopicChooser chooser(bag, topics, wishes.names);
  TopicChoice choice{chooser.cameras()};
  if (!wishes.second_camera) choice.cameras.resize(1);
  if (wishes.depth) choice.depth = chooser.depth(choice.cameras);
  if (wishes.imu) choice.gyro = chooser.source_of(&SensorTopic::gyro, "IMU samples");
  if (choice.gyro != nullptr)
    choice.accel = choice.gyro->accel.empty() ? chooser.source_of(&SensorTopic::accel, "IMU samples") : choice.gyro;
  choice.gps = chooser.source_of(&SensorTopic::fixes, "GPS fixes");
  return choice;
}

const CameraInfo* camera_info_of(const SensorTopic& images, std::span<const SensorTopic> topics) {
  const CameraInfo* best = nullptr;
  int best_score = 0;
  for (const SensorTopic& topic : topics) {
    const int score = (topic_namespace(topic) == topic_namespace(images) ? 2 : 0) +
                      (!topic.frame.empty() && topic.frame == images.frame ? 1 : 0);
    if (!topic.camera_info || score < best_score || score == 0) continue;
    best = score > best_score ? &*topic.camera_info : nullptr;  // Of two that are as likely, neither is taken.
    best_score = score;
  }
  return best;
}

bool is_rectified(const SensorTopic& images) {
  const std::string name = to_lower(images.name);
  return name.find("_rect") != std::string::npos || name.find("/rect") != std::string::npos;
}

}  // namespace cairn
