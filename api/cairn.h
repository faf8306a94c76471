#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

// cairn's C++17 interface, installed as <cairn/cairn.h>; docs/api.md is its manual.
// Later versions add functions, and fields at the ends of structs. Set fields by name, and such code keeps compiling.
namespace cairn::api {

/// Every failure but std::bad_alloc is an Error. Its message is the one that the cairn program would print.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A bad option or input. The message gives the place, the cause and the remedy.
class InputError : public Error {
 public:
  using Error::Error;
};

/// Good input that cannot be reconstructed.
class ReconstructionError : public Error {
 public:
  using Error::Error;
};

/// Gets each line of progress and each warning, one call at a time, on any thread. It must not throw or call cairn.
using Log = std::function<void(const std::string& line)>;

/// A camera in the world: x_world = rotation * x_camera + position. It looks along z, with x right and y down.
struct Pose {
  std::int64_t time_ns = 0;  ///< On the input's clock. A photo's is its index, in seconds.
  std::array<double, 3> position{};
  std::array<double, 4> quaternion_xyzw{0, 0, 0, 1};
};

/// In pixels; the first pixel's centre is at (0, 0).
struct Camera {
  std::string model;  ///< "pinhole", "radial", "opencv", "kannala-brandt" or another of docs/cameras.md.
  int width = 0;
  int height = 0;
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  std::vector<double> distortion;  ///< For those four: nothing; k1 k2; k1 k2 p1 p2 k3; k1 k2 k3 k4.
};

struct Image {
  std::string name;
  std::size_t input = 0;   ///< Which recording it is from, counted from 0.
  std::size_t camera = 0;  ///< An index into Result::cameras.
  Pose pose;
};

struct Point {
  std::array<double, 3> position{};
  std::array<std::uint8_t, 3> rgb{};
};

/// A connected reconstruction, with a world of its own.
struct Model {
  std::vector<Pose> trajectory;  ///< As in trajectory.txt: the first camera of the first input that the model holds.
  std::vector<Image> images;     ///< Of every camera and input.
  std::vector<Point> points;
};

struct LeftOut {
  std::string name;
  std::string reason;
};

/// What a run folder holds.
struct Result {
  std::string verdict;               ///< "good", "partial", "poor", "unfinished" or "failed".
  std::vector<std::string> reasons;  ///< Why it is not "good".
  std::vector<std::string> warnings;
  bool in_metres = false;         ///< Of the main model. If not, its scale is arbitrary.
  std::size_t frames = 0;         ///< In the input.
  std::vector<LeftOut> left_out;  ///< The frames that are not in the main model.
  std::vector<Camera> cameras;
  std::vector<Model> models;  ///< The main one first. None if the run failed, or was stopped before it had poses.
};

/// The flags of `cairn run`. What is left empty is found in the input or not used.
struct RunOptions {
  std::vector<std::filesystem::path> inputs{};
  std::filesystem::path output{};  ///< The run folder to fill.
  std::string calibration{};       ///< A file or a preset.
  std::string sensors{};           ///< "mono", "stereo", "rgbd", "mono-imu" or "stereo-imu".
  std::string frames{};            ///< "FIRST:END", counted from 0 and without END.
  std::filesystem::path imu{};
  std::filesystem::path imu_calibration{};
  std::optional<double> depth_units_per_m{};
  std::filesystem::path ground_truth{};
  std::filesystem::path poses{};      ///< Known poses, which are kept.
  std::filesystem::path positions{};  ///< Measured positions, for scale and place.
  std::string distance{};             ///< "IMAGE,IMAGE,METRES", for scale.
  bool gps = true;
  bool loops = true;
  bool dense = false;
  std::string until{};                  ///< The last stage to run.
  std::filesystem::path config{};       ///< Settings as JSON.
  std::vector<std::string> settings{};  ///< Each "KEY=VALUE", as for --set. They override `config`.
  std::uint64_t seed = 0;
  int threads = 0;                    ///< 0 is one a core. Results do not depend on it.
  Log log{};                          ///< Without one, nothing is shown.
  std::filesystem::path masks{};      ///< A folder, one mask for all images, or "none".
  std::filesystem::path control{};    ///< Ground control points, as in gcp_list.txt.
  std::string markers{};              ///< "[FAMILY:]METRES", for scale.
  std::vector<std::string> topics{};  ///< Of a bag.
};

/// The main flags of `cairn eval`.
struct EvaluateOptions {
  std::string align = "se3";          ///< "none", "origin", "se3", "sim3" or "yaw".
  double delta = 1;                   ///< The length of an RPE step.
  std::string delta_unit = "frames";  ///< "frames", "meters", "degrees" or "seconds".
  bool all_pairs = false;             ///< Start an RPE step at every pose.
  double max_time_diff_s = 0.01;      ///< By which paired times may differ.
  bool interpolate = false;           ///< Take the reference at each of the estimate's times.
  int threads = 0;
  Log log{};
};

struct Statistics {
  double rmse = 0;
  double mean = 0;
  double median = 0;
  double standard_deviation = 0;
  double min = 0;
  double max = 0;
  double sse = 0;
};

struct Errors {
  std::optional<Statistics> translation;   ///< In the reference's units. For RPE, nothing if no step fits.
  std::optional<Statistics> rotation_deg;  ///< Also nothing without orientations.
};

struct Evaluation {
  std::size_t pairs = 0;
  double scale = 1;  ///< That the alignment applied to the estimate.
  Errors ate;
  Errors rpe;
  std::vector<std::string> warnings;
  std::string json;  ///< Every figure, under the keys of `cairn eval --json`.
};

/// "MAJOR.MINOR.PATCH".
std::string version();

/// Fills the run folder as `cairn run` does, and loads it. A doubtful result is returned: check its
/// verdict. Calls of run() and evaluate() from several threads take turns.
Result run(const RunOptions& options);

/// Reads a folder that run() or `cairn run` filled, in this version or an earlier one. Its input is not needed.
Result load(const std::filesystem::path& run_folder);

/// Scores a trajectory. Each path is a run folder or any other trajectory that `cairn eval` reads.
Evaluation evaluate(const std::filesystem::path& reference, const std::filesystem::path& estimate,
                    const EvaluateOptions& options = {});

/// Likewise for poses in memory, which are paired by time. In each list, times must rise.
Evaluation evaluate(const std::vector<Pose>& reference, const std::vector<Pose>& estimate,
                    const EvaluateOptions& options = {});

}  // namespace cairn::api
