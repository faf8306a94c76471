// ROS bags.
#include <fmt/format.h>

#include "base/files.h"
#include "base/statistics.h"
#include "io/bags/image_messages.h"
#include "io/bags/topic_choice.h"
#include "io/datasets/file_search.h"
#include "io/images/image_pack.h"
#include "io/layouts/frame_lists.h"
#include "io/robots/bag_scans.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;

class BagImages : public ImagePack {
 public:
  explicit BagImages(std::vector<fs::path> files) : bag(std::move(files)) {}

  /// Returns its number.
  int add(const SensorTopic& topic, const MessagePlace& place) {
    const auto known = std::ranges::find(topics_, topic.name, &BagTopic::name);
    items_.push_back({static_cast<int>(known - topics_.begin()), place});
    if (known == topics_.end()) topics_.push_back(topic);
    return count_of(items_) - 1;
  }

  Raster raster(int item) const override {
    return with_message(item, [](const ImageMessage& image) { return image.decode(false); });
  }

  ImagePixels pixels(int item, const ImageRequest& request) const override {
    return with_message(item, [&](const ImageMessage& image) {
      return requested_pixels([&](bool colour) { return image.decode(colour); },
                              image.is_compressed && image.data.starts_with("\xff\xd8"), request);
    });
  }

  const Bag bag;

 private:
  struct Item {
    int topic;
    MessagePlace place;
  };

  template <typename Use>
  std::invoke_result_t<Use, ImageMessage> with_message(int item, const Use& use) const {
    const auto& [number, place] = items_.at(item);
    const BagTopic& topic = topics_[number];
    const std::string bytes = bag.message(place);
    try {
      MessageReader reader(bytes, topic.is_cdr);
      reader.header();
      return use(read_image_message(reader, topic));
    } catch (const CodecError& error) {
      throw InputError(bag.path(place.file), fmt::format("has an image on {} that {}", topic.name, error.what()),
                       "Copy the bag again, or choose another topic with --topics");
    }
  }

  std::vector<BagTopic> topics_;
  std::vector<Item> items_;
};

std::optional<InputPlace> recognise_bag(const fs::path& path, const InputOptions& /*options*/) {
  std::vector<fs::path> files = bag_files_at(path);
  if (files.empty()) return std::nullopt;
  if (is_folder(path)) return InputPlace{path, std::move(files)};
  return InputPlace{path.parent_path(), std::move(files),
                    entries_where(path.parent_path(), is_named_like_a_bag).size() == 1};
}

class BagLister {
 public:
  BagLister(const InputPlace& place, const InputOptions& options)
      : pack_(std::make_shared<BagImages>(place.files)), found_(read_sensor_topics(pack_->bag)) {
    if (wants_scans(found_, options.topics)) {
      listing_.warnings = found_.warnings;
      listing_.recording.topics = topic_uses(found_.topics);
      listing_.robot = {
          read_bag_scans(pack_->bag, found_, options.topics, listing_.recording.topics, listing_.warnings)};
      return;
    }
    const std::string& sensors = options.sensors;
    choice_ = choose_topics(
        pack_->bag.path(), found_.topics,
        {options.topics, sensors.empty() || sensors.starts_with("stereo"), sensors.empty() || sensors == "rgbd",
         options.imu_file.empty() && (sensors.empty() || sensors.ends_with("-imu"))});
  }

  Listing list() {
    if (listing_.robot) return std::move(listing_);
    listing_.warnings = found_.warnings;
    listing_.recording.pack = pack_;
    listing_.recording.topics = topic_uses(found_.topics);
    listing_.recording.frames.resize(choice_.cameras[0]->images.size());
    for (int camera = 0; camera < count_of(choice_.cameras) && add_images(camera); ++camera) add_calibration(camera);
    if (choice_.depth != nullptr) add_depth(*choice_.depth);
    if (choice_.accel != nullptr) add_imu(*choice_.gyro, *choice_.accel);
    if (choice_.gps != nullptr) {
      use(*choice_.gps, "gps");
      interpolate_fixes(choice_.gps->fixes, listing_.recording.frames);
    }
    return std::move(listing_);
  }

 private:
  void use(const SensorTopic& topic, const std::string& purpose) {
    if (!std::exchange(listing_.recording.topics[&topic - found_.topics.data()].use, purpose).empty()) return;
    if (topic.unstamped > 0)
      listing_.warnings.push_back(
          fmt::format("Messages of {} that are timed by their arrival, since their header has no time: {}", topic.name,
                      topic.unstamped));
    if (topic.repeats > 0)
      listing_.warnings.push_back(
          fmt::format("Messages of {} dropped for repeating a time: {}", topic.name, topic.repeats));
  }

  /// Returns false if none is of a frame's time.
  bool add_images(int camera) {
    const SensorTopic& topic = *choice_.cameras[camera];
    std::vector<int> items;
    for (int i = 0; i < count_of(listing_.recording.frames); ++i) {
      FrameSource& frame = listing_.recording.frames[i];
      if (camera == 0) frame.time_ns = topic.images[i].time_ns;
      const StampedMessage* message = nearest_in_time(topic.images, frame.time_ns, kStereoToleranceNs);
      if (message == nullptr || count_of(frame.images) < camera) continue;
      frame.images.push_back(
          {camera, fmt::format("cam{}/{}.png", camera, frame.time_ns), pack_->bag.path(message->place.file)});
      items.push_back(frame.images.back().item = pack_->add(topic, message->place));
    }
    if (items.empty()) {
      listing_.warnings.push_back(
          fmt::format("{} is not used: none of its times is within {} ms of the first camera's.", topic.name,
                      kStereoToleranceNs / 1'000'000));
      return false;
    }
    use(topic, fmt::format("camera {}", camera));
    listing_.recording.cameras.push_back({size_of_images(items), {}});
    return true;
  }

  /// A driver's first image may be empty.
  Camera size_of_images(const std::vector<int>& items) const {
    Raster raster;
    try {
      raster = pack_->raster(items[0]);
    } catch (const InputError&) {
      raster = pack_->raster(items[items.size() / 2]);
    }
    return {.width = raster.width, .height = raster.height};
  }

  std::optional<Camera> lens_of(const SensorTopic& topic) const {
    const CameraInfo* info = camera_info_of(topic, found_.topics);
    return info != nullptr ? info->lens(is_rectified(topic), pack_->bag.path()) : std::nullopt;
  }

  /// A stereo pair states its baseline in camera_info, and then often gives both cameras one frame.
  std::optional<Rigid3> cam_from_rig(const SensorTopic& topic) const {
    const SensorTopic& first = *choice_.cameras[0];
    const CameraInfo* own = camera_info_of(topic, found_.topics);
    const CameraInfo* left = camera_info_of(first, found_.topics);
    if (own != nullptr && left != nullptr && choice_.cameras.size() == 2 && topic.kind == first.kind &&
        own->projection.col(3) != left->projection.col(3))
      return own->cam_from_pair(is_rectified(topic)) * left->cam_from_pair(is_rectified(first)).inverse();
    return found_.transforms.fixed_transform(topic.frame, first.frame);
  }

  void add_calibration(int camera) {
    const SensorTopic& topic = *choice_.cameras[camera];
    const std::optional<Camera> lens = lens_of(topic);
    const std::optional<Rigid3> place = camera == 0 ? Rigid3{} : cam_from_rig(topic);
    std::vector<RigCamera>& cameras = listing_.calibration.cameras;
    if (lens && place && count_of(cameras) == camera) cameras.push_back({*lens, *place});
  }

  void add_depth(const SensorTopic& topic) {
    use(topic, "depth");
    listing_.has_depth = true;
    listing_.calibration.depth_units_per_m = topic.has_floats ? 1 : 1000;
    for (FrameSource& frame : listing_.recording.frames) {
      const StampedMessage* message = nearest_in_time(topic.images, frame.time_ns, kDepthToleranceNs);
      if (message == nullptr) continue;
      frame.depth_file = pack_->bag.path(message->place.file);
      frame.depth_item = pack_->add(topic, message->place);
    }
    const SensorTopic& first = *choice_.cameras[0];
    const std::optional<Camera> lens = lens_of(topic);
    const std::optional<Rigid3> place = cam_from_rig(topic);
    if (lens && place && (topic.frame != first.frame || lens != lens_of(first))) {
      listing_.calibration.depth_camera = {*lens, *place};
    } else if (topic.frame != first.frame) {
      listing_.warnings.push_back(
          fmt::format("Nothing places the camera of {}, so its depth is taken to be registered to {}. If it is not, "
                      "give a depth_camera in the calibration.",
                      topic.name, first.name));
    }
  }

  void add_imu(const SensorTopic& gyro, const SensorTopic& accel) {
    std::vector<ImuSample> samples = joined_imu_samples(gyro.gyro, accel.accel);
    if (samples.size() < 2) return;
    use(gyro, "imu");
    use(accel, "imu");
    listing_.imu_file = pack_->bag.path();
    listing_.own_imu = Imu{{}, std::move(samples)};
    // One name for both frames is a driver's default, and says nothing of where they are.
    if (const std::string& camera = choice_.cameras[0]->frame; camera != gyro.frame)
      listing_.calibration.imu.rig_from_imu = found_.transforms.fixed_transform(camera, gyro.frame);
  }

  std::shared_ptr<BagImages> pack_;
  SensorTopics found_;
  TopicChoice choice_;
  Listing listing_;
};

}  // namespace

const Layout& bag_layout() {
  static const Layout kLayout{
      .name = "bag",
      .images = Layout::Images::kPacked,
      .is_data_set = true,
      .recognise = recognise_bag,
      .list = [](const InputPlace& place, const InputOptions& options, const Calibration& /*calibration*/) {
        return BagLister(place, options).list();
      }};
  return kLayout;
}

}  // namespace cairn
