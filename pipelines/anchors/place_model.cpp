#include "pipelines/anchors/place_model.h"

#include <fmt/ranges.h>

#include "base/log.h"
#include "base/statistics.h"
#include "inertial/inertial_estimator.h"
#include "pipelines/run/run_state.h"
#include "scene/map_queries.h"
#include "scene/orientation.h"
#include "survey/position_fit.h"
#include "targets/markers.h"

namespace cairn {
namespace {

/// Returns whether it could.
bool scale_to_distance(Map& map, const KnownDistance& known) {
  constexpr double kMinShareOfPath = 1e-3;
  const Vec3 centre = map.cam_from_world(known.view_a).centre();
  const double length = (map.cam_from_world(known.view_b).centre() - centre).norm();
  double reach = 0;
  for (const int frame : frames_of_piece(map, 0))
    reach = std::max(reach, (map.frames[frame].rig_from_world.centre() - centre).norm());
  const bool both_posed = map.frame_of(known.view_a).piece == 0 && map.frame_of(known.view_b).piece == 0;
  if (!both_posed || length <= kMinShareOfPath * reach) {
    log_warning("--distance is not used: {} and {} {}. Choose other images.", map.views[known.view_a].name,
                map.views[known.view_b].name,
                both_posed ? "were taken from one spot" : "are not both in the main model");
    return false;
  }
  transform_piece(map, 0, {.scale = known.length_m / length});
  return true;
}

std::optional<ModelPlacement> scale_to_markers(RunState& state, const KnownMarkers& known) {
  constexpr double kMaxDisagreement = 0.05;
  MarkerSizes found = measure_markers(state.map, state.images, known.family);
  if (found.sides.empty()) {
    log_warning("--markers is not used: no marker is seen from three places. Print them larger, with a white margin.");
    return {};
  }
  const double scale = known.side_m / median(found.sides);
  for (double& side : found.sides) side *= scale;
  const auto [least_m, most_m] = std::ranges::minmax(found.sides);
  if (most_m - least_m > 2 * kMaxDisagreement * known.side_m) {
    state.doubts.push_back({"markers",
                            fmt::format("the markers measure from {:.3g} to {:.3g} m in the model", least_m, most_m),
                            "Use markers of one size, and add views between them"});
  }
  transform_piece(state.map, 0, {.scale = scale});
  return ModelPlacement{
      .scale_from = "markers", .place_from = "nothing", .marker_family = found.family, .marker_sides_m = found.sides};
}

std::optional<ModelPlacement> scale_to_known_length(RunState& state) {
  if (state.anchors.markers) return scale_to_markers(state, *state.anchors.markers);
  if (!state.anchors.distance || !scale_to_distance(state.map, *state.anchors.distance)) return {};
  return ModelPlacement{"distance", "nothing"};
}

/// People and gimbals keep the horizon level, and more loosely look along it.
void add_level_directions(const Map& map, std::span<const Recording> recordings, PlacementProblem& problem) {
  constexpr double kRollSigmaRad = to_radians(3);
  constexpr double kPitchSigmaRad = to_radians(15);
  const std::vector<int> frames = frames_of_piece(map, 0);
  for (const int index : frames) {
    const Frame& frame = map.frames[index];
    const FrameSource& source = recordings[frame.recording].frames[index - map.recordings[frame.recording].begin];
    const Quat model_from_upright =
        (upright_from_stored(source.images[0].exif_orientation) * frame.rig_from_world.rotation).conjugate();
    problem.level.push_back({model_from_upright * Vec3::UnitX(), kRollSigmaRad, 1.0 / count_of(frames)});
    problem.level.push_back({model_from_upright * Vec3::UnitZ(), kPitchSigmaRad, 1.0 / count_of(frames)});
    problem.roughly_up += model_from_upright * Vec3(0, -1, -0.5);  // Also up for a camera that looks straight down.
  }
}

/// All that says where the main model lies, fitted to it as it is now.
class Survey {
 public:
  Survey(const RunState& state, bool with_scale) : map_(state.map), anchors_(state.anchors) {
    frame_.with_scale = with_scale;
    frame_.is_upright = state.inertial && state.inertial->is_gravity_aligned(map_, 0);
    if (!frame_.is_upright) add_level_directions(map_, state.recordings, frame_);
    if (!anchors_.positions.empty()) fit_frames();
    if (!anchors_.control.empty()) control_ = fit_control(map_, anchors_.control, frame_);
  }

  /// In places and in heights; see misfit_to_stated.
  const Vec2& misfit() const { return misfit_; }

  /// `emphasis` is for places and for heights.
  std::vector<SensorTerms> terms(const Vec2& emphasis) const {
    constexpr double kIndependentFixes = 10;  // A receiver drifts slowly.
    std::vector<SensorTerms> terms;
    if (control_.terms) terms.push_back(control_.terms);
    if (!by_frames_) return terms;
    const double shared_error = anchors_.origin ? std::sqrt(std::max(1.0, count_of(frames_) / kIndependentFixes)) : 1;
    std::vector<FramePosition> positions(frames_.size());
    for (std::size_t i = 0; i < positions.size(); ++i) {
      positions[i] = {frames_[i], weighted(measured_[i], *by_frames_, shared_error)};
      positions[i].measured.emphasis = emphasis[0];
      positions[i].measured.height_emphasis = emphasis[1];
    }
    terms.push_back(position_terms(std::move(positions), by_frames_->world_from_model, frame_.with_scale));
    return terms;
  }

  /// Control points overrule the cameras' positions.
  const std::optional<Placement>& placement() const { return control_.placement ? control_.placement : by_frames_; }

  ModelPlacement describe(const Placement& fit) const {
    const char* source = control_.placement ? "control" : anchors_.positions_from_exif ? "gps" : "positions";
    ModelPlacement placed{source, source, true, anchors_.origin, count_of(frames_), fit.rmse_m, fit.uncertainty};
    if (!control_.placement) {
      for (const int i : fit.outliers) placed.outliers.push_back(name_of_frame(map_, frames_[i]));
      return placed;
    }
    placed.origin = anchors_.control_origin;
    placed.control = control_.residuals;
    for (const ControlResidual& point : placed.control) {
      if (point.role == "rejected") placed.outliers.push_back(point.name);
    }
    placed.positions = count_of(placed.outliers) +
                       static_cast<int>(std::ranges::count(placed.control, "control", &ControlResidual::role));
    return placed;
  }

  void warn() const {
    const char* what = anchors_.positions_from_exif ? "The photos' GPS" : "--positions";
    if (!obstacle_.empty()) log_warning("{} is not used: {}", what, obstacle_);
    if (by_frames_ && jumping_heights_ > 0)
      log_warning("{} jumps in height, so {} heights are not used.", what, jumping_heights_);
    for (const ControlResidual& point : control_.residuals) {
      if (!point.wrong_marks.empty())
        log_warning("The marks of {} in {} are wrong, and are not used.", point.name,
                    fmt::join(point.wrong_marks, ", "));
      if (point.role == "unused")
        log_warning("{} is not used: its marks in the main model do not agree on a place.", point.name);
      if (point.role == "rejected")
        log_warning("{} is not used: it lies {:.3g} m from where the others put it. Check its coordinates.", point.name,
                    point.residual_m.norm());
    }
    if (!anchors_.control.empty() && !control_.placement)
      log_warning("--control is not used: fewer than three of its points are located.");
  }

 private:
  void fit_frames() {
    constexpr double kReceiverSigmaM = 5;
    constexpr double kSurveySigmaM = 0.02;
    constexpr double kMaxUncertainty = 0.15;
    std::vector<Vec3> centres;
    std::vector<double> stated_m;
    for (const int frame : frames_of_piece(map_, 0)) {
      const std::optional<MeasuredPosition>& measured = anchors_.positions[frame];
      if (!measured) continue;
      frames_.push_back(frame);
      centres.push_back(map_.frames[frame].rig_from_world.centre());
      stated_m.push_back(measured_.emplace_back(*measured).sigma_m);
    }
    if (frames_.size() < 2) {
      obstacle_ = "it covers fewer than two images of the main model.";
      return;
    }
    PlacementProblem frame = frame_;
    frame.assumed_sigma_m = median(stated_m) > 0 ? median(stated_m) : anchors_.origin ? kReceiverSigmaM : kSurveySigmaM;
    if (anchors_.origin) jumping_heights_ = drop_jumping_heights(frame, centres, measured_);
    Placement fit = fit_positions(frame, centres, measured_);
    if (fit.uncertainty < kMaxUncertainty) {
      misfit_ = misfit_to_stated(fit, centres, measured_);
      by_frames_ = std::move(fit);
    } else {
      obstacle_ = fmt::format("the places are too close together for their noise, or do not fit the model.{}",
                              frame.with_scale ? " --distance can give the scale." : "");
    }
  }

  const Map& map_;
  const Anchors& anchors_;
  PlacementProblem frame_;
  std::vector<int> frames_;
  std::vector<MeasuredPosition> measured_;
  std::optional<Placement> by_frames_;
  Vec2 misfit_ = Vec2::Zero();
  std::string obstacle_;
  int jumping_heights_ = 0;
  ControlFit control_;
};

/// Measurements that are right take out a bend at almost no cost to the images. How firmly those hold their bend is
/// not known, so positions weigh more each round until the model meets their stated accuracy (Morozov's principle).
void adjust_to_survey(RunState& state) {
  constexpr int kRounds = 4;
  constexpr double kEmphasisStep = 3;
  constexpr double kMaxNoiseGrowth = 1.15;
  const double noise_scale = state.map.noise_scale;
  Vec2 emphasis = Vec2::Ones();
  for (int round = 0; round < kRounds; ++round) {
    const Survey survey(state, !state.map.metric);
    if (round > 0 && survey.misfit().maxCoeff() <= 1) break;
    for (int part = 0; round > 0 && part < 2; ++part) emphasis[part] *= survey.misfit()[part] > 1 ? kEmphasisStep : 1;
    const std::vector<SensorTerms> terms = survey.terms(emphasis);
    if (terms.empty()) return;
    Map before = state.map;
    state.adjust(state.map, 0, Effort::kThorough, terms);
    log_detail(
        "from {:.1f} and {:.1f} times the stated accuracies, the survey changes the images' errors by a factor of "
        "{:.3f}",
        survey.misfit()[0], survey.misfit()[1], state.map.noise_scale / noise_scale);
    if (state.map.noise_scale <= kMaxNoiseGrowth * noise_scale) continue;
    if (round == 0)
      log_warning(
          "the measured positions contradict the images, so they place the model but do not shape it. Check their "
          "accuracy");
    state.map = std::move(before);
    break;
  }
  state.pose_all_frames();
}

void doubt_by_control(RunState& state, const ModelPlacement& placed) {
  constexpr double kMaxShare = 0.01;  // Of the points' extent. Surveys reach a thousandth.
  Eigen::AlignedBox3d box;
  for (const ControlPoint& point : state.anchors.control) box.extend(point.surveyed.position);
  std::vector<std::string> far;
  for (const ControlResidual& point : placed.control) {
    if (point.role != "rejected" && point.residual_m.norm() > kMaxShare * box.diagonal().norm())
      far.push_back(point.name);
  }
  if (far.empty()) return;
  state.doubts.push_back({"control",
                          fmt::format("the model misses {} by over 1 % of the survey's extent", fmt::join(far, ", ")),
                          "Check their coordinates and marks, and add control points around them"});
}

}  // namespace

std::optional<ModelPlacement> place_model(RunState& state) {
  if (!state.anchors.poses.empty()) return ModelPlacement{"poses", "poses", state.anchors.poses_in_metres};
  const bool is_surveyed = !state.anchors.positions.empty() || !state.anchors.control.empty();
  if (is_surveyed) adjust_to_survey(state);
  std::optional<ModelPlacement> scaled = scale_to_known_length(state);
  if (!is_surveyed) return scaled;
  const Survey survey(state, !scaled && !state.map.metric);
  survey.warn();
  const std::optional<Placement>& fit = survey.placement();
  if (!fit) return scaled;
  ModelPlacement placed = survey.describe(*fit);
  if (state.map.metric) placed.scale_from = "sensors";
  if (scaled)
    std::tie(placed.scale_from, placed.marker_family, placed.marker_sides_m) =
        std::tie(scaled->scale_from, scaled->marker_family, scaled->marker_sides_m);
  doubt_by_control(state, placed);
  transform_piece(state.map, 0, fit->world_from_model);
  if (state.inertial) state.inertial->follow_piece(state.map, 0, fit->world_from_model);
  return placed;
}

}  // namespace cairn
