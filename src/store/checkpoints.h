#pragma once

#include <functional>

#include "scene/map.h"
#include "store/binary_archive.h"

namespace cairn {

/// Lets long work on a map go on after an interruption. The work describes all that it holds beside the map, so that
/// going on from any checkpoint gives the bytes of an unbroken run. Only the build that wrote one reads it.
/// This base class keeps nothing.
class Checkpoints {
 public:
  virtual ~Checkpoints() = default;

  /// Called once, before the work. If there is a checkpoint: sets the map to it, calls `read`, and returns true.
  virtual bool restore(Map& /*map*/, const std::function<void(BinaryReader&)>& /*read*/) { return false; }

  /// Marks a point to go on from. Most offers are declined, at the cost of one look at the clock.
  virtual void offer(const Map& /*map*/, const std::function<void(BinaryWriter&)>& /*write*/) {}
};

inline Checkpoints& no_checkpoints() {
  static Checkpoints none;
  return none;
}

}  // namespace cairn
