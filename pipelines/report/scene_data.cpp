#include "pipelines/report/scene_data.h"

#include <map>

#include "base/lists.h"
#include "base/statistics.h"
#include "mapping/points.h"
#include "pipelines/report/markup.h"
#include "scene/map_queries.h"
#include "scene/upright.h"

namespace cairn {
namespace {

// A point takes 20 bytes of the page, a pose 80 and its name, and a loop 32.
constexpr std::size_t kMostSparsePoints = 150'000;
constexpr std::size_t kMostDensePoints = 150'000;
constexpr std::size_t kMostThumbnailBytes = 1'500'000;
constexpr std::size_t kMostAtlasBytes = 1'500'000;
constexpr std::size_t kMostDrawnPoses = 6000;
constexpr std::size_t kMostDrawnLoops = 5000;
constexpr std::size_t kLongestDrawnName = 60;
constexpr int kMostDrawnModels = 20;

template <typename T>
std::string base64_of(const std::vector<T>& values) {
  return base64_text({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)});
}

/// Which of a model's `count` items to draw, when all models' `total` share `limit`.
std::vector<std::size_t> share_to_draw(std::size_t count, std::size_t total, std::size_t limit) {
  return spread_indices(count, std::max<std::size_t>(2, count * limit / std::max(total, limit)));
}

/// Turns a world upright, with the cameras' middle at the origin so that floats keep their precision.
Rigid3 upright_from_world(const ReportContent& content, const std::vector<int>& frames, bool z_is_up) {
  const Vec3 up = z_is_up ? Vec3::UnitZ() : likely_up(content.map, frames, content.exif_orientations);
  const Vec3 across = up.unitOrthogonal();
  Mat3 rotation;
  rotation << across.transpose(), up.transpose(), across.cross(up).transpose();
  Vec3 middle = Vec3::Zero();
  for (const int frame : frames) middle += content.map.frames[frame].rig_from_world.centre() / count_of(frames);
  return {Quat(rotation), -rotation * middle};
}

void append_floats(std::vector<float>& floats, const auto& vector) {
  for (const double value : vector) floats.push_back(static_cast<float>(value));
}

Json drawn_cloud(const PointCloud& cloud, const std::vector<std::size_t>& drawn, const Rigid3& scene_from_world) {
  std::vector<float> positions;
  std::vector<Rgb> colours;
  for (const std::size_t i : drawn) {
    append_floats(positions, scene_from_world * cloud.positions[i]);
    colours.push_back(cloud.colours.empty() ? Rgb{128, 128, 128} : cloud.colours[i]);
  }
  return {{"total", cloud.positions.size()}, {"positions", base64_of(positions)}, {"colours", base64_of(colours)}};
}

/// For each frame, the number of the unbroken stretch of a sequence that it is in; kNone for a photo.
std::vector<int> stretches_of(const Map& map, const std::vector<int>& frames) {
  std::vector<int> stretches;
  int stretch = 0;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const bool starts_input = frames[i] == map.recordings[map.frames[frames[i]].recording].begin;
    if (i > 0 && (starts_input || frames[i] != frames[i - 1] + 1)) ++stretch;
    stretches.push_back(map.is_tracked(frames[i]) ? stretch : kNone);
  }
  return stretches;
}

std::string drawn_name(const Map& map, int frame) {
  const std::string& name = name_of_frame(map, frame);
  return name.size() > kLongestDrawnName ? "…" + name.substr(name.size() - kLongestDrawnName) : name;
}

Vec3 errors_of_frame(const Map& map, int frame) {
  const Frame& own = map.frames[frame];
  Vec3 errors = Vec3::Zero();
  for (const int view : own.views) {
    const std::vector<Keypoint>& keypoints = map.views[view].keypoints;
    for (int i = 0; own.is_keyframe && i < count_of(keypoints); ++i) {
      if (!is_inlier(map, view, i)) continue;
      const double error_px =
          keypoints[i].sigma_px * error_sigmas(map, {view, i}, map.tracks[keypoints[i].track].position);
      errors = {errors[0] + 1, errors[1] + (error_px - errors[1]) / (errors[0] + 1), std::max(errors[2], error_px)};
    }
  }
  return errors;
}

/// A pose is its position, its quaternion (x y z w), the image's half width and height at distance 1, its stretch,
/// whether it is a keyframe, its frame, its points, and their mean and largest error in pixels.
Json drawn_cameras(const Map& map, const std::vector<int>& frames, const Rigid3& scene_from_world) {
  const std::vector<int> stretches = stretches_of(map, frames);
  std::vector<float> poses;
  Json names = Json::array();
  for (const std::size_t i : share_to_draw(frames.size(), map.frames.size(), kMostDrawnPoses)) {
    const Frame& frame = map.frames[frames[i]];
    const Rigid3 scene_from_cam = scene_from_world * frame.rig_from_world.inverse();
    const Camera& lens = map.intrinsics(frame.views[0]);
    append_floats(poses, scene_from_cam.translation);
    append_floats(poses, scene_from_cam.rotation.coeffs());
    append_floats(poses, Vec2(lens.width / lens.fx, lens.height / lens.fy) / 2);
    append_floats(poses, std::array{stretches[i], frame.is_keyframe ? 1 : 0, frames[i]});
    append_floats(poses, errors_of_frame(map, frames[i]));
    names.push_back(drawn_name(map, frames[i]));
  }
  return {{"poses", base64_of(poses)}, {"names", names}};
}

Json drawn_thumbnails(std::span<const Thumbnail> thumbnails, const Map& map) {
  std::size_t bytes = 1;
  for (const Thumbnail& thumbnail : thumbnails) bytes += thumbnail.jpeg.size();
  Json drawn = Json::array();
  for (const std::size_t i : share_to_draw(thumbnails.size(), bytes, kMostThumbnailBytes)) {
    const auto& [frame, jpeg] = thumbnails[i];
    drawn.push_back({{"frame", frame}, {"name", drawn_name(map, frame)}, {"jpeg", base64_text(jpeg)}});
  }
  return drawn;
}

/// Corners are 16-bit indices.
Json drawn_mesh(const MeshPreview& preview, const Rigid3& scene_from_world) {
  std::vector<float> positions;
  for (const Vec3& position : preview.mesh.positions) append_floats(positions, scene_from_world * position);
  std::vector<std::uint16_t> corners;
  for (const std::array<int, 3>& triangle : preview.mesh.triangles)
    corners.insert(corners.end(), triangle.begin(), triangle.end());
  return {{"positions", base64_of(positions)},
          {"corners", base64_of(corners)},
          {"places", base64_of(preview.places)},
          {"atlas", base64_text(preview.atlas_jpeg)}};
}

using FramePair = std::array<int, 2>;

std::vector<FramePair> accepted_loop_frames(const ReportContent& content) {
  std::map<std::string, int> frame_named;
  for (const View& view : content.map.views) frame_named.emplace(view.name, view.frame);
  const Json loops = content.loops("accepted");
  std::vector<FramePair> pairs;
  for (const std::size_t i : spread_indices(loops.size(), kMostDrawnLoops)) {
    const auto a = frame_named.find(loops[i].value("a", ""));
    const auto b = frame_named.find(loops[i].value("b", ""));
    if (a != frame_named.end() && b != frame_named.end()) pairs.push_back({a->second, b->second});
  }
  return pairs;
}

std::string drawn_loops(const Map& map, const std::vector<FramePair>& loops, int piece,
                        const Rigid3& scene_from_world) {
  std::vector<float> ends;
  for (const FramePair& loop : loops) {
    if (map.frames[loop[0]].piece != piece || map.frames[loop[1]].piece != piece) continue;
    for (const int frame : loop) append_floats(ends, scene_from_world * map.frames[frame].rig_from_world.centre());
  }
  return base64_of(ends);
}

std::string drawn_doubts(const Map& map, std::vector<int> frames, const std::vector<bool>& doubted,
                         const Rigid3& scene_from_world) {
  std::erase_if(frames, [&](int frame) { return !doubted[frame]; });
  std::vector<float> places;
  for (const std::size_t i : spread_indices(frames.size(), kMostDrawnPoses))
    append_floats(places, scene_from_world * map.frames[frames[i]].rig_from_world.centre());
  return base64_of(places);
}

std::string drawn_truth(const Evaluation& evaluation, const Rigid3& scene_from_world) {
  const Sim3 scene_from_truth = Sim3::from(scene_from_world) * evaluation.alignment.reference_from_estimate.inverse();
  std::vector<float> path;
  for (const std::size_t i : spread_indices(evaluation.pairs.size(), kMostDrawnPoses)) {
    append_floats(path, scene_from_truth * evaluation.pairs.reference[i].translation);
  }
  return base64_of(path);
}

}  // namespace

Json scene_json(const ReportContent& content) {
  const Map& map = content.map;
  const std::vector<FramePair> loops = accepted_loop_frames(content);
  const std::size_t all_points =
      std::ranges::count_if(map.tracks, [](const Track& track) { return track.triangulated() && track.has_parallax; });
  Json models = Json::array();
  for (int piece = 0; piece < std::min(piece_count(map), kMostDrawnModels); ++piece) {
    const std::vector<int> frames = frames_of_piece(map, piece);
    if (frames.empty()) continue;
    const bool z_is_up =
        content.is_planar || (piece == 0 && json_at(content.summary, "/inertial/gravity_aligned") == true);
    const Rigid3 upright = upright_from_world(content, frames, z_is_up);
    const PointCloud cloud = cloud_of(map, piece);
    Json model{
        {"number", piece},
        {"frames", frames.size()},
        {"points", drawn_cloud(cloud, share_to_draw(cloud.positions.size(), all_points, kMostSparsePoints), upright)},
        {"cameras", drawn_cameras(map, frames, upright)},
        {"loops", drawn_loops(map, loops, piece, upright)}};
    if (piece == 0) model["doubts"] = drawn_doubts(map, frames, content.doubted_frames(), upright);
    if (piece == 0 && content.evaluation) model["truth"] = drawn_truth(*content.evaluation, upright);
    if (const std::size_t count = content.dense ? content.dense->positions.size() : 0; piece == 0 && count > 0) {
      model["dense"] = drawn_cloud(*content.dense, spread_indices(count, kMostDensePoints), upright);
    }
    if (const MeshPreview* preview = content.preview;
        piece == 0 && preview != nullptr && !preview->places.empty() && preview->atlas_jpeg.size() < kMostAtlasBytes)
      model["mesh"] = drawn_mesh(*preview, upright);
    if (piece == 0) model["thumbnails"] = drawn_thumbnails(content.thumbnails, map);
    model["unit"] = json_at(content.summary, "/units") == "metres" && (piece == 0 || map.metric) ? "m" : "units";
    models.push_back(std::move(model));
  }
  return models;
}

}  // namespace cairn
