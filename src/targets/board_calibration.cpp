#include "targets/board_calibration.h"

#include "base/statistics.h"
#include "geometry/absolute_pose.h"
#include "geometry/cameras/lens_fit.h"
#include "mapping/cameras/self_calibration.h"

namespace cairn {
namespace {

constexpr SolverOptions kBoardSolve{.max_iterations = 100, .cost_tolerance = 1e-7};
/// A corner is found to a few tenths of a pixel. The loss and the pull on the further coefficients go by that.
constexpr float kCornerSigmaPx = 0.3F;

double board_error_px(const Camera& lens, const Rigid3& cam_from_board, const Board& board, const BoardView& view) {
  double sum = 0;
  for (const BoardCorner& corner : view.corners) {
    const std::optional<Vec2> pixel = lens.project(cam_from_board * board.corner(corner.id));
    sum += pixel ? (*pixel - corner.pixel).squaredNorm() : static_cast<double>(lens.pixel_count());
  }
  return std::sqrt(sum / count_of(view.corners));
}

void measure_errors(const BoardSightings& seen, const Board& board, CalibratedCamera& own) {
  own.view_errors_px.assign(seen.views.size(), 0);
  double sum = 0;
  int corners = 0;
  for (std::size_t frame = 0; frame < seen.views.size(); ++frame) {
    const std::optional<Rigid3>& pose = own.cam_from_board[frame];
    if (!pose) continue;
    own.view_errors_px[frame] = board_error_px(own.camera.intrinsics, *pose, board, seen.views[frame]);
    sum += square(own.view_errors_px[frame]) * count_of(seen.views[frame].corners);
    corners += count_of(seen.views[frame].corners);
  }
  own.error_px = corners > 0 ? std::sqrt(sum / corners) : std::numeric_limits<double>::infinity();
}

CalibratedCamera posed_with(const Camera& lens, const BoardSightings& seen, const Board& board) {
  constexpr double kRoughShare = 0.03;  // Of the image's width: the lens is only a guess.
  CalibratedCamera own{{lens, {}}, std::vector<std::optional<Rigid3>>(seen.views.size()), {}};
  for (std::size_t frame = 0; frame < seen.views.size(); ++frame) {
    std::vector<Sighting> sightings;
    for (const BoardCorner& corner : seen.views[frame].corners)
      sightings.push_back({board.corner(corner.id), lens.bearing(corner.pixel)});
    if (sightings.empty()) continue;
    const auto found =
        estimate_absolute_pose(sightings, {.max_error = kRoughShare * lens.width / lens.focal(), .min_iterations = 30});
    if (found) own.cam_from_board[frame] = found->model;
  }
  return own;
}

BundleProblem board_problem(std::span<const BoardSightings> seen, const Board& board,
                            std::span<const CalibratedCamera> cameras) {
  BundleProblem problem;
  problem.loss = Loss::huber(3);
  problem.poses.assign(seen[0].views.size(), {{}, kAllFixed});
  for (int camera = 0; camera < count_of(cameras); ++camera) {
    const CalibratedCamera& own = cameras[camera];
    const bool has_coefficients = distortion_count(own.camera.intrinsics.model) > 0;
    problem.cameras.push_back(
        {own.camera, static_cast<FreeEntries>(has_coefficients ? kAllFree : kAllFree & ~(kK1Entry | kK2Entry))});
    problem.cameras.back().free_mounting = camera == 0 ? kAllFixed : kAllFree;
    free_further_coefficients(problem, camera);
    for (int frame = 0; frame < count_of(problem.poses); ++frame) {
      const std::optional<Rigid3>& pose = own.cam_from_board[frame];
      if (!pose) continue;
      if (problem.poses[frame].free == kAllFixed) problem.poses[frame] = {own.camera.cam_from_rig.inverse() * *pose};
      for (const BoardCorner& corner : seen[camera].views[frame].corners) {
        problem.points.push_back({board.corner(corner.id), 1, true});
        problem.observations.push_back({frame, camera, corner.pixel.cast<float>(), kCornerSigmaPx});
      }
    }
  }
  return problem;
}

void adjust_to_board(std::span<const BoardSightings> seen, const Board& board, std::span<CalibratedCamera> cameras) {
  BundleProblem problem = board_problem(seen, board, cameras);
  solve_bundle(problem, kBoardSolve);
  for (int camera = 0; camera < count_of(cameras); ++camera) {
    CalibratedCamera& own = cameras[camera];
    own.camera = problem.cameras[camera].camera;
    for (std::size_t frame = 0; frame < problem.poses.size(); ++frame) {
      if (own.cam_from_board[frame])
        own.cam_from_board[frame] = own.camera.cam_from_rig * problem.poses[frame].rig_from_world;
    }
    measure_errors(seen[camera], board, own);
    const auto covariance = bundle_covariance(problem, std::array{BundleBlock{BundleBlock::Kind::kCamera, camera}});
    own.sigmas = covariance
                     ? Vec6(covariance->diagonal().cwiseSqrt() * own.error_px / (std::numbers::sqrt2 * kCornerSigmaPx))
                     : Vec6::Ones();
  }
}

CalibratedCamera adjusted(CalibratedCamera own, const BoardSightings& seen, const Board& board) {
  adjust_to_board({&seen, 1}, board, {&own, 1});
  return own;
}

/// A blurred view, or one whose corners were miscounted.
void drop_loose_views(CalibratedCamera& own) {
  constexpr double kLooseRatio = 4;
  constexpr double kHarmlessPx = 1;
  std::vector<double> errors_px = own.view_errors_px;
  std::erase(errors_px, 0);
  const double limit_px = std::max(kHarmlessPx, kLooseRatio * median(std::move(errors_px)));
  for (std::size_t frame = 0; frame < own.view_errors_px.size(); ++frame) {
    if (own.view_errors_px[frame] > limit_px) own.cam_from_board[frame].reset();
  }
}

int view_count(const CalibratedCamera& own) {
  return static_cast<int>(std::ranges::count_if(own.cam_from_board, [](const auto& pose) { return pose.has_value(); }));
}

}  // namespace

std::optional<CalibratedCamera> calibrate_lens(const BoardSightings& seen, const Board& board,
                                               std::optional<CameraModel> model) {
  constexpr double kClearlyBetter = 0.95;
  // Kannala and Brandt's model reaches from a fisheye to a telephoto lens, so every other starts from it.
  std::optional<CalibratedCamera> start;
  for (const double focal : {0.3, 0.6, 1.2, 3.0}) {
    const Camera guess = ordinary_camera(CameraModel::kKannalaBrandt, seen.width, seen.height,
                                         focal * std::max(seen.width, seen.height));
    CalibratedCamera own = posed_with(guess, seen, board);
    if (view_count(own) == 0) continue;
    own = adjusted(posed_with(adjusted(own, seen, board).camera.intrinsics, seen, board), seen, board);
    drop_loose_views(own);
    own = adjusted(own, seen, board);
    if (!start || own.error_px / square(view_count(own)) < start->error_px / square(view_count(*start))) start = own;
  }
  if (!start || !std::isfinite(start->error_px)) return std::nullopt;
  std::optional<CalibratedCamera> best;
  using enum CameraModel;
  for (const CameraModel tried :
       model ? std::vector{*model} : std::vector{kRadial, kRadialTangential, kKannalaBrandt, kRational}) {
    CalibratedCamera own = *start;
    own.camera.intrinsics = lens_like(start->camera.intrinsics, tried).camera;
    own = adjusted(own, seen, board);
    if (!best || own.error_px < kClearlyBetter * best->error_px) best = own;
  }
  return best;
}

int calibrate_rig(std::span<const BoardSightings> seen, const Board& board, std::vector<CalibratedCamera>& cameras) {
  constexpr std::size_t kMinSharedViews = 3;
  for (int camera = 1; camera < count_of(cameras); ++camera) {
    std::vector<Rigid3> mountings;
    for (const CalibratedCamera& placed : std::span(cameras).first(camera)) {
      for (std::size_t frame = 0; frame < placed.cam_from_board.size(); ++frame) {
        const std::optional<Rigid3>& own = cameras[camera].cam_from_board[frame];
        const std::optional<Rigid3>& other = placed.cam_from_board[frame];
        if (own && other) mountings.push_back(*own * other->inverse() * placed.camera.cam_from_rig);
      }
    }
    if (mountings.size() < kMinSharedViews) return camera;
    cameras[camera].camera.cam_from_rig = std::ranges::min(mountings, {}, [&](const Rigid3& own) {
      double sum = 0;
      for (const Rigid3& other : mountings) sum += (other.translation - own.translation).norm();
      return sum;
    });
  }
  adjust_to_board(seen, board, cameras);
  for (CalibratedCamera& own : cameras) drop_loose_views(own);
  adjust_to_board(seen, board, cameras);
  return kNone;
}

}  // namespace cairn
