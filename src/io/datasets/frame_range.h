#pragma once

#include <string>
#include <vector>

namespace cairn {

/// The first and the end of InputOptions::frames, among so many. Throws InputError.
std::pair<std::size_t, std::size_t> frame_range(const std::string& range, std::size_t count);

template <typename Item>
void keep_frame_range(const std::string& range, std::vector<Item>& frames) {
  const auto [first, end] = frame_range(range, frames.size());
  frames.resize(end);
  frames.erase(frames.begin(), frames.begin() + first);
}

}  // namespace cairn
