#include "kalman/filter_start.h"

#include "base/error.h"
#include "base/log.h"
#include "features/tracking/patch.h"
#include "inertial/accel_check.h"
#include "inertial/gyro_check.h"
#include "inertial/inertial_terms.h"
#include "inertial/placement.h"
#include "mapping/adjustment.h"
#include "mapping/map_bundle.h"
#include "mapping/mapper.h"
#include "scene/map_queries.h"
#include "scene/track_editing.h"

namespace cairn {
namespace {

/// The frames [first, last] and their keypoints as a map of their own, without poses and with its lenses held.
Map excerpt_of(const Map& map, int first, int last) {
  Map excerpt;
  excerpt.cameras = map.cameras;
  for (RigCamera& camera : excerpt.cameras) camera.source = CalibrationSource::kGiven;
  excerpt.metric = map.metric;
  excerpt.recordings = {{0, last + 1 - first, map.is_tracked(first)}};
  std::map<int, int> tracks;  // By the map's.
  for (int index = first; index <= last; ++index) {
    Frame& frame = excerpt.frames.emplace_back();
    frame.time_ns = map.frames[index].time_ns;
    frame.is_keyframe = map.frames[index].is_keyframe;
    for (const int original : map.frames[index].views) {
      frame.views.push_back(count_of(excerpt.views));
      View& view = excerpt.views.emplace_back(map.views[original]);
      view.frame = index - first;
      for (int keypoint = 0; keypoint < count_of(view.keypoints); ++keypoint) {
        const int track = std::exchange(view.keypoints[keypoint].track, kNone);
        if (track == kNone) continue;
        if (!tracks.contains(track)) tracks[track] = add_track(excerpt);
        add_observation(excerpt, tracks[track], frame.views.back(), keypoint);
      }
    }
  }
  return excerpt;
}

/// The last frame up to which the corners stay where they are in `first`.
int still_until(const Map& map, int first) {
  constexpr int kMinTracks = 20;
  const TrackSightings before = sightings_in(map, first);
  for (int frame = first + 1; frame < count_of(map.frames); ++frame) {
    std::vector<float> moved_sigmas;
    for (const auto& [track, sightings] : sightings_in(map, frame)) {
      const Keypoint& now = sightings[0].keypoint;
      if (before.contains(track)) {
        moved_sigmas.push_back((now.pixel - before.at(track)[0].keypoint.pixel).norm() / now.sigma_px);
      }
    }
    if (count_of(moved_sigmas) < kMinTracks || median(std::move(moved_sigmas)) > 2) return frame - 1;
  }
  return count_of(map.frames) - 1;
}

ImuState filter_state_of(const BodyState& body, const ImuCalibration& calibration) {
  return {body.world_from_imu, body.velocity_mps, body.bias, calibration.time_offset_s,
          calibration.rig_from_imu.inverse()};
}

/// What is known of a first state without a stretch.
StartSigmas wide_start_sigmas(const Map& map, const ImuSensor& sensor) {
  const double mounting = sensor.estimates_extrinsics ? 1 : 0;
  const double patch_radius_rad = Patch::kSide / (2 * map.cameras[0].intrinsics.focal());
  return {.tilt_rad = 0.02,
          .velocity_mps = 0.05,
          .gyro_bias = 0.005,
          .accel_bias = 0.2,
          .time_offset_s = sensor.estimates_offset ? 0.01 : 0,
          .mounting_rad = 0.02 * mounting,
          .mounting_m = 0.1 * mounting,
          .turn_gain = square(patch_radius_rad)};
}

/// They stay far wider than what the stretch shows: the filter sees its images again, and must not count them twice.
StartSigmas start_sigmas_after(const InertialTerms::Sigmas& shown, double speed_mps, StartSigmas sigmas) {
  constexpr double kWidening = 3;
  constexpr double kMinTiltSigmaRad = 0.005;
  sigmas.tilt_rad = std::clamp(kWidening * shown.rotation_rad, kMinTiltSigmaRad, sigmas.tilt_rad);
  sigmas.accel_bias = kGravityMps2 * sigmas.tilt_rad;  // Until the rig turns, one passes for the other.
  sigmas.velocity_mps += kWidening * shown.scale_share * speed_mps;
  return sigmas;
}

class StartSearch {
 public:
  StartSearch(const Map& map, const Imu& imu, const FilterStartOptions& settings)
      : map_(map), settings_(settings), stated_(imu, map.frames[0].time_ns, settings.inertial) {}

  std::optional<FoundStart> from(int first) {
    constexpr double kMinRestS = 0.5;
    int lit = first;
    while (lit < frame_count() && !(is_covered(stated_, lit) && map_.frames[lit].is_keyframe)) ++lit;
    if (lit == frame_count()) return std::nullopt;
    const int rest_end = still_until(map_, lit);
    const bool rests = seconds_between(map_, lit, rest_end) >= kMinRestS;
    std::optional<FoundStart> found = first_good_stretch(rests ? rest_end : lit);
    if (!found && rests) found = try_stretch(lit);
    if (!found && fault_) throw InputError(*fault_);
    if (!found && rests && stated_.calibration.has_extrinsics)
      found = {{lit, {}, {}, {}, map_.noise_scale}, stated_, true, {}};
    if (!found) return std::nullopt;
    if (rests && !start_at_rest(lit, rest_end, *found)) return std::nullopt;
    found->start.noise = found->sensor.calibration.noise;
    carry_back(first, *found);
    return found;
  }

 private:
  int frame_count() const { return count_of(map_.frames); }
  bool is_covered(const ImuSensor& sensor, int frame) const {
    return sensor.signal.covers(sensor.time_s(map_.frames[frame]));
  }

  /// The first frame that is this much later, or frame_count().
  int frame_after(int frame, double duration_s) const {
    int later = frame + 1;
    while (later < frame_count() && seconds_between(map_, frame, later) < duration_s) ++later;
    return later;
  }

  /// Stretches overlap by half, and the last is not cut shorter than that.
  std::optional<FoundStart> first_good_stretch(int first) {
    const double stride_s = settings_.filter.start_s / 2;
    for (int begin = first; begin < frame_count(); begin = frame_after(begin, stride_s)) {
      if (std::optional<FoundStart> found = try_stretch(begin)) return found;
      if (stretch_end(begin) + 1 == frame_count()) break;
    }
    return std::nullopt;
  }

  /// Sparse keyframes make a stretch longer than the setting says.
  int stretch_end(int begin) const {
    constexpr int kMinKeyframes = 6;
    int last = begin;
    for (int keyframes = 0; last + 1 < frame_count(); ++last) {
      keyframes += map_.frames[last].is_keyframe ? 1 : 0;
      if (keyframes >= kMinKeyframes && seconds_between(map_, begin, last) >= settings_.filter.start_s) break;
    }
    return last;
  }

  /// One stretch may be modelled badly, so it takes two to blame the IMU while others are left to try.
  std::optional<FoundStart> try_stretch(int begin) {
    try {
      return adjust_stretch(begin, stretch_end(begin));
    } catch (const InputError& error) {
      log_detail("the stretch from frame {}: {}", begin, error.what());
      if (fault_) throw InputError(*fault_);
      fault_ = error.what();
      return std::nullopt;
    }
  }

  std::optional<FoundStart> adjust_stretch(int first, int last) const {
    const InertialOptions& options = settings_.inertial;
    Map stretch = excerpt_of(map_, first, last);
    reconstruct(stretch, settings_.mapping);
    ImuSensors sensors{{0, stated_}};
    const std::vector<int> keyframes = keyframes_of_piece(stretch, 0);
    const std::vector<Chain> chains = chains_of(stretch, sensors, keyframes, options.max_gap_s);
    if (chains.empty() || !check_gyroscope(stretch, chains, options.max_time_offset_s, sensors.at(0)).empty())
      return {};
    check_accelerometer(stretch, sensors, chains);
    if (!start_inertial_piece(stretch, 0, sensors, {map_.metric, options.max_gap_s})) return {};

    MapBundle bundle(stretch, keyframes, settings_.mapping);
    bundle.fix_gauge();
    InertialTerms terms(bundle.problem, stretch, sensors, chains, std::bind_front(&MapBundle::pose_of, &bundle),
                        {0, {}, kTiltEntries, !map_.metric, true, false, {}});
    if (options.estimate_noise) estimate_imu_noise(bundle.problem, terms.links(), sensors);
    solve_bundle(bundle.problem, inertial_solver_options(solver_options_for(Effort::kThorough)));
    const InertialTerms::Sigmas shown = terms.measure_sigmas();
    if (!(shown.scale_share <= options.max_scale_sigma)) return {};
    terms.store();

    const ImuSensor& sensor = sensors.at(0);
    const BodyState body = terms.states().at(chains[0][0]);
    const StartSigmas sigmas = start_sigmas_after(shown, body.velocity_mps.norm(), wide_start_sigmas(map_, sensor));
    return FoundStart{
        {first + chains[0][0], filter_state_of(body, sensor.calibration), sigmas, {}, stretch.noise_scale},
        sensor,
        false,
        std::pair(first, last)};
  }

  /// At rest the readings are gravity and the gyroscope's bias. Returns false if they cannot be.
  bool start_at_rest(int first, int last, FoundStart& found) const {
    constexpr double kMaxGravityErrorMps2 = 1;
    const ImuSensor& sensor = found.sensor;
    const double from_s = sensor.time_s(map_.frames[first]);
    const double duration_s = std::min(settings_.filter.start_s, seconds_between(map_, first, last));
    const Vec6 reading = sensor.signal.mean(from_s, from_s + duration_s / 2);  // Motion may creep in towards the end.
    BodyState body{{Quat::FromTwoVectors(reading.tail<3>(), Vec3::UnitZ()), Vec3::Zero()}};
    body.bias.head<3>() = reading.head<3>();
    found.start = {first,
                   filter_state_of(body, sensor.calibration),
                   wide_start_sigmas(map_, sensor),
                   {},
                   found.start.pixel_sigmas};
    found.at_rest = true;
    return std::abs(reading.tail<3>().norm() - kGravityMps2) < kMaxGravityErrorMps2;
  }

  /// Moves the start back by the IMU, towards frame `first`, and the world's origin to the camera there.
  void carry_back(int first, FoundStart& found) const {
    constexpr double kAccelerationSigmaMps2 = 0.05;
    FilterStart& start = found.start;
    const int known = start.frame;
    while (start.frame > first && is_covered(found.sensor, start.frame - 1) &&
           seconds_between(map_, start.frame - 1, known) <= settings_.inertial.max_gap_s / 2) {
      --start.frame;
    }
    const auto time_s = [&](int frame) { return found.sensor.time_s(map_.frames[frame]); };
    ImuState& state = start.state;
    const ImuMotion motion = integrate(found.sensor.signal.steps(time_s(start.frame), time_s(known)), state.bias);
    state.world_from_imu.rotation *= motion.rotation.conjugate();
    state.velocity_mps -= motion.duration_s * gravity_mps2() + state.world_from_imu.rotation * motion.velocity;
    state.world_from_imu.translation -= state.world_from_rig().translation;
    start.sigmas.velocity_mps += kAccelerationSigmaMps2 * motion.duration_s;
  }

  const Map& map_;
  const FilterStartOptions& settings_;
  ImuSensor stated_;
  std::optional<std::string> fault_;
};

}  // namespace

std::optional<FoundStart> find_filter_start(const Map& map, int first, const Imu& imu,
                                            const FilterStartOptions& settings) {
  return StartSearch(map, imu, settings).from(first);
}

ImuSource imu_source_of(const ImuSensor& sensor) {
  const auto integrated = [&sensor](double from_s, double to_s, const Vec6& bias, const ImuNoise& noise) {
    const Preintegration measured = preintegrate(sensor.signal, from_s, to_s, bias);
    const ImuMotion& motion = measured.motion;
    return ImuInterval{motion.duration_s,
                       {motion.rotation, motion.position},
                       motion.velocity,
                       measured.by_bias,
                       measured.covariance(noise)};
  };
  const auto gyro = [&sensor](double time_s) -> Vec3 { return sensor.signal.smoothed_at(time_s).head<3>(); };
  return {sensor.origin_ns, integrated, gyro, [&sensor](double time_s) { return sensor.signal.covers(time_s); }};
}

}  // namespace cairn
