#include "pipelines/tools/export_shapes.h"

#include <map>

#include "base/statistics.h"
#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

/// BAL's lens, but with our axes.
Camera bal_lens_like(const Camera& camera) {
  Camera lens{CameraModel::kRadial, 0, 0, camera.focal(), camera.focal()};
  if (camera.model == CameraModel::kRadial) lens.distortion = camera.distortion;
  return lens;
}

Mat7 keyframe_edge_information(const Map& map, int frame, int shared_points, double distance) {
  const double sigma_rad =
      map.noise_scale / map.intrinsics(map.frames[frame].views[0]).focal() / std::sqrt(std::max(1, shared_points));
  return pose_information(sigma_rad * distance, sigma_rad);
}

/// The median over the keyframes that have points; one if none has.
double typical_distance_in(const Map& map, const std::vector<int>& keyframes) {
  std::vector<double> distances;
  for (const int frame : keyframes) {
    if (const double distance = typical_distance(map, frame); distance > 0) distances.push_back(distance);
  }
  return distances.empty() ? 1 : median(std::move(distances));
}

void add_dotted_line(const Vec3& from, const Vec3& to, PointCloud& cloud) {
  constexpr int kDots = 20;
  for (int dot = 0; dot < kDots; ++dot) {
    cloud.positions.emplace_back(from + (to - from) * dot / kDots);
    cloud.colours.push_back({255, 0, 0});
  }
}

}  // namespace

BalProblem bal_problem_of(const SparseModel& model) {
  const Rigid3 bal_from_cam{Quat(0, 1, 0, 0), Vec3::Zero()};  // Half a turn about x.
  BalProblem problem;
  for (const SparseImage& image : model.images) {
    const Rigid3 pose = bal_from_cam * model.cam_from_world(image);
    const Camera lens = bal_lens_like(model.intrinsics(image));
    problem.cameras.emplace_back() << so3_log(pose.rotation), pose.translation, lens.fx, lens.distortion[0],
        lens.distortion[1];
  }
  for (const std::vector<SparseSighting>& sightings : sightings_of(model)) {
    const int point = count_of(problem.points);
    problem.points.push_back(model.points[point].position);
    for (const SparseSighting& seen : sightings) {
      const SparseImage& image = model.images[seen.image];
      const Camera& camera = model.intrinsics(image);
      if (const auto pixel = bal_lens_like(camera).project(camera.bearing(image.keypoints[seen.keypoint].pixel))) {
        problem.observations.push_back({seen.image, point, {pixel->x(), -pixel->y()}});
      }
    }
  }
  return problem;
}

PoseGraph keyframe_graph_of(const Map& map, int piece) {
  constexpr int kStrongestLinks = 8;
  const std::vector<int> frames = keyframes_of_piece(map, piece);
  const double distance = typical_distance_in(map, frames);
  PoseGraph graph;
  std::map<std::pair<int, int>, int> shared_points;
  for (int node = 0; node < count_of(frames); ++node) {
    graph.nodes.push_back({Sim3::from(map.frames[frames[node]].rig_from_world.inverse())});
    if (node > 0) shared_points.try_emplace({node - 1, node}, 0);
    int links = 0;
    for (const Covisible& covisible : covisible_frames(map, frames[node])) {
      const auto other = static_cast<int>(std::ranges::lower_bound(frames, covisible.frame) - frames.begin());
      if (links++ < kStrongestLinks || other == node - 1)
        shared_points[std::minmax(node, other)] = covisible.shared_points;
    }
  }
  for (const auto& [ends, shared] : shared_points) {
    const auto [i, j] = ends;
    graph.edges.push_back({i, j, graph.nodes[i].world_from_node.inverse() * graph.nodes[j].world_from_node,
                           keyframe_edge_information(map, frames[i], shared, distance)});
  }
  return graph;
}

void add_frusta(const Map& map, int piece, PointCloud& cloud) {
  constexpr double kLengthShare = 0.05;  // Of the distance to the scene.
  const std::vector<int> frames = keyframes_of_piece(map, piece);
  const double length = kLengthShare * typical_distance_in(map, frames);
  for (const int frame : frames) {
    for (const int view : map.frames[frame].views) {
      const Camera& camera = map.intrinsics(view);
      const Rigid3 world_from_cam = map.cam_from_world(view).inverse();
      const auto corner = [&](int i) {
        const Vec2 pixel(i == 1 || i == 2 ? camera.width - 1 : 0, i >= 2 ? camera.height - 1 : 0);
        return world_from_cam * Vec3(length * camera.bearing(pixel));
      };
      for (int i = 0; i < 4; ++i) {
        add_dotted_line(world_from_cam.translation, corner(i), cloud);
        add_dotted_line(corner(i), corner((i + 1) % 4), cloud);
      }
    }
  }
}

}  // namespace cairn
