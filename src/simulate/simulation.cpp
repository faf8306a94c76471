#include "simulate/simulation.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "base/error.h"
#include "base/statistics.h"
#include "scene/shutter.h"
#include "simulate/motion.h"
#include "simulate/rigs.h"

namespace cairn {
namespace {

constexpr double kUsualFrameRateHz = 20;
constexpr int kUsualPhotoCount = 12;

/// Layouts whose real recordings carry Unix times get such times too, too large for a double to hold to the nanosecond.
std::int64_t first_stamp_ns(SimulatedLayout layout) {
  const bool has_unix_times = layout == SimulatedLayout::kEuroc || layout == SimulatedLayout::kTumRgbd;
  return has_unix_times ? 1'600'000'000 * kNsPerSecond : 0;
}

/// 21 bits an axis.
std::uint64_t surface_cell(const Vec3& point, double spacing_m) {
  constexpr double kMiddleCell = (1 << 20) + 0.37;  // The fraction keeps walls off the cells' borders.
  std::uint64_t key = 0;
  for (int axis = 0; axis < 3; ++axis)
    key = key << 21 | static_cast<std::int64_t>(point[axis] / spacing_m + kMiddleCell);
  return key;
}

}  // namespace

Simulation::Simulation(const SimulationOptions& options)
    : options_(options), start_ns_(first_stamp_ns(chosen_layout(options))) {
  check_simulation_options(options);
  const StagedScene scene = make_scene(options.scene, options.scene_seed, options.trouble.cars);
  world_ = scene.world;
  for (Body& body : world_.bodies) {
    for (Face& face : body.faces) face.texture = options.trouble.plain ? face.texture->plain() : face.texture;
  }
  world_from_rig_ = make_motion(scene, options.motion);
  const Rigid3 rig_from_imu = options.imu ? options.imu->rig_from_imu : Rigid3{};
  world_from_imu_ = [rig = world_from_rig_, rig_from_imu](double time_s) { return rig(time_s) * rig_from_imu; };
  cameras_ = make_rig(options.rig, scene.baseline_m);
  renderers_.resize(cameras_.size());

  const bool is_photos = chosen_layout(options) == SimulatedLayout::kPhotos;
  frame_rate_hz_ = options.frame_rate_hz.value_or(is_photos ? 1 : kUsualFrameRateHz);
  const int natural_count = static_cast<int>(std::lround(natural_duration_s(scene, options.motion) * frame_rate_hz_));
  choose_frames(options.frames > 0 ? options.frames : is_photos ? kUsualPhotoCount : std::max(1, natural_count));
  check_path_is_clear();
  if (options.imu) {
    inertial_ = simulate_imu(world_from_imu_, *options.imu, start_ns_, elapsed_s(frame_count() - 1),
                             chance(Chance::kImu, 0).next());
  }
}

Random Simulation::chance(Chance use, std::uint64_t index) const {
  return Random(Random(options_.seed, static_cast<int>(use)).next(), index);
}

void Simulation::choose_frames(int count) {
  for (int i = 0; i < count; ++i) {
    if (i > 0 && chance(Chance::kDrop, i).uniform() < options_.trouble.dropped_share) continue;
    // Whole microseconds, which every layout stores exactly.
    const std::int64_t elapsed_ns = std::llround(i / frame_rate_hz_ * 1e6) * 1000;
    trajectory_.poses.push_back({start_ns_ + elapsed_ns, world_from_rig_(to_seconds(elapsed_ns))});
  }
}

void Simulation::check_path_is_clear() const {
  if (options_.motion.kind != SimulatedMotion::kConstantVelocity) return;  // The others stay within their scenes.
  const Vec3 start = world_from_rig_(0).translation;
  const Vec3 travel = trajectory_.poses.back().world_from_cam.translation - start;
  const auto obstacle = World{{world_.bodies.front()}}.cast(start, travel.normalized(), 0);
  if (!obstacle || obstacle->distance_m > travel.norm()) return;
  throw InputError(
      fmt::format("the path is {:.1f} m long, but meets a wall after {:.1f} m. Use fewer frames or a lower speed.",
                  travel.norm(), obstacle->distance_m));
}

double Simulation::elapsed_s(int frame) const { return to_seconds(trajectory_.poses.at(frame).time_ns - start_ns_); }

Viewpoint Simulation::viewpoint(double time_s, int camera) const {
  return {world_from_rig_(time_s) * cameras_.at(camera).cam_from_rig.inverse(), time_s};
}

Rigid3 Simulation::world_from_cam(int frame, int camera) const {
  return trajectory_.poses.at(frame).world_from_cam * cameras_.at(camera).cam_from_rig.inverse();
}

TrueImuState Simulation::state(int frame) const {
  TrueImuState state = imu_state_on(world_from_imu_, elapsed_s(frame));
  state.time_ns = trajectory_.poses[frame].time_ns;
  const auto sample = std::ranges::lower_bound(inertial_.states, state.time_ns, {}, &TrueImuState::time_ns);
  if (sample != inertial_.states.end()) {
    state.gyro_bias = sample->gyro_bias;
    state.accel_bias = sample->accel_bias;
  }
  return state;
}

const Renderer& Simulation::renderer(int camera) const {
  LazyRenderer& lazy = renderers_.at(camera);
  std::call_once(lazy.once, [&] { lazy.renderer = std::make_unique<Renderer>(cameras_[camera].intrinsics); });
  return *lazy.renderer;
}

std::vector<Viewpoint> Simulation::exposure(double time_s, int camera) const {
  constexpr double kNearSurfaceM = 2;
  constexpr double kPxPerView = 1.5;
  constexpr int kMostViews = 16;
  const auto during = [&](double share) {
    return viewpoint(time_s + (share - 0.5) * options_.trouble.exposure_s, camera);
  };
  const Rigid3 moved = during(0).world_from_cam.inverse() * during(1).world_from_cam;
  const double sweep_rad = so3_log(moved.rotation).norm() + moved.translation.norm() / kNearSurfaceM;
  const double views = std::ceil(sweep_rad * cameras_[camera].intrinsics.focal() / kPxPerView);
  std::vector<Viewpoint> viewpoints(static_cast<int>(std::clamp<double>(views, 1, kMostViews)));
  for (int i = 0; i < count_of(viewpoints); ++i) viewpoints[i] = during((i + 0.5) / count_of(viewpoints));
  return viewpoints;
}

bool Simulation::is_blacked_out(int frame) const {
  return std::ranges::any_of(options_.trouble.blackouts,
                             [&](const TimeSpan& span) { return span.contains(elapsed_s(frame)); });
}

ColourImage Simulation::colour(int frame, int camera) const {
  const TroubleOptions& trouble = options_.trouble;
  const auto second = static_cast<std::uint64_t>(elapsed_s(frame));
  const double stops = trouble.exposure_jumps * chance(Chance::kExposure, second).uniform(-1, 1);
  const SensorResponse response{
      is_blacked_out(frame) ? 0 : static_cast<float>(std::exp2(stops)), static_cast<float>(trouble.noise_levels),
      static_cast<std::uint32_t>(chance(Chance::kPixels, frame * cameras_.size() + camera).next())};
  if (trouble.readout_s == 0) return renderer(camera).colour(world_, exposure(elapsed_s(frame), camera), response);
  const auto exposure_of_row = [&](int row) {
    return exposure(
        elapsed_s(frame) + trouble.readout_s * readout_shares(cameras_[camera].intrinsics, Vec2(0, row)).y(), camera);
  };
  return renderer(camera).rolling_colour(world_, exposure_of_row, response);
}

GreyImage Simulation::grey(int frame, int camera) const {
  const ColourImage source = colour(frame, camera);
  GreyImage image(source.width, source.height);
  std::ranges::transform(source.pixels, image.pixels.begin(), [](const Rgb& rgb) {
    return static_cast<std::uint8_t>((77 * rgb[0] + 150 * rgb[1] + 29 * rgb[2] + 128) >> 8);  // BT.601
  });
  return image;
}

FloatImage Simulation::depth(int frame) const {
  const Renderer& first = renderer(0);
  FloatImage image = first.distances(world_, viewpoint(elapsed_s(frame), 0));
  const float lit = is_blacked_out(frame) ? 0 : 1;
  const double noise_m = options_.trouble.depth_noise_m;
  Random random = chance(Chance::kDepth, frame);
  for (int y = 0; y < image.height; ++y) {
    for (int x = 0; x < image.width; ++x) {
      const double exact = lit * image.at(x, y) * std::max(0.0F, first.ray(x, y).z());
      image.at(x, y) =
          static_cast<float>(noise_m > 0 ? std::max(0.0, exact + random.normal(noise_m * square(exact))) : exact);
    }
  }
  return image;
}

std::optional<SurfaceHit> Simulation::hit(int frame, int camera, const Vec2& pixel) const {
  const Rigid3 pose = world_from_cam(frame, camera);
  return world_.cast(pose.translation, pose.rotation * cameras_[camera].intrinsics.bearing(pixel), elapsed_s(frame));
}

std::optional<Vec2> Simulation::observe(int frame, int camera, const Vec3& point) const {
  constexpr double kSameSurfaceM = 1e-6;
  const Rigid3 pose = world_from_cam(frame, camera);
  const Camera& intrinsics = cameras_[camera].intrinsics;
  std::optional<Vec2> pixel = intrinsics.project(pose.inverse() * point);
  if (!pixel || !intrinsics.contains(*pixel)) return std::nullopt;
  const Vec3 sight = point - pose.translation;
  const auto first = world_.cast(pose.translation, sight.normalized(), elapsed_s(frame));
  return first && first->distance_m < sight.norm() - kSameSurfaceM ? std::nullopt : pixel;
}

PointCloud Simulation::seen_surface(double spacing_m) const {
  World fixed = world_;
  std::erase_if(fixed.bodies, [](const Body& body) { return body.world_from_body != nullptr; });
  const Renderer& first = renderer(0);
  PointCloud cloud;
  std::unordered_set<std::uint64_t> cells;
  for (int frame = 0; frame < frame_count(); ++frame) {
    if (is_blacked_out(frame)) continue;
    const Viewpoint view = viewpoint(elapsed_s(frame), 0);
    const FloatImage distances = first.distances(fixed, view);
    for (int y = 0; y < distances.height; ++y) {
      for (int x = 0; x < distances.width; ++x) {
        if (distances.at(x, y) == 0) continue;
        const Vec3 point = view.world_from_cam * (first.ray(x, y) * distances.at(x, y)).cast<double>();
        if (cells.insert(surface_cell(point, spacing_m)).second) cloud.positions.push_back(point);
      }
    }
  }
  return cloud;
}

}  // namespace cairn
