#pragma once

#include <filesystem>
#include <fstream>
#include <mutex>
#include <span>

#include "dense/view_plan.h"

namespace cairn {

/// A depth map and its colours for each view of a plan, kept on disk so that memory does not grow with their number.
/// The file has no name, so nothing is left behind however the program ends. Thread-safe.
class DepthStore {
 public:
  /// Throws InputError, here or later, if `folder` cannot hold the file.
  DepthStore(std::span<const DenseView> plan, const std::filesystem::path& folder);

  /// Both have the size of the view's depth camera.
  void put(int place, const FloatImage& depth, const ColourImage& colour);
  /// All zero for a view that was never put.
  FloatImage depth(int place);
  ColourImage colour(int place);

 private:
  struct Slot {
    int width = 0;
    int height = 0;
    std::streamoff start = 0;
    bool filled = false;
  };
  template <typename Pixel>
  Image<Pixel> read(int place, std::size_t skipped_bytes_per_pixel);
  void check() const;

  std::filesystem::path folder_;
  std::vector<Slot> slots_;
  std::fstream file_;
  std::mutex mutex_;
};

}  // namespace cairn
