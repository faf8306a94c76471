#include "tests/support/robot_logs.h"

#include <fmt/ranges.h>

#include "base/random.h"
#include "base/statistics.h"
#include "scene/trajectory.h"

namespace cairn {
namespace {

using Wall = std::array<Vec2, 2>;

void add_box(std::vector<Wall>& walls, const Vec2& low, const Vec2& high) {
  const std::array corners{low, Vec2(high.x(), low.y()), high, Vec2(low.x(), high.y())};
  for (int i = 0; i < 4; ++i) walls.push_back({corners[i], corners[(i + 1) % 4]});
}

std::vector<Wall> ring_of_corridors(Random& random) {
  std::vector<Wall> walls;
  add_box(walls, {-12, -8}, {12, 8});
  add_box(walls, {-7.5, -3.5}, {7.5, 3.5});
  for (int i = 0; i < 40; ++i) {
    const double side = i % 4 < 2 ? 1 : -1;
    const Vec2 middle = i % 2 == 0 ? Vec2(random.uniform(-12, 12), 8 * side) : Vec2(12 * side, random.uniform(-8, 8));
    const double half_m = random.uniform(0.2, 0.7);
    add_box(walls, middle.array() - half_m, middle.array() + half_m);
  }
  return walls;
}

/// On a rounded rectangle between those walls.
Rigid2 pose_on_ring(double scan) {
  const auto place = [](double at) {
    const Vec2 round(std::cos(at / 70), std::sin(at / 70));
    return Vec2(Vec2(9.7, 5.7).cwiseProduct(round) / std::pow(round.array().pow(6).sum(), 1.0 / 6));
  };
  const Vec2 ahead = place(scan + 0.01) - place(scan);
  return {place(scan), std::atan2(ahead.y(), ahead.x()) + 0.5 * std::sin(scan / 3)};
}

double range_to(const std::vector<Wall>& walls, const Rigid2& beam) {
  double nearest = 30;
  const Vec2 direction = beam.rotation().col(0);
  for (const auto& [from, to] : walls) {
    const Vec2 along = (Mat2() << direction, from - to).finished().inverse() * (from - beam.translation);
    if (along[0] > 0 && along[1] >= 0 && along[1] <= 1) nearest = std::min(nearest, along[0]);
  }
  return nearest < 30 ? nearest : 0;
}

Vec3 drawn_noise(Random& random, const Vec3& sigmas) {
  Vec3 noise;
  for (int i = 0; i < 3; ++i) noise[i] = random.normal(sigmas[i]);
  return noise;
}

template <typename Number>
std::string little_bytes(Number value) {
  return {reinterpret_cast<const char*>(&value), sizeof(value)};
}

std::uint32_t zip_checksum(const std::string& bytes) {
  std::uint32_t sum = ~0U;
  for (const unsigned char byte : bytes) {
    sum ^= byte;
    for (int bit = 0; bit < 8; ++bit) sum = sum >> 1 ^ (0xedb88320U * (sum & 1));
  }
  return ~sum;
}

struct NpzWriter {
  void add(const std::string& stem, const std::string& shape, const std::vector<double>& values) {
    const std::string name = stem + ".npy";
    const std::string header = "{'descr': '<f8', 'fortran_order': False, 'shape': (" + shape + "), }\n";
    std::string bytes = std::string("\x93NUMPY\1\0", 8) + little_bytes<std::uint16_t>(header.size()) + header;
    for (const double value : values) bytes += little_bytes(value);
    const std::string fields = std::string(10, '\0') + little_bytes(zip_checksum(bytes)) +
                               little_bytes<std::uint32_t>(bytes.size()) + little_bytes<std::uint32_t>(bytes.size()) +
                               little_bytes<std::uint32_t>(name.size());
    list += "PK\1\2" + std::string(2, '\0') + fields + std::string(10, '\0') +
            little_bytes<std::uint32_t>(members.size()) + name;
    members += "PK\3\4" + fields + name + bytes;
  }

  std::string members;
  std::string list;
};

}  // namespace

SimulatedLog<LaserLog, Rigid2> simulated_scans(const LaserSimulation& options) {
  constexpr int kBeams = 180;
  Random random(options.seed);
  std::vector<Wall> walls;
  options.is_bare_corridor ? add_box(walls, {-100, -1}, {100, 1}) : void(walls = ring_of_corridors(random));
  const auto pose_at = [&](double scan) {
    return options.is_bare_corridor ? Rigid2{{0.1 * scan, 0.2 * std::sin(scan / 20)}} : pose_on_ring(scan);
  };
  SimulatedLog<LaserLog, Rigid2> simulated;
  Rigid2 odometry{{3, 4}, 1};
  for (int i = 0; i < (options.is_bare_corridor ? 200 : 600); ++i) {
    const Rigid2 step = pose_at(i - 1).inverse() * pose_at(i);
    odometry = odometry * step.stepped(drawn_noise(random, {0.002, 0.002, 0.003}) +
                                       Vec3(0, 0, options.turn_bias_rad_per_m * step.translation.norm()));
    LaserScan scan{(1000 + i) * kNsPerSecond / 5, -std::numbers::pi / 2, std::numbers::pi / kBeams, {}, 0, odometry};
    for (int beam = 0; beam < kBeams; ++beam) {
      const Rigid2 laser = pose_at(i + options.sweep_share * (beam / (kBeams - 1.0) - 0.5));
      const double range_m = range_to(walls, laser.stepped({0, 0, scan.first_angle_rad + beam * scan.angle_step_rad}));
      scan.ranges_m.push_back(static_cast<float>(range_m > 0 ? range_m + random.normal(0.01) : 0));
    }
    simulated.log.scans.push_back(std::move(scan));
    simulated.truth.push_back(pose_at(0).inverse() * pose_at(i));
  }
  return simulated;
}

std::string carmen_text_of(const LaserLog& log) {
  std::string text = "# A log\nPARAM robot_frontlaser_offset 0.0 nohost 0\n";
  for (LaserScan scan : log.scans) {
    std::ranges::replace(scan.ranges_m, 0.0F, 81.83F);
    const Vec3 pose = scan.odometry.value_or(Rigid2{}).vector();
    text += fmt::format("FLASER {} {:.3f} {:.6f} 0 0 0 {:.6f} nohost 0\n", scan.ranges_m.size(),
                        fmt::join(scan.ranges_m, " "), fmt::join(pose.data(), pose.data() + 3, " "),
                        to_seconds(scan.time_ns));
  }
  return text;
}

SimulatedLog<SightingLog, Rigid2> simulated_sightings(std::uint64_t seed, bool has_ids, double wild_share) {
  constexpr int kLandmarks = 60;
  constexpr double kStepM = 0.5;
  constexpr double kTurnRad = kStepM / 15;
  Random random(seed);
  SimulatedLog<SightingLog, Rigid2> simulated;
  std::vector<Vec2> landmarks;
  for (int i = 0; i < kLandmarks; ++i) {
    const double radius_m = i % 2 == 0 ? random.uniform(8, 13) : random.uniform(17, 22);
    landmarks.push_back(Rigid2{{0, 15}, 2 * std::numbers::pi * i / kLandmarks} * Vec2(radius_m, 0));
    if (has_ids) simulated.log.ids.push_back(100 + i);
  }
  Rigid2 pose;
  for (int i = 0; i < 380; ++i) {
    const Rigid2 step{{kStepM, 0}, kTurnRad * (1 + std::sin(i / 4.0))};
    if (i > 0) pose = pose * step;
    const Vec3 sigmas = std::sqrt(kStepM) * Vec3(0.03, 0.03, 0.01);
    SightingEpoch epoch{
        i * kNsPerSecond / 2, {step.stepped(drawn_noise(random, sigmas)), 0.5, kStepM, step.angle_rad}, {}};
    for (int landmark = 0; landmark < kLandmarks; ++landmark) {
      const Vec2 offset = pose.inverse() * landmarks[landmark];
      if (offset.norm() > 9 || offset.x() < 0) continue;
      RangeBearing sighting{offset.norm(), std::atan2(offset.y(), offset.x()), has_ids ? landmark : kNone};
      sighting.range_m += random.uniform() < wild_share ? random.uniform(2, 6) : random.normal(kTrueRangeSigmaM);
      sighting.bearing_rad += random.normal(to_radians(kTrueBearingSigmaDeg));
      epoch.sightings.push_back(sighting);
    }
    simulated.log.epochs.push_back(std::move(epoch));
    simulated.truth.push_back(pose);
  }
  return simulated;
}

SimulatedLog<VelocityLog, Rigid3> simulated_velocities(std::uint64_t seed, int epochs) {
  constexpr double kStepS = 0.1;
  constexpr int kNewPoints = 3;
  Random random(seed);
  SimulatedLog<VelocityLog, Rigid3> simulated;
  VelocityLog& log = simulated.log = {{}, kNewPoints * epochs, {700, 700}, {600, 180}, 0.5, {}};
  log.cam_from_body = {Quat((Mat3() << 0, -1, 0, 0, 0, -1, 1, 0, 0).finished()), {0.3, 0.2, -1}};
  const Vec3 turn(0, 0.02, 0.15);
  const Vec3 ahead(6, 0, 0);
  const Rigid3 step{so3_exp(kStepS * turn), so3_right_jacobian(-kStepS * turn) * kStepS * ahead};
  Rigid3 world_from_cam;
  std::vector<Vec3> points;
  for (int i = 0; i < epochs; ++i) {
    for (int k = 0; k < kNewPoints; ++k)
      points.push_back(world_from_cam * Vec3(Vec3(0, 0, 18) + drawn_noise(random, {5, 1.5, 4})));
    VelocityEpoch& epoch = log.epochs.emplace_back();
    epoch.time_ns = to_nanoseconds(i * kStepS);
    epoch.velocity.head<3>() = turn + drawn_noise(random, Vec3::Constant(0.03));
    epoch.velocity.tail<3>() = ahead + drawn_noise(random, Vec3::Constant(0.3));
    for (int landmark = 0; landmark < count_of(points); ++landmark) {
      const Vec3 point = world_from_cam.inverse() * points[landmark];
      const Vec3 pixel = Vec3(point.x() - 0.25, point.y(), 0.5) * 700 / point.z() + Vec3(600, 180, 0);
      if (point.z() > 3 && pixel.x() > 60 && pixel.x() < 1100 && pixel.y() > 2 && pixel.y() < 360)
        epoch.pixels.push_back({landmark, pixel + drawn_noise(random, 0.5 * Vec3(0.5, 0.5, 2).cwiseSqrt())});
    }
    simulated.truth.push_back(world_from_cam);
    world_from_cam = world_from_cam * log.cam_from_body * step * log.cam_from_body.inverse();
  }
  return simulated;
}

std::string npz_of(const VelocityLog& log) {
  const std::size_t count = log.epochs.size();
  const std::size_t plane = log.landmarks * count;
  std::vector<double> times;
  std::vector<double> velocities(6 * count);
  std::vector<double> features(4 * plane, -1);
  for (std::size_t i = 0; i < count; ++i) {
    times.push_back(to_seconds(log.epochs[i].time_ns));
    for (int axis = 0; axis < 6; ++axis) velocities[axis * count + i] = log.epochs[i].velocity[axis];
    for (const auto& [landmark, pixel] : log.epochs[i].pixels) {
      const std::array seen{pixel.x() + pixel.z() / 2, pixel.y(), pixel.x() - pixel.z() / 2, pixel.y()};
      for (int k = 0; k < 4; ++k) features[k * plane + landmark * count + i] = seen[k];
    }
  }
  const Eigen::Matrix4d mounting =
      Eigen::Isometry3d(Eigen::Translation3d(log.cam_from_body.translation) * log.cam_from_body.rotation)
          .matrix()
          .transpose();
  const auto middle = velocities.begin() + std::ssize(velocities) / 2;
  NpzWriter file;
  file.add("time_stamps", fmt::format("1, {}", count), times);
  file.add("rotational_velocity", fmt::format("3, {}", count), {velocities.begin(), middle});
  file.add("linear_velocity", fmt::format("3, {}", count), {middle, velocities.end()});
  file.add("features", fmt::format("4, {}, {}", log.landmarks, count), features);
  file.add("K", "3, 3", {log.focal_px.x(), 0, log.centre_px.x(), 0, log.focal_px.y(), log.centre_px.y(), 0, 0, 1});
  file.add("b", "", {log.baseline_m});
  file.add("cam_T_imu", "4, 4", {mounting.data(), mounting.data() + 16});
  return file.members + file.list + "PK\5\6" + std::string(8, '\0') + little_bytes<std::uint32_t>(file.list.size()) +
         little_bytes<std::uint32_t>(file.members.size()) + std::string(2, '\0');
}

}  // namespace cairn
