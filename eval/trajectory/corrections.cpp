#include "eval/trajectory/corrections.h"

#include <fmt/ranges.h>

#include "base/error.h"
#include "io/text/numbers.h"

namespace cairn {
namespace {

constexpr std::string_view kAutomatic = "auto";

Rigid3 parse_body_transform(const std::string& text) {
  constexpr std::size_t kValues = 7;
  const Table table("--body-transform", text);
  if (table.size() != 1 || table[0].size() != kValues) {
    throw InputError(fmt::format("--body-transform \"{}\" is not a pose. Give x,y,z,qx,qy,qz,qw or auto.", text));
  }
  return read_pose(table[0], detect_pose_columns(table));
}

std::int64_t parse_time_offset(const std::string& text) {
  const std::optional<std::int64_t> offset_ns = parse_scaled(text, static_cast<int>(TimeUnit::kSeconds));
  if (!offset_ns) throw InputError(fmt::format("--time-offset \"{}\" is not a time. Give seconds or auto.", text));
  return *offset_ns;
}

std::string spell_sides(bool reference, bool estimate) {
  return reference ? (estimate ? "both" : "reference") : (estimate ? "estimate" : "none");
}

}  // namespace

Rigid3 PoseConvention::apply(const Rigid3& pose) const {
  Rigid3 result = pose;
  if (swap_quaternion) {
    const Quat& q = pose.rotation;
    result.rotation =
        read_as == QuaternionOrder::kXyzw ? Quat(q.x(), q.y(), q.z(), q.w()) : Quat(q.z(), q.w(), q.x(), q.y());
  }
  return invert ? result.inverse() : result;
}

Rigid3 Corrections::reference_pose(const Rigid3& as_read) const {
  return body_from_cam ? reference.apply(as_read) * *body_from_cam : reference.apply(as_read);
}

Corrections parse_corrections(const CorrectionFlags& flags) {
  const auto convention = [&](std::string_view side) {
    return PoseConvention{.invert = flags.invert == side || flags.invert == "both",
                          .swap_quaternion = flags.swap_quaternion == side || flags.swap_quaternion == "both"};
  };
  Corrections corrections;
  corrections.reference = convention("reference");
  corrections.estimate = convention("estimate");
  if (flags.time_offset != kAutomatic) corrections.time_offset_ns = parse_time_offset(flags.time_offset);
  if (flags.body_transform != kAutomatic && flags.body_transform != "none") {
    corrections.body_from_cam = parse_body_transform(flags.body_transform);
  }
  return corrections;
}

CorrectionKinds automatic_kinds(const CorrectionFlags& flags) {
  return {flags.time_offset == kAutomatic, flags.body_transform == kAutomatic, flags.invert == kAutomatic,
          flags.swap_quaternion == kAutomatic};
}

CorrectionFlags spell_corrections(const Corrections& corrections) {
  CorrectionFlags flags;
  flags.time_offset = format_seconds(corrections.time_offset_ns);
  flags.time_offset.erase(flags.time_offset.find_last_not_of('0') + 1);
  if (flags.time_offset.ends_with('.')) flags.time_offset.pop_back();
  if (const std::optional<Rigid3>& body = corrections.body_from_cam) {
    flags.body_transform =
        fmt::format("{:.5f},{:.6f}", fmt::join(body->translation, ","), fmt::join(body->rotation.coeffs(), ","));
  }
  flags.invert = spell_sides(corrections.reference.invert, corrections.estimate.invert);
  flags.swap_quaternion = spell_sides(corrections.reference.swap_quaternion, corrections.estimate.swap_quaternion);
  return flags;
}

std::string flags_between(const Corrections& from, const Corrections& to) {
  const CorrectionFlags before = spell_corrections(from);
  const CorrectionFlags after = spell_corrections(to);
  std::vector<std::string> flags;
  const auto add = [&](std::string_view flag, std::string CorrectionFlags::*value) {
    if (before.*value != after.*value) flags.push_back(fmt::format("{} {}", flag, after.*value));
  };
  add("--swap-quaternion", &CorrectionFlags::swap_quaternion);
  add("--invert", &CorrectionFlags::invert);
  add("--body-transform", &CorrectionFlags::body_transform);
  add("--time-offset", &CorrectionFlags::time_offset);
  return fmt::format("{}", fmt::join(flags, " "));
}

}  // namespace cairn
