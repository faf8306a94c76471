#pragma once

#include <array>
#include <opencv2/aruco.hpp>

namespace cairn {

struct MarkerFamily {
  const char* name;
  cv::aruco::PREDEFINED_DICTIONARY_NAME dictionary;
};

/// Each of ArUco's holds the smaller dictionaries of its size.
constexpr std::array kMarkerFamilies{MarkerFamily{"apriltag-36h11", cv::aruco::DICT_APRILTAG_36h11},
                                     MarkerFamily{"apriltag-25h9", cv::aruco::DICT_APRILTAG_25h9},
                                     MarkerFamily{"aruco-7x7", cv::aruco::DICT_7X7_1000},
                                     MarkerFamily{"aruco-6x6", cv::aruco::DICT_6X6_1000},
                                     MarkerFamily{"aruco-5x5", cv::aruco::DICT_5X5_1000},
                                     MarkerFamily{"aruco-original", cv::aruco::DICT_ARUCO_ORIGINAL},
                                     MarkerFamily{"aruco-4x4", cv::aruco::DICT_4X4_1000},
                                     MarkerFamily{"apriltag-16h5", cv::aruco::DICT_APRILTAG_16h5}};

struct FoundMarkers {
  std::vector<int> ids;
  std::vector<std::vector<cv::Point2f>> corners;  ///< Four each, clockwise.
};

inline FoundMarkers find_markers(const cv::Mat& image, const MarkerFamily& family) {
  const cv::Ptr<cv::aruco::DetectorParameters> parameters = cv::aruco::DetectorParameters::create();
  parameters->cornerRefinementMethod = cv::aruco::CORNER_REFINE_SUBPIX;
  FoundMarkers found;
  cv::aruco::detectMarkers(image, cv::aruco::getPredefinedDictionary(family.dictionary), found.corners, found.ids,
                           parameters);
  return found;
}

}  // namespace cairn
