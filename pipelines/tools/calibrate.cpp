#include "pipelines/tools/calibrate.h"

#include <fmt/ranges.h>

#include <nlohmann/json.hpp>
#include <numeric>
#include <sstream>

#include "base/error.h"
#include "base/lists.h"
#include "base/log.h"
#include "base/progress.h"
#include "base/statistics.h"
#include "io/calibration/calibration_file.h"
#include "io/datasets/recording_reader.h"
#include "io/images/map_images.h"
#include "io/text/new_output.h"
#include "io/text/text.h"
#include "targets/board_coverage.h"

namespace cairn {
namespace {

Board parse_board(const CalibrateOptions& options) {
  constexpr int kMinCorners = 3;
  constexpr int kMaxCorners = 200;
  Board board{.square_m = options.square_m.value_or(1)};
  std::istringstream text(to_lower(options.board));
  char times = 0;
  if (!(text >> board.columns >> times >> board.rows) || times != 'x' || !text.eof() ||
      std::min(board.columns, board.rows) < kMinCorners || std::max(board.columns, board.rows) > kMaxCorners) {
    throw InputError("--board", fmt::format("'{}' is no size of a board", options.board),
                     "Count its inner corners across and down, such as 8x6 for 9 x 7 squares");
  }
  return board;
}

/// Neighbouring frames of a video show the same, so some stand for all.
Recording open_board_recording(const CalibrateOptions& options) {
  constexpr std::size_t kMostFrames = 100;
  InputOptions input;
  input.is_for_calibrating = true;
  Recording recording = open_recording(options.inputs, input);
  if (recording.cameras.size() > recording.rig_size())
    throw InputError(options.inputs[0], "holds images of several sizes, cameras or zooms",
                     "Calibrate each from its own images");
  if (recording.is_stereo() && !options.square_m)
    throw InputError("--square", "is needed for the distances between a rig's cameras",
                     "Measure a square's side, in metres");
  std::vector<FrameSource> frames;
  for (const std::size_t i : spread_indices(recording.frames.size(), kMostFrames))
    frames.push_back(recording.frames[i]);
  recording.frames = std::move(frames);
  return recording;
}

std::vector<BoardSightings> find_boards(const Recording& recording, const Board& board) {
  constexpr std::size_t kBytesPerPixel = 40;
  std::vector<BoardSightings> seen;
  seen.reserve(recording.cameras.size());
  for (const RigCamera& camera : recording.cameras)
    seen.push_back(
        {camera.intrinsics.width, camera.intrinsics.height, std::vector<BoardView>(recording.frames.size())});
  std::vector<int> frames(recording.frames.size());
  std::iota(frames.begin(), frames.end(), 0);
  Progress progress("finding the board", frames.size());
  MapImages({&recording, 1})
      .for_each(frames, {}, kBytesPerPixel * recording.cameras[0].intrinsics.pixel_count(),
                [&](int frame, FramePixels& pixels) {
                  const BoardView* first = nullptr;
                  for (std::size_t camera = 0; camera < pixels.grey.size(); ++camera) {
                    BoardView& view = seen[camera].views[frame] = find_board(pixels.grey[camera], board);
                    if (first != nullptr) turn_like(*first, board, view);
                    if (first == nullptr && !view.corners.empty()) first = &view;
                  }
                  progress.advance();
                });
  return seen;
}

CalibratedCamera calibrate_or_refuse(const BoardSightings& seen, const Board& board, const CalibrateOptions& options,
                                     const std::string& prefix) {
  constexpr double kMaxErrorShare = 0.004;  // Of the longer side: ten times what a flat board and a sharp image give.
  const std::optional<CalibratedCamera> found = calibrate_lens(seen, board, camera_model_named(options.model));
  if (!found) {
    throw InputError(
        fmt::format("{}none of {} images shows a board of {} x {} inner corners. Count the corners where four squares "
                    "meet, not the squares, and keep a plain board whole in view.",
                    prefix, seen.views.size(), board.columns, board.rows));
  }
  const BoardCoverage coverage = board_coverage(seen, *found);
  if (!coverage.is_enough) {
    throw InputError(fmt::format("{}the board's {} usable views in {} images are too few. Add views: {}.", prefix,
                                 coverage.views, seen.views.size(), fmt::join(coverage.missing, "; ")));
  }
  if (found->error_px > kMaxErrorShare * std::max(seen.width, seen.height)) {
    throw InputError(
        fmt::format("{}the corners lie {:.1f} px from where a {} lens puts them. Check --board and --model, that the "
                    "board is flat, and that the zoom stays.",
                    prefix, found->error_px, camera_model_name(found->camera.intrinsics.model)));
  }
  if (!coverage.missing.empty())
    log_warning("{}the lens is only a guess where the board never was. Add views: {}.", prefix,
                fmt::join(coverage.missing, "; "));
  return *found;
}

Json quality_json(const Recording& recording, std::size_t camera, const BoardSightings& seen,
                  const CalibratedCamera& own) {
  const BoardCoverage coverage = board_coverage(seen, own);
  Json views = Json::array();
  for (std::size_t frame = 0; frame < seen.views.size(); ++frame) {
    if (camera >= recording.frames[frame].images.size()) continue;
    views.push_back({{"name", recording.frames[frame].images[camera].name},
                     {"corners", seen.views[frame].corners.size()},
                     {"rmse_px", own.cam_from_board[frame] ? Json(own.view_errors_px[frame]) : Json()}});
  }
  return {{"rmse_px", own.error_px},
          {"focal_sigma_px", own.sigmas[0] * own.camera.intrinsics.fx},
          {"principal_point_sigma_px", std::max(own.sigmas[1], own.sigmas[2])},
          {"views_used", coverage.views},
          {"image_covered", coverage.image_share},
          {"tilt_deg", coverage.tilt_deg},
          {"missing_views", coverage.missing},
          {"views", views}};
}

std::string describe_calibrated(const RigCamera& camera, const Json& quality) {
  const Camera& lens = camera.intrinsics;
  std::string text = fmt::format(
      "{}, focal length {:.1f} +- {:.1f} px, principal point {:.1f}, {:.1f}\n  error {:.2f} px (RMS) in {} of {} "
      "images, whose corners cover {:.0f} % of the view\n",
      camera_model_name(lens.model), lens.focal(), quality["focal_sigma_px"].get<double>(), lens.cx, lens.cy,
      quality["rmse_px"].get<double>(), quality["views_used"].get<int>(), quality["views"].size(),
      100 * quality["image_covered"].get<double>());
  if (const double baseline_m = camera.cam_from_rig.translation.norm(); baseline_m > 0)
    text += fmt::format("  {:.4f} m from the first camera\n", baseline_m);
  return text;
}

}  // namespace

std::vector<std::string> calibrated_model_names() {
  std::vector<std::string> names = camera_model_names();
  std::erase(names, camera_model_name(CameraModel::kEquirectangular));  // Its size says all.
  return names;
}

std::string calibrate_cameras(const CalibrateOptions& options) {
  const Board board = parse_board(options);
  require_own_file(options.output);
  const Recording recording = open_board_recording(options);
  const std::vector<BoardSightings> seen = find_boards(recording, board);
  std::vector<CalibratedCamera> cameras;
  cameras.reserve(seen.size());
  for (const BoardSightings& own : seen)
    cameras.push_back(
        calibrate_or_refuse(own, board, options, seen.size() > 1 ? fmt::format("camera {}: ", cameras.size()) : ""));
  if (const int unplaced = cameras.size() > 1 ? calibrate_rig(seen, board, cameras) : kNone; unplaced != kNone)
    throw InputError(fmt::format(
        "camera {} hardly ever sees the board together with an earlier one. Add three or more such views.", unplaced));
  Json json{{"format_version", 1}, {"cameras", Json::array()}, {"quality", Json::array()}};
  std::string text;
  for (std::size_t camera = 0; camera < cameras.size(); ++camera) {
    json["cameras"].push_back(to_json(cameras[camera].camera));
    json["quality"].push_back(quality_json(recording, camera, seen[camera], cameras[camera]));
    text += fmt::format("camera {}: {}", camera, describe_calibrated(cameras[camera].camera, json["quality"].back()));
  }
  write_own_file(options.output, [&](const std::filesystem::path& path) { write_json(path, json); });
  return text + fmt::format("written: {}\n", options.output.string());
}

}  // namespace cairn
