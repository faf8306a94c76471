#pragma once

#include "features/sift/sift.h"
#include "features/tracking/tracking_image.h"

// OpenCV's ORB (Rublee et al., 2011) and AKAZE (Alcantarilla, Nuevo and Bartoli, 2013), as parts of a FrontEnd.
namespace cairn {

Features detect_orb(const GreyImage& image, const SiftOptions& options, const GreyImage& mask);
std::vector<Descriptor> describe_corners_by_orb(const TrackingImage& image, const std::vector<Keypoint>& keypoints);

Features detect_akaze(const GreyImage& image, const SiftOptions& options, const GreyImage& mask);
std::vector<Descriptor> describe_corners_by_akaze(const TrackingImage& image, const std::vector<Keypoint>& keypoints);

}  // namespace cairn
