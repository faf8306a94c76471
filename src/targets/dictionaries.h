#pragma once

#include <array>
#include <opencv2/core.hpp>

// OpenCV 4.7 moved the markers into its main modules, with another interface.
#define CAIRN_HAS_OLD_ARUCO (CV_VERSION_MAJOR == 4 && CV_VERSION_MINOR < 7)
#if CAIRN_HAS_OLD_ARUCO
#include <opencv2/aruco/charuco.hpp>
#else
#include <opencv2/objdetect.hpp>
#endif

namespace cairn {

using MarkerDictionary = decltype(cv::aruco::DICT_4X4_50);

struct MarkerFamily {
  const char* name;
  MarkerDictionary dictionary;
};

/// Each of ArUco's holds the smaller dictionaries of its size.
inline constexpr std::array kMarkerFamilies{MarkerFamily{"apriltag-36h11", cv::aruco::DICT_APRILTAG_36h11},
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

#if CAIRN_HAS_OLD_ARUCO

inline FoundMarkers find_markers(const cv::Mat& image, const MarkerFamily& family) {
  const cv::Ptr<cv::aruco::DetectorParameters> parameters = cv::aruco::DetectorParameters::create();
  parameters->cornerRefinementMethod = cv::aruco::CORNER_REFINE_SUBPIX;
  FoundMarkers found;
  cv::aruco::detectMarkers(image, cv::aruco::getPredefinedDictionary(family.dictionary), found.corners, found.ids,
                           parameters);
  return found;
}

inline int marker_count(MarkerDictionary name) { return cv::aruco::getPredefinedDictionary(name)->bytesList.rows; }

/// A ChArUco board's corners between its markers, which take `marker_share` of a square's side.
inline void find_board_corners(const cv::Mat& image, cv::Size squares, float marker_share, MarkerDictionary name,
                               const FoundMarkers& markers, std::vector<cv::Point2f>& corners, std::vector<int>& ids) {
  const auto board = cv::aruco::CharucoBoard::create(squares.width, squares.height, 1, marker_share,
                                                     cv::aruco::getPredefinedDictionary(name));
  cv::aruco::interpolateCornersCharuco(markers.corners, markers.ids, image, board, corners, ids);
}

#else

inline FoundMarkers find_markers(const cv::Mat& image, const MarkerFamily& family) {
  cv::aruco::DetectorParameters parameters;
  parameters.cornerRefinementMethod = cv::aruco::CORNER_REFINE_SUBPIX;
  FoundMarkers found;
  cv::aruco::ArucoDetector(cv::aruco::getPredefinedDictionary(family.dictionary), parameters)
      .detectMarkers(image, found.corners, found.ids);
  return found;
}

inline int marker_count(MarkerDictionary name) { return cv::aruco::getPredefinedDictionary(name).bytesList.rows; }

inline void find_board_corners(const cv::Mat& image, cv::Size squares, float marker_share, MarkerDictionary name,
                               FoundMarkers markers, std::vector<cv::Point2f>& corners, std::vector<int>& ids) {
  const cv::aruco::CharucoBoard board(squares, 1, marker_share, cv::aruco::getPredefinedDictionary(name));
  cv::aruco::CharucoDetector(board).detectBoard(image, corners, ids, markers.corners, markers.ids);
}

#endif

}  // namespace cairn
