#include "io/bags/bag_trajectory.h"

#include <fmt/ranges.h>

#include "base/files.h"
#include "io/bags/bag.h"
#include "io/bags/transform_tree.h"

namespace cairn {
namespace {

class BagPoses {
 public:
  /// `transforms_topic` is the one with the changing transforms.
  BagPoses(const Bag& bag, const std::string& transforms_topic, std::vector<std::string>& warnings) : bag_(bag) {
    warnings = bag.scan([&](const BagMessage& message) {
      const std::string name = with_slash(message.topic.name);
      if (holds_transforms(message.topic) && (name == transforms_topic || name.ends_with("tf_static")))
        tree_.add(message);
      if (!holds_poses(message.topic)) return;
      const std::vector<StampedPose> poses = read_poses(message);
      Trajectory& trajectory = topics_[name];
      trajectory.has_rotations = !message.topic.type.ends_with("PointStamped");
      if (message.topic.type.ends_with("Path") && !poses.empty()) trajectory.poses.clear();
      trajectory.poses.insert(trajectory.poses.end(), poses.begin(), poses.end());
    });
  }

  static std::string with_slash(const std::string& name) { return name.starts_with('/') ? name : "/" + name; }

  Trajectory of_topic(const std::string& name) const {
    const auto found = topics_.find(with_slash(name));
    if (found == topics_.end()) refuse("has no poses on " + name);
    return found->second;
  }

  /// Names of frames may have dots too.
  Trajectory of_link(const std::string& link) const {
    for (std::size_t dot = link.find('.'); dot != std::string::npos; dot = link.find('.', dot + 1)) {
      const auto frame = [](const std::string& name) { return with_slash(name).substr(1); };
      if (auto poses = tree_.poses(frame(link.substr(0, dot)), frame(link.substr(dot + 1))))
        return {std::move(*poses), {}};
    }
    refuse("has no transforms that join " + link);
  }

  Trajectory only_one() const {
    const std::vector<std::string> links = tree_.moving_links();
    if (topics_.size() + links.size() != 1) refuse("does not hold just one trajectory");
    return links.empty() ? topics_.begin()->second : of_link(links[0]);
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    std::vector<std::string> choices;
    choices.reserve(topics_.size());
    for (const auto& [name, poses] : topics_) choices.push_back(":" + name);
    for (const std::string& link : tree_.moving_links()) choices.push_back(":/tf:" + link);
    if (choices.empty())
      throw InputError(bag_.path(), "holds no poses, odometry, paths or moving transforms", "Give a bag that does");
    throw InputError(bag_.path(), cause,
                     fmt::format("Add one of these to the bag's path: {}", fmt::join(choices, " ")));
  }

  const Bag& bag_;
  TransformTree tree_;
  std::map<std::string, Trajectory> topics_;
};

}  // namespace

std::optional<Trajectory> read_bag_trajectory(const std::filesystem::path& address,
                                              std::vector<std::string>& warnings) {
  const std::string& text = address.native();
  std::size_t end = text.size();
  while (end != std::string::npos && end > 0 && !is_present(text.substr(0, end))) end = text.rfind(':', end - 1);
  if (end == std::string::npos || end == 0) return std::nullopt;
  std::vector<std::filesystem::path> files = bag_files_at(text.substr(0, end));
  if (files.empty()) return std::nullopt;
  const Bag bag(std::move(files));
  const std::string choice = text.substr(std::min(end + 1, text.size()));
  const std::size_t colon = choice.find(':');
  const BagPoses poses(bag, colon == std::string::npos ? "/tf" : BagPoses::with_slash(choice.substr(0, colon)),
                       warnings);
  if (choice.empty()) return poses.only_one();
  return colon == std::string::npos ? poses.of_topic(choice) : poses.of_link(choice.substr(colon + 1));
}

}  // namespace cairn
