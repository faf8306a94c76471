#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "scene/rig.h"

namespace cairn {

/// WGS 84.
struct GpsFix {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double altitude_m = 0;
  bool has_altitude = true;
  std::optional<double> relative_altitude_m{};  ///< A drone's, above where it took off.
  double sigma_m = 0;  ///< As the receiver states it, along each level axis; zero if it does not.
  double altitude_sigma_m = 0;
};

/// Holds images that are no files of their own. See io/images/image_pack.h.
class ImagePack;

struct RobotLog;

/// Which part of a video's frames a camera has.
enum class FramePart : std::uint8_t { kWhole, kLeftHalf, kRightHalf };

/// Where one camera's pixels of one frame are.
struct ImageSource {
  int camera = 0;    ///< Into Recording::cameras.
  std::string name;  ///< Unique within the recording, and free of the folder that it lies in.
  std::filesystem::path file;
  int video_frame = -1;               ///< If `file` is a video: the packet that holds the frame, counted from 0.
  int exif_orientation = 1;           ///< Not applied to the pixels or the intrinsics.
  int applied_orientation = 1;        ///< Applied when decoding, to photos stored unlike the rest of their camera's.
  std::filesystem::path mask_file{};  ///< Black where the image is not to be used; or empty.
  FramePart part = FramePart::kWhole;
  int item = kNone;  ///< Its number in Recording::pack, if `file` holds that.
};

/// What a rig took at one time.
struct FrameSource {
  std::int64_t time_ns = 0;
  std::vector<ImageSource> images;   ///< In the order of the rig's cameras, up to the first that is missing.
  std::filesystem::path depth_file;  ///< Depth along z; or empty.
  std::optional<GpsFix> gps;
  int depth_item = kNone;
};

/// An image or frame that is not in the model.
struct LeftOut {
  std::string name;
  std::string reason;
};

/// A topic of a bag.
struct TopicUse {
  std::string name;
  std::string type;
  std::size_t count = 0;
  std::string use;  ///< Such as "camera 0"; empty if it has none.
};

/// One input, described without its pixels and without its ground truth.
struct Recording {
  std::string layout;        ///< The name of a Layout (io/layouts/layout.h).
  bool is_sequence = false;  ///< Known to be in time order. A folder of images may still turn out to be.
  std::vector<RigCamera> cameras;
  std::vector<FrameSource> frames;        ///< In time order.
  double depth_units_per_m = 0;           ///< Zero without depth.
  std::optional<RigCamera> depth_camera;  ///< Unless the depth images are registered to the first camera.
  std::shared_ptr<const ImagePack> pack;
  bool uses_alpha = false;  ///< Transparent pixels count as masked.
  std::optional<Imu> imu;
  std::vector<LeftOut> skipped;                    ///< Files found unusable while listing.
  std::vector<std::filesystem::path> other_files;  ///< Lists, calibrations and IMU records that were read.
  std::vector<TopicUse> topics;
  /// In place of images. Each frame then names the log as its one image, of a camera that stands for nothing.
  std::shared_ptr<const RobotLog> robot;

  bool has_depth() const { return depth_units_per_m > 0; }
  /// The most images that a frame has.
  std::size_t rig_size() const;
  bool is_stereo() const { return rig_size() > 1; }
  /// Those of its rig lie apart.
  bool has_baseline() const;
  /// Whether its images alone give lengths in metres.
  bool is_metric() const { return has_depth() || has_baseline() || robot; }
};

bool any_has_imu(std::span<const Recording> recordings);

std::vector<std::string> first_image_names(std::span<const FrameSource> frames);

}  // namespace cairn
