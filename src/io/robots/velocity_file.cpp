#include <fmt/ranges.h>

#include <map>
#include <utility>

#include "base/error.h"
#include "base/files.h"
#include "base/statistics.h"
#include "io/robots/robot_files.h"
#include "io/text/byte_reader.h"
#include "io/text/deflated.h"
#include "io/text/limits.h"
#include "io/text/npy.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

class NpzArrays {
 public:
  explicit NpzArrays(const std::filesystem::path& path) : path_(path) {
    const std::vector<std::string> names{"time_stamps.npy",
                                         "linear_velocity.npy",
                                         "rotational_velocity.npy",
                                         "angular_velocity.npy",
                                         "features.npy",
                                         "K.npy",
                                         "b.npy",
                                         "cam_T_imu.npy"};
    check_file_size(path, kMaxFileBytes);
    try {
      for (auto& [name, bytes] : zip_members(read_file(path), names))
        arrays_[name.substr(0, name.rfind('.'))] = parse_npy(std::exchange(bytes, {}));
    } catch (const CodecError& error) {
      throw InputError(path, error.what(), "Save it again with numpy.savez");
    }
  }

  bool has(const std::string& name) const { return arrays_.contains(name); }

  /// Without its axes of one entry, it has this shape; zero is any size.
  const std::vector<double>& values(const std::string& name, std::vector<std::size_t> shape) const {
    if (!has(name)) refuse("has no array called " + name);
    std::vector<std::size_t> own = arrays_.at(name).shape;
    if (own.size() != shape.size()) std::erase(own, 1);
    if (!std::ranges::equal(
            own, shape, [](std::size_t size, std::size_t wanted) { return wanted == 0 ? size > 0 : size == wanted; }))
      refuse(fmt::format("has {} in the shape ({})", name, fmt::join(arrays_.at(name).shape, ", ")));
    return arrays_.at(name).values;
  }

  const std::vector<double>& finite(const std::string& name, std::vector<std::size_t> shape,
                                    double limit = kFurthestRobotM) const {
    const std::vector<double>& all = values(name, std::move(shape));
    if (!std::ranges::all_of(all, [&](double value) { return std::abs(value) < limit; }))
      refuse("has an unusable number in " + name);
    return all;
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(path_, cause,
                     "Give time_stamps (T, in seconds), linear_velocity and rotational_velocity (3 x T), features (4 x "
                     "M x T), K, b and cam_T_imu");
  }

 private:
  const std::filesystem::path& path_;
  std::map<std::string, NpyArray> arrays_;
};

void read_stereo_rig(const NpzArrays& arrays, VelocityLog& log) {
  constexpr double kRoundingSlack = 0.01;
  const std::vector<double>& matrix = arrays.finite("K", {3, 3});
  log.focal_px = {matrix[0], matrix[4]};
  log.centre_px = {matrix[2], matrix[5]};
  log.baseline_m = arrays.finite("b", {})[0];
  if (log.focal_px.minCoeff() < 1 || log.baseline_m < 1e-4) arrays.refuse("has no positive focal length or baseline");
  const Eigen::Matrix4d mounting = Eigen::Matrix4d(arrays.finite("cam_T_imu", {4, 4}).data()).transpose();
  const Mat3 rotation = nearest_rotation(mounting.topLeftCorner<3, 3>());
  if (!((rotation - mounting.topLeftCorner<3, 3>()).norm() < kRoundingSlack))
    arrays.refuse("has no rotation in cam_T_imu");
  log.cam_from_body = {Quat(rotation).normalized(), mounting.topRightCorner<3, 1>()};
}

}  // namespace

VelocityLog read_velocity_log(const std::filesystem::path& npz, std::vector<std::string>& warnings) {
  const NpzArrays arrays(npz);
  VelocityLog log;
  read_stereo_rig(arrays, log);
  const std::vector<double>& times_s = arrays.finite("time_stamps", {0}, to_seconds(kLatestTimeNs) / 2);
  const std::size_t count = times_s.size();
  const std::vector<double>& linear = arrays.finite("linear_velocity", {3, count});
  const std::vector<double>& turning =
      arrays.finite(arrays.has("angular_velocity") ? "angular_velocity" : "rotational_velocity", {3, count});
  const std::vector<double>& features = arrays.values("features", {4, 0, count});
  const std::size_t plane = features.size() / 4;
  log.landmarks = static_cast<int>(plane / count);
  log.epochs.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    log.epochs[i].time_ns = to_nanoseconds(times_s[i]);
    for (int axis = 0; axis < 3; ++axis) {
      log.epochs[i].velocity[axis] = turning[axis * count + i];
      log.epochs[i].velocity[3 + axis] = linear[axis * count + i];
    }
  }
  std::vector<double> disparities;
  for (std::size_t i = 0; i < plane; ++i) {
    const Eigen::Array4d seen(features[i], features[plane + i], features[2 * plane + i], features[3 * plane + i]);
    if ((seen == -1).any() || !(seen.abs() < kMaxImageSidePx).all()) continue;
    log.epochs[i % count].pixels.push_back(
        {static_cast<int>(i / count), {(seen[0] + seen[2]) / 2, (seen[1] + seen[3]) / 2, seen[0] - seen[2]}});
    disparities.push_back(seen[0] - seen[2]);
  }
  if (median(std::move(disparities)) < 0)
    throw InputError(npz, "has the right image's columns first",
                     "Order each feature as left u, left v, right u, right v");
  if (!std::ranges::is_sorted(log.epochs, {}, &VelocityEpoch::time_ns))
    warnings.emplace_back("The clock steps back, so the epochs are put in its order.");
  std::ranges::stable_sort(log.epochs, {}, &VelocityEpoch::time_ns);
  return log;
}

}  // namespace cairn
