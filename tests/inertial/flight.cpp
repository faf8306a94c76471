#include "tests/inertial/flight.h"

#include <utility>

#include "base/statistics.h"
#include "geometry/alignment.h"
#include "inertial/stretch_fit.h"
#include "mapping/points.h"
#include "mapping/registration.h"
#include "scene/empty_map.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"
#include "tests/support/checks.h"

namespace cairn {
namespace {

constexpr double kFlightPixelSigma = 0.3;

Vec2f with_pixel_noise(const Vec2& pixel, Random& random) {
  return (pixel + kFlightPixelSigma * random_vector(random).head<2>()).cast<float>();
}

Recording recording_of_flight(const Simulation& simulation) {
  Recording recording;
  recording.cameras = simulation.cameras();
  recording.imu = simulation.imu();
  for (const StampedPose& pose : simulation.trajectory().poses) {
    FrameSource& frame = recording.frames.emplace_back();
    frame.time_ns = pose.time_ns;
    frame.images.resize(recording.cameras.size());
    for (int camera = 0; camera < count_of(frame.images); ++camera) frame.images[camera].camera = camera;
  }
  return recording;
}

/// The main piece's positions and the true ones.
std::array<std::vector<Vec3>, 2> flight_positions(const Flight& flight) {
  std::array<std::vector<Vec3>, 2> positions;
  for (const int frame : frames_of_piece(flight.map, 0)) {
    positions[0].push_back(flight.map.frames[frame].rig_from_world.centre());
    positions[1].push_back(flight.true_world_from_rig[frame].translation);
  }
  return positions;
}

}  // namespace

SimulationOptions flight_options(double duration_s, SimulatedRig rig) {
  SimulationOptions options;
  options.frame_rate_hz = 10;
  options.frames = static_cast<int>(10 * duration_s);
  options.rig.kind = rig;
  options.imu.emplace();
  return options;
}

Flight::Flight(const SimulationOptions& options, int frames_per_keyframe)
    : simulation(options), recordings{recording_of_flight(simulation)}, map(empty_map_of(recordings)) {
  map.recordings[0].tracked = true;
  map.noise_scale = kFlightPixelSigma;
  Random random(options.seed);
  int keyframe = kNone;
  for (int frame = 0; frame < simulation.frame_count(); ++frame) {
    true_world_from_rig.push_back(simulation.world_from_cam(frame));
    if (simulation.is_blacked_out(frame)) {
      keyframe = kNone;
    } else if (keyframe == kNone || frame - keyframe == frames_per_keyframe) {
      add_keyframe(frame, std::exchange(keyframe, frame), random);
    } else {
      follow(frame, keyframe, random);
    }
  }
  for (int piece = 0; piece < piece_count(map); ++piece) {
    update_all_tracks(map, piece, {});
    adjust_piece(map, piece, Effort::kQuick, {});
    const Rigid3 world = random_pose(random);
    transform_piece(map, piece, {map.metric ? 1 : std::exp(random.normal()), world.rotation, world.translation});
  }
  sort_pieces(map);
}

void Flight::add_keyframe(int index, int previous, Random& random) {
  constexpr std::size_t kPointsInView = 60;
  Frame& frame = map.frames[index];
  frame.piece = previous == kNone ? piece_count(map) : map.frames[previous].piece;
  frame.is_keyframe = true;
  frame.rig_from_world = simulation.world_from_cam(index).inverse();
  const auto observe = [&](int track) {
    for (int camera = 0; camera < count_of(frame.views); ++camera) {
      const std::optional<Vec2> pixel = simulation.observe(index, camera, true_points_[track]);
      if (!pixel) return;
      std::vector<Keypoint>& keypoints = map.views[frame.views[camera]].keypoints;
      keypoints.push_back({with_pixel_noise(*pixel, random)});
      add_observation(map, track, frame.views[camera], count_of(keypoints) - 1);
    }
  };
  for (const int track : previous == kNone ? std::vector<int>() : tracks_through(map, previous)) observe(track);
  const Camera& lens = map.cameras[0].intrinsics;
  while (map.views[frame.views[0]].keypoints.size() < kPointsInView) {
    const auto hit =
        simulation.hit(index, 0, Vec2{random.uniform(0, lens.width - 1), random.uniform(0, lens.height - 1)});
    if (!hit) continue;
    const int track = add_track(map);
    true_points_.push_back(hit->point);
    map.tracks[track].position = hit->point;
    map.tracks[track].piece = frame.piece;
    observe(track);
  }
}

void Flight::follow(int index, int keyframe, Random& random) {
  Frame& frame = map.frames[index];
  frame.followed_view = map.frames[keyframe].views[0];
  const std::vector<Keypoint>& keypoints = map.views[frame.followed_view].keypoints;
  for (int i = 0; i < count_of(keypoints); ++i) {
    const std::optional<Vec2> pixel = simulation.observe(index, 0, true_points_[keypoints[i].track]);
    if (pixel) frame.followed.push_back({i, with_pixel_noise(*pixel, random) - keypoints[i].pixel});
  }
}

void Flight::append(const Flight& other) {
  const int frames = count_of(map.frames);
  const int views = count_of(map.views);
  const int tracks = count_of(map.tracks);
  const int pieces = piece_count(map);
  const auto shift = [](int& index, int by) { index += index == kNone ? 0 : by; };
  for (Frame frame : other.map.frames) {
    frame.recording = count_of(recordings);
    for (int& view : frame.views) view += views;
    shift(frame.piece, pieces);
    shift(frame.followed_view, views);
    map.frames.push_back(frame);
  }
  for (View view : other.map.views) {
    view.frame += frames;
    for (Keypoint& keypoint : view.keypoints) shift(keypoint.track, tracks);
    map.views.push_back(view);
  }
  for (Track track : other.map.tracks) {
    for (Observation& seen : track.observations) seen.view += views;
    shift(track.piece, pieces);
    map.tracks.push_back(track);
  }
  map.recordings.push_back({frames, count_of(map.frames), true});
  recordings.push_back(other.recordings[0]);
  true_world_from_rig.insert(true_world_from_rig.end(), other.true_world_from_rig.begin(),
                             other.true_world_from_rig.end());
}

InertialEstimator Flight::start(const InertialOptions& options) {
  InertialEstimator estimator(recordings, map, options, {});
  estimator.start(map);
  return estimator;
}

InertialEstimator Flight::run(const InertialOptions& options) {
  InertialEstimator estimator = start(options);
  pose_other_frames(map, {});
  estimator.pose_all_frames(map);
  return estimator;
}

double Flight::position_error_m() const {
  const auto [found, truth] = flight_positions(*this);
  const Vec3 middle = mean_of(found);
  Mat3 products = Mat3::Zero();
  for (std::size_t i = 0; i < found.size(); ++i) products += truth[i] * (found[i] - middle).transpose();
  const Quat yaw =
      so3_exp(std::atan2(products(1, 0) - products(0, 1), products(0, 0) + products(1, 1)) * Vec3::UnitZ());
  Vec3 sum = Vec3::Zero();
  double squares = 0;
  for (std::size_t i = 0; i < found.size(); ++i) {
    sum += truth[i] - yaw * found[i];
    squares += (truth[i] - yaw * found[i]).squaredNorm();
  }
  return std::sqrt(squares / count_of(found) - (sum / count_of(found)).squaredNorm());
}

double Flight::tilt_error_deg() const {
  double worst = 0;
  for (const int frame : frames_of_piece(map, 0)) {
    const Vec3 up = true_world_from_rig[frame].rotation * (map.frames[frame].rig_from_world.rotation * Vec3::UnitZ());
    worst = std::max(worst, angle_between(up, Vec3::UnitZ()));
  }
  return to_degrees(worst);
}

double Flight::scale_error() const {
  const auto [found, truth] = flight_positions(*this);
  return fit_similarity(truth, found, true).scale - 1;
}

}  // namespace cairn
