#pragma once

#include "inertial/frame_states.h"
#include "inertial/options.h"
#include "inertial/placement.h"
#include "mapping/adjustment.h"
#include "scene/pose_graph.h"
#include "scene/recording.h"

namespace cairn {

class BinaryReader;
class BinaryWriter;

/// How well the IMU determines a piece's world. These are standard deviations.
struct InertialQuality {
  double scale_sigma_share = 0;  ///< Zero where stereo or depth give the scale.
  double gravity_sigma_rad = 0;
  double rest_s = 0;  ///< How long the rig was found to stand still.
};

struct InertialStartSummary {
  int joined_pieces = 0;
  SolverSummary main_adjustment;
};

/// Brings the recordings' IMUs into a map that the images have built. All its state is kept by frame and recording, so
/// between calls keyframes may come and go, and pieces may be moved, merged or renumbered.
class InertialEstimator {
 public:
  /// `map` is the recordings', before any IMU was used on it.
  InertialEstimator(std::span<const Recording> recordings, const Map& map, const InertialOptions& options,
                    const MapperOptions& mapping);

  /// Checks each IMU against the images, makes the pieces upright and metric, joins them across gaps, adjusts and sorts
  /// them. Sets Map::metric if the main piece's scale is known. Throws InputError for a fault of the input.
  InertialStartSummary start(Map& map);

  /// A PieceAdjustment: with inertial terms where the piece has them.
  SolverSummary adjust(Map& map, int piece, Effort effort, Sensors others = {});

  /// After the last adjustment and pose_other_frames: gives every frame that the IMU reaches its final pose. Then sorts
  /// the pieces, and sets Map::metric by the one that is now the main one.
  void pose_all_frames(Map& map);

  /// After pose_all_frames: takes the states along with a piece that has been moved about the vertical.
  void follow_piece(const Map& map, int piece, const Sim3& new_from_old);

  /// After pose_all_frames: one recording's states within a piece, at each sample of its IMU.
  std::vector<StampedBodyState> body_trajectory(const Map& map, int piece, int recording) const;

  /// The piece's z axis points up.
  bool is_gravity_aligned(const Map& map, int piece) const { return footing_of(map, piece) >= Footing::kLevelled; }
  /// Its adjustment has inertial terms, which fix its scale as well as its tilt.
  bool is_inertial(const Map& map, int piece) const { return footing_of(map, piece) == Footing::kInertial; }
  /// What its sensors leave for a pose graph to change.
  PoseFreedom freedom_of(const Map& map, int piece) const;
  /// As of the piece's last thorough adjustment. Nothing unless it is inertial.
  std::optional<InertialQuality> quality(const Map& map, int piece) const;

  /// Those that are in use.
  const ImuSensors& sensors() const { return sensors_; }

  /// All that it has found out. It is restored into an estimator newly made from the same recordings and options.
  void save(BinaryWriter& file) const;
  void restore(BinaryReader& file);

 private:
  static void state_fields(auto& file, auto& estimator);

  enum class Footing : std::uint8_t { kNone, kLevelled, kInertial };

  Footing footing_of(const Map& map, int piece) const;
  void set_footing(const Map& map, int piece, Footing footing);
  std::vector<Chain> keyframe_chains(const Map& map, int piece) const;
  void check_sensors(const Map& map);
  std::string check_sensor(const Map& map, int recording);
  std::vector<int> pieces_by_excitation(const Map& map) const;
  int place_pieces(Map& map);
  bool is_in_metres(const Map& map, int piece) const;
  void judge_units(Map& map) const;
  SolverSummary adjust_jointly(Map& map, int piece, Effort effort, std::span<const Chain> chains, Sensors others);

  InertialOptions options_;
  MapperOptions mapping_;
  bool has_scale_;  ///< From stereo or depth.
  ImuSensors sensors_;
  std::vector<int> optional_sensors_;                    ///< See Imu::is_optional.
  std::vector<Footing> footings_;                        ///< By frame, of the piece that it was in.
  std::vector<std::optional<InertialQuality>> quality_;  ///< The same.
  std::map<int, BodyState> states_;                      ///< By frame.
};

}  // namespace cairn
