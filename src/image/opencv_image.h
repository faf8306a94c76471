#pragma once

#include <mutex>
#include <opencv2/core.hpp>

#include "base/context.h"
#include "base/image.h"

namespace cairn {

/// An image's pixels as OpenCV takes them, to be read only. From then on OpenCV starts no threads of its own, since
/// cairn works on several images at once; unless it is shared with a host, whose setting stays.
inline cv::Mat opencv_view(const GreyImage& image) {
  static std::once_flag once;
  if (CAIRN_OWN_OPENCV || owns_process()) std::call_once(once, [] { cv::setNumThreads(0); });
  return {image.height, image.width, CV_8U, const_cast<std::uint8_t*>(image.pixels.data())};
}

}  // namespace cairn
