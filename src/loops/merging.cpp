#include "loops/merging.h"

#include <algorithm>

#include "mapping/points.h"
#include "scene/map_queries.h"

namespace cairn {
namespace {

Loop reversed(const Loop& loop) { return {loop.b, loop.a, loop.a_from_b.inverse(), loop.inliers}; }

/// The inliers of all loops that put the same two pieces together much as `loop` does.
int support_for(const Map& map, const Loop& loop, const std::vector<Loop>& crossing) {
  constexpr double kMaxTurnRad = to_radians(10);
  constexpr double kShiftPerScene = 0.2;
  constexpr double kShiftPerLength = 0.1;
  const Sim3 correction = correction_of(map, loop);
  const Vec3 centre = map.frames[loop.a].rig_from_world.centre();
  const double scene = typical_distance(map, loop.a);
  int support = 0;
  for (const Loop& listed : crossing) {
    const Loop other = map.frames[listed.a].piece == map.frames[loop.a].piece ? listed : reversed(listed);
    if (map.frames[other.a].piece != map.frames[loop.a].piece || map.frames[other.b].piece != map.frames[loop.b].piece)
      continue;
    const Sim3 rival = correction_of(map, other);
    const Vec3 place = map.frames[other.b].rig_from_world.centre();
    const double allowed = kShiftPerScene * scene + kShiftPerLength * (rival * place - centre).norm();
    if (rival.rotation.angularDistance(correction.rotation) < kMaxTurnRad &&
        (rival * place - correction * place).norm() < allowed) {
      support += other.inliers;
    }
  }
  return support;
}

/// The loop's correction, reduced to what the moving piece's sensors allow. It still puts b where the loop says.
Sim3 allowed_correction(const Map& map, const Loop& loop, PoseFreedom freedom) {
  const Sim3 full = correction_of(map, loop);
  Sim3 allowed = full;
  if (freedom != PoseFreedom::kSim3) allowed.scale = 1;
  if (freedom == PoseFreedom::kYawAndPosition)
    allowed.rotation = Quat(full.rotation.w(), 0, 0, full.rotation.z()).normalized();
  const Vec3 centre = map.frames[loop.b].rig_from_world.centre();
  allowed.translation += full * centre - allowed * centre;
  return allowed;
}

void rescale_loops(const Map& map, int absorbed, const Sim3& rescaling, std::vector<Loop>& loops) {
  for (Loop& loop : loops) {
    if (map.frames[loop.a].piece == absorbed) loop.a_from_b = rescaling * loop.a_from_b;
    if (map.frames[loop.b].piece == absorbed) loop.a_from_b = loop.a_from_b * rescaling.inverse();
  }
}

}  // namespace

std::vector<Loop> merge_pieces(Map& map, std::vector<Loop>& loops, const std::vector<PoseFreedom>& freedoms) {
  const auto crosses = [&](const Loop& loop) {
    return loop.accepted() && map.frames[loop.a].piece != map.frames[loop.b].piece;
  };
  const auto firmness = [&](int frame) {
    const int piece = map.frames[frame].piece;
    return std::pair{freedoms[piece], frames_of_piece(map, piece).size()};
  };
  std::vector<std::size_t> joints;
  while (std::ranges::any_of(loops, crosses)) {
    std::vector<Loop> crossing;
    std::ranges::copy_if(loops, std::back_inserter(crossing), crosses);
    std::pair<std::pair<int, int>, std::size_t> best;
    for (std::size_t i = 0; i < loops.size(); ++i) {
      if (crosses(loops[i])) best = std::max(best, {{support_for(map, loops[i], crossing), loops[i].inliers}, i});
    }
    const Loop& chosen = loops[best.second];
    const Loop joint = firmness(chosen.a) >= firmness(chosen.b) ? chosen : reversed(chosen);
    const int absorbed = map.frames[joint.b].piece;
    const Sim3 correction = allowed_correction(map, joint, freedoms[absorbed]);
    rescale_loops(map, absorbed, {correction.scale}, loops);
    absorb_piece(map, map.frames[joint.a].piece, absorbed, correction);
    joints.push_back(best.second);
  }
  std::vector<Loop> used(joints.size());
  for (std::size_t i = 0; i < joints.size(); ++i) used[i] = loops[joints[i]];
  return used;
}

}  // namespace cairn
