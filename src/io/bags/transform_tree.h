#pragma once

#include <map>

#include "io/bags/messages.h"

namespace cairn {

/// ROS's TF: each frame hangs on one parent, by a transform that is fixed or changes with time.
class TransformTree {
 public:
  void add(const BagMessage& message);

  /// Nothing unless the two are joined by transforms that never change.
  std::optional<Rigid3> fixed_transform(const std::string& to, const std::string& from) const;

  /// The poses of `child` in `parent`, at the times of the changing transform that comes most often. The others are
  /// interpolated. Nothing if the two are not joined.
  std::optional<std::vector<StampedPose>> poses(const std::string& parent, const std::string& child) const;

  /// "parent.child" of each transform that changes.
  std::vector<std::string> moving_links() const;

 private:
  struct Link {
    std::string parent;
    std::map<std::int64_t, Rigid3> parent_from_child;  ///< By time.
    bool moves = false;

    std::optional<Rigid3> at(std::int64_t time_ns) const;
  };
  /// The links from each of two frames up to where they meet.
  using Route = std::array<std::vector<const Link*>, 2>;

  std::optional<Route> route(const std::string& to, const std::string& from) const;
  static std::optional<Rigid3> along(const Route& route, std::int64_t time_ns);

  std::map<std::string, Link> links_;  ///< By the child's name.
};

}  // namespace cairn
