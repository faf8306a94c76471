#pragma once

#include <optional>

#include "audit/doubt.h"
#include "io/images/map_images.h"
#include "io/images/thumbnail.h"
#include "mapping/adjustment.h"
#include "pipelines/anchors/model_placement.h"
#include "pipelines/report/mesh_preview.h"
#include "pipelines/resume/stage_work.h"
#include "pipelines/run/run.h"
#include "pipelines/run/settings.h"
#include "pipelines/stages/stage.h"
#include "planar/laser/laser_track.h"
#include "scene/point_cloud.h"
#include "scene/pose_covariance.h"

namespace cairn {

class InertialEstimator;

/// What the stages work on. Ground truth is not in it. What a stage adds here, it must save and restore.
struct RunState {
  RunState(std::vector<Recording> opened, const Settings& resolved);
  RunState(const RunState&) = delete;
  RunState& operator=(const RunState&) = delete;

  Stage::Input input() const;
  bool uses_filter() const { return settings.estimator != "ba"; }
  bool tracks_directly() const { return settings.features.mode == "direct"; }
  bool estimates_poses() const { return anchors.poses.empty(); }
  bool may_start_globally() const;
  /// After an adjustment: gives the frames between the keyframes their poses, and sorts the pieces.
  void pose_all_frames();

  Settings settings;
  std::vector<Recording> recordings;
  MapImages images;
  Map map;
  Anchors anchors;
  std::optional<ModelPlacement> placement;  ///< Once the main model is anchored.
  PointCloud dense;                         ///< The main model's dense cloud, for the report.
  MeshPreview preview;                      ///< For the report, like the next.
  std::vector<Thumbnail> thumbnails;
  PieceAdjustment adjust;                       ///< Uses every sensor that the stages so far have brought in.
  std::shared_ptr<InertialEstimator> inertial;  ///< From the inertial stage on.
  std::vector<StampedCovariance> covariances;   ///< Of the main model's poses, from a filter.
  std::vector<PairSample> pair_samples;         ///< From the matches stage, for the audit.
  LaserTrack laser;
  std::vector<Doubt> doubts;
  std::vector<std::string> repairs;  ///< What was done about earlier doubts.
  StageWork work;
};

}  // namespace cairn
