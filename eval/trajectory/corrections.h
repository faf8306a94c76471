#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "io/trajectories/pose_columns.h"

namespace cairn {

/// How one file's poses are to be read differently. The quaternion is swapped first.
struct PoseConvention {
  bool invert = false;           ///< The file holds cam_from_world.
  bool swap_quaternion = false;  ///< The file has the other order than `read_as`.
  QuaternionOrder read_as = QuaternionOrder::kXyzw;

  Rigid3 apply(const Rigid3& pose) const;
  bool operator==(const PoseConvention&) const = default;
};

/// What is put right before two trajectories are compared.
struct Corrections {
  std::int64_t time_offset_ns = 0;  ///< Added to the estimate's times.
  PoseConvention reference;
  PoseConvention estimate;
  /// The estimate's sensor in the reference's body frame. It moves the reference, whose lengths are the true ones.
  std::optional<Rigid3> body_from_cam;

  Rigid3 reference_pose(const Rigid3& as_read) const;
};

struct CorrectionKinds {
  bool time_offset = false;
  bool body_transform = false;
  bool invert = false;
  bool swap_quaternion = false;

  bool any() const { return time_offset || body_transform || invert || swap_quaternion; }
};

/// Corrections as the command line spells them. Each may be "auto".
struct CorrectionFlags {
  std::string time_offset = "0";         ///< Seconds.
  std::string body_transform = "none";   ///< "x,y,z,qx,qy,qz,qw".
  std::string invert = "none";           ///< "estimate", "reference" or "both".
  std::string swap_quaternion = "none";  ///< Likewise.
};

/// What is "auto" stays at its default. Throws InputError for a malformed value.
Corrections parse_corrections(const CorrectionFlags& flags);
CorrectionKinds automatic_kinds(const CorrectionFlags& flags);
CorrectionFlags spell_corrections(const Corrections& corrections);

/// The flags that turn `from` into `to`: "--invert estimate --time-offset 0.25". Empty if they are the same.
std::string flags_between(const Corrections& from, const Corrections& to);

}  // namespace cairn
