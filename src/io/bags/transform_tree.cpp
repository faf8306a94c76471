#include "io/bags/transform_tree.h"

#include <algorithm>

namespace cairn {

void TransformTree::add(const BagMessage& message) {
  const bool is_static = message.topic.name.ends_with("tf_static");
  for (const auto& [parent, child, pose] : read_transforms(message)) {
    Link& link = links_[child];
    if (link.parent_from_child.empty() || is_static) link = {parent.frame, {}, false};
    if (link.parent != parent.frame) continue;
    link.parent_from_child.emplace(parent.time_ns, pose);
    // ROS 1 also publishes what is fixed again and again.
    const Rigid3& first = link.parent_from_child.begin()->second;
    link.moves |= first.translation != pose.translation || first.rotation.coeffs() != pose.rotation.coeffs();
  }
}

std::optional<Rigid3> TransformTree::Link::at(std::int64_t time_ns) const {
  if (!moves) return parent_from_child.begin()->second;
  const auto after = parent_from_child.lower_bound(time_ns);
  if (after != parent_from_child.end() && after->first == time_ns) return after->second;
  if (after == parent_from_child.end() || after == parent_from_child.begin()) return std::nullopt;
  const auto& [before_ns, before] = *std::prev(after);
  const double share = 1.0 * (time_ns - before_ns) / (after->first - before_ns);
  return Rigid3{before.rotation.slerp(share, after->second.rotation),
                (1 - share) * before.translation + share * after->second.translation};
}

std::optional<TransformTree::Route> TransformTree::route(const std::string& to, const std::string& from) const {
  Route route;
  std::array roots{to, from};
  for (int side = 0; side < 2; ++side) {
    for (auto link = links_.find(roots[side]); link != links_.end(); link = links_.find(roots[side])) {
      if (route[side].size() == links_.size()) return std::nullopt;  // A circle.
      route[side].push_back(&link->second);
      roots[side] = link->second.parent;
    }
  }
  if (roots[0] != roots[1]) return std::nullopt;
  while (!route[0].empty() && !route[1].empty() && route[0].back() == route[1].back()) {
    for (auto& links : route) links.pop_back();
  }
  return route;
}

std::optional<Rigid3> TransformTree::along(const Route& route, std::int64_t time_ns) {
  std::array<Rigid3, 2> top_from_end;
  for (int side = 0; side < 2; ++side) {
    for (const Link* link : route[side]) {
      const std::optional<Rigid3> step = link->at(time_ns);
      if (!step) return std::nullopt;
      top_from_end[side] = *step * top_from_end[side];
    }
  }
  return top_from_end[0].inverse() * top_from_end[1];
}

std::optional<Rigid3> TransformTree::fixed_transform(const std::string& to, const std::string& from) const {
  const std::optional<Route> found = route(to, from);
  if (!found || std::ranges::any_of((*found)[0], &Link::moves) || std::ranges::any_of((*found)[1], &Link::moves))
    return std::nullopt;
  return along(*found, 0);
}

std::optional<std::vector<StampedPose>> TransformTree::poses(const std::string& parent,
                                                             const std::string& child) const {
  const std::optional<Route> found = route(parent, child);
  if (!found || parent == child) return std::nullopt;
  std::vector<const Link*> links = (*found)[1];
  links.insert(links.end(), (*found)[0].begin(), (*found)[0].end());
  const Link* fastest = std::ranges::max(
      links, {}, [](const Link* link) { return std::pair(link->moves, link->parent_from_child.size()); });
  std::vector<StampedPose> poses;
  for (const auto& [time_ns, own] : fastest->parent_from_child) {
    if (const std::optional<Rigid3> pose = along(*found, time_ns)) poses.push_back({time_ns, *pose});
  }
  return poses;
}

std::vector<std::string> TransformTree::moving_links() const {
  std::vector<std::string> names;
  for (const auto& [child, link] : links_) {
    if (link.moves) names.push_back(link.parent + "." + child);
  }
  return names;
}

}  // namespace cairn
