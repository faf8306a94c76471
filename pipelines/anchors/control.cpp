#include "pipelines/anchors/control.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/log.h"
#include "base/statistics.h"
#include "eval/trajectory/image_names.h"
#include "io/survey/control_file.h"
#include "mapping/marks.h"
#include "scene/orientation.h"
#include "survey/position_fit.h"

namespace cairn {
namespace {

constexpr int kMinControlPoints = 3;

/// Marks are made on a photo as it is shown, which EXIF may turn against its stored pixels.
Vec2 stored_pixel(Vec2 shown, const Camera& camera, int orientation) {
  Vec2 last(camera.width - 1, camera.height - 1);
  const int turns = quarter_turns_of(orientation);
  if (turns % 2 == 1) last.reverseInPlace();
  if (is_mirrored(orientation)) shown.x() = last.x() - shown.x();
  for (int turn = 0; turn < turns; ++turn) {
    shown = Vec2(shown.y(), last.x() - shown.x());
    last.reverseInPlace();
  }
  return shown;
}

ControlResidual residual_of_marks(const Map& map, const ControlPoint& point,
                                  const std::optional<LocatedPoint>& located) {
  if (!located) return {point.name, "unused"};
  ControlResidual residual{point.name, point.is_check ? "check" : "control", Vec3::Zero(), count_of(located->marks),
                           located->rmse_px};
  for (const Mark& mark : point.marks) {
    const auto is_it = [&](const Mark& kept) { return kept.view == mark.view && kept.pixel == mark.pixel; };
    if (map.frame_of(mark.view).piece == 0 && std::ranges::none_of(located->marks, is_it))
      residual.wrong_marks.push_back(map.views[mark.view].name);
  }
  return residual;
}

/// With so few points a robust fit bends to a wrong one. So each in turn is judged by the fit to the others.
std::optional<std::size_t> wrong_control_point(const PlacementProblem& frame, const std::vector<Vec3>& in_model,
                                               const std::vector<MeasuredPosition>& surveyed) {
  constexpr double kWrongRatio = 10;  // To the others' own errors. Wide, since a bent model misses its outer points.
  constexpr std::size_t kMostToJudge = 30;  // Beyond it, the robust fit finds them.
  std::optional<std::size_t> worst;
  double worst_ratio = kWrongRatio;
  if (in_model.size() <= kMinControlPoints + 1 || in_model.size() > kMostToJudge) return worst;
  for (std::size_t left_out = 0; left_out < in_model.size(); ++left_out) {
    std::vector<Vec3> others = in_model;
    std::vector<MeasuredPosition> their_places = surveyed;
    others.erase(others.begin() + static_cast<int>(left_out));
    their_places.erase(their_places.begin() + static_cast<int>(left_out));
    const Placement fit = fit_positions(frame, others, their_places);
    const Vec3 error = fit.world_from_model * in_model[left_out] - surveyed[left_out].position;
    const double ratio = (surveyed[left_out].has_height ? error.norm() : error.head<2>().norm()) /
                         std::max(fit.rmse_m, frame.assumed_sigma_m);
    if (ratio > worst_ratio) std::tie(worst, worst_ratio) = std::pair(left_out, ratio);
  }
  return worst;
}

}  // namespace

void read_control(const std::filesystem::path& file, const Recording& recording, const Map& map, Anchors& anchors) {
  ControlFile control = read_control_file(file);
  const std::vector<std::string> names = first_image_names(recording.frames);
  std::vector<int> frame_of_image(control.images.size(), kNone);
  for (const auto& [frame, image] : match_image_names(names, control.images))
    frame_of_image[image] = static_cast<int>(frame);
  if (const auto unknown = std::ranges::count(frame_of_image, kNone); unknown > 0) {
    log_warning("{}: images that are not in the input, whose marks are left out: {}, such as {}.",
                file.filename().string(), unknown,
                control.images[std::ranges::find(frame_of_image, kNone) - frame_of_image.begin()]);
  }
  for (ControlPoint& point : control.points) {
    std::erase_if(point.marks, [&](const Mark& mark) { return frame_of_image[mark.view] == kNone; });
    for (Mark& mark : point.marks) {
      const int frame = frame_of_image[mark.view];
      const int view = map.frames[frame].views[0];
      mark = {view, stored_pixel(mark.pixel, map.intrinsics(view), recording.frames[frame].images[0].exif_orientation)};
    }
  }
  const auto usable = std::ranges::count_if(
      control.points, [](const ControlPoint& point) { return !point.is_check && point.marks.size() >= 2; });
  if (usable < kMinControlPoints) {
    throw InputError(
        file,
        fmt::format("has {} control points that are marked in two of the input's images, and {} are needed", usable,
                    kMinControlPoints),
        fmt::format("Mark more, and name the images like {}", names[0]));
  }
  anchors.control = std::move(control.points);
  anchors.control_origin = control.origin;
}

ControlFit fit_control(const Map& map, std::span<const ControlPoint> points, PlacementProblem frame) {
  constexpr double kSurveySigmaM = 0.02;  // That of an RTK receiver on a pole.
  frame.assumed_sigma_m = kSurveySigmaM;
  ControlFit fit;
  std::vector<std::optional<LocatedPoint>> located;
  std::vector<std::size_t> used;
  std::vector<MarkedPosition> marked;
  std::vector<Vec3> in_model;
  std::vector<MeasuredPosition> surveyed;
  for (const ControlPoint& point : points) {
    const std::optional<LocatedPoint>& own = located.emplace_back(locate_marks(map, point.marks));
    fit.residuals.push_back(residual_of_marks(map, point, own));
    if (!own || point.is_check) continue;
    used.push_back(located.size() - 1);
    const double height_sigma_m = point.surveyed.has_height ? kSurveySigmaM : std::numeric_limits<double>::infinity();
    marked.push_back({in_model.emplace_back(own->position),
                      own->marks,
                      {surveyed.emplace_back(point.surveyed).position, kSurveySigmaM, height_sigma_m}});
  }
  if (used.size() < kMinControlPoints) return fit;
  while (const std::optional<std::size_t> wrong = wrong_control_point(frame, in_model, surveyed)) {
    fit.residuals[used[*wrong]].role = "rejected";
    const auto erase = [&](auto& list) { list.erase(list.begin() + static_cast<int>(*wrong)); };
    erase(used), erase(marked), erase(in_model), erase(surveyed);
  }
  const Placement& placement = fit.placement.emplace(fit_positions(frame, in_model, surveyed));
  for (const int outlier : placement.outliers) fit.residuals[used[outlier]].role = "rejected";
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::optional<LocatedPoint>& own = located[i];
    if (own) fit.residuals[i].residual_m = placement.world_from_model * own->position - points[i].surveyed.position;
    if (!points[i].surveyed.has_height) fit.residuals[i].residual_m.z() = 0;
  }
  fit.terms = control_terms(std::move(marked), placement.world_from_model, frame.with_scale);
  return fit;
}

}  // namespace cairn
