#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#pragma GCC visibility push(default)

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

/// The call's `cancel` was set. A run's folder can be resumed.
class Cancelled : public Error {
 public:
  using Error::Error;
};

/// Gets each line of progress and each warning, one call at a time, on any thread. It must not throw or call cairn.
using Log = std::function<void(const std::string& line)>;

/// Is told how far a piece of work has come, about ten times a second. The rules of Log hold for it too.
using Progress = std::function<void(const std::string& work, std::size_t done, std::size_t total)>;

/// How one call goes about its work.
struct Call {
  int threads = 0;  ///< 0 is one a core. Results do not depend on it.
  Log log{};        ///< Without one, nothing is shown.
  Progress progress{};
  const std::atomic<bool>* cancel = nullptr;  ///< Any thread may set it. The call then throws Cancelled.
};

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

/// Where an image shows a point. Those of one point are its track.
struct Observation {
  std::size_t point = 0;  ///< An index into Model::points.
  std::size_t image = 0;  ///< Into Model::images.
  std::array<double, 2> pixel{};
};

/// A pose's uncertainty: of its shift and then its turn, along the world's axes, row by row.
struct Covariance {
  std::int64_t time_ns = 0;
  std::array<double, 36> matrix{};
};

/// A connected reconstruction, with a world of its own.
struct Model {
  std::vector<Pose> trajectory;  ///< As in trajectory.txt: the first camera of the first input that the model holds.
  std::vector<Image> images;     ///< Of every camera and input.
  std::vector<Point> points;
  std::vector<Observation> observations{};  ///< In keyframes, ordered by point.
  std::vector<Covariance> covariances{};    ///< Of the main model's trajectory, from a filter or from landmarks.
};

/// The dense model, in the main model's world.
struct Mesh {
  std::vector<Point> points;
  std::vector<std::array<int, 3>> triangles;  ///< Anticlockwise, seen from the front.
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

/// One image's keypoints from another program, in the pixels of Camera.
struct Keypoints {
  std::string image;  ///< Its name in the input.
  std::vector<std::array<float, 2>> pixels;
};

/// Of two images. They need not be verified.
struct Matches {
  std::size_t a = 0;  ///< An index into RunOptions::keypoints.
  std::size_t b = 0;
  std::vector<std::array<std::uint32_t, 2>> keypoints;  ///< Indices into the pixels of a and b.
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
  int threads = 0;                     ///< 0 is one a core. Results do not depend on it.
  Log log{};                           ///< Without one, nothing is shown.
  std::filesystem::path masks{};       ///< A folder, one mask for all images, or "none".
  std::filesystem::path control{};     ///< Ground control points, as in gcp_list.txt.
  std::string markers{};               ///< "[FAMILY:]METRES", for scale.
  std::vector<std::string> topics{};   ///< Of a bag.
  std::string estimator{};             ///< "ba", "ekf", "msckf" or "fastslam".
  std::filesystem::path database{};    ///< COLMAP's, as for --matches.
  std::vector<Keypoints> keypoints{};  ///< With `matches`, these are used instead of cairn's own.
  std::vector<Matches> matches{};
  Progress progress{};
  const std::atomic<bool>* cancel = nullptr;  ///< See Call.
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

/// The flags of `cairn ba`.
struct AdjustOptions {
  std::string solver = "native";          ///< Or "ceres".
  std::string linear_solver = "auto";     ///< "auto", "dense", "cholmod" or "cg".
  std::string loss = "squared";           ///< "squared", "huber" or "cauchy".
  std::optional<double> loss_scale_px{};  ///< Where a robust loss bends; one pixel unless given.
  int max_iterations = 100;
  bool fix_intrinsics = false;  ///< Not for BAL.
};

struct Adjustment {
  int iterations = 0;
  bool converged = false;
  double initial_cost = 0;
  double final_cost = 0;
  double initial_rmse_px = 0;
  double final_rmse_px = 0;
};

/// A measurement of pose j in the frame of pose i.
struct Edge {
  std::size_t i = 0;
  std::size_t j = 0;
  Pose j_in_i;
  /// Of the error's shift and then its turn in radians, both in j's frame, row by row.
  std::array<double, 36> information{};
};

/// The flags of `cairn posegraph`.
struct GraphOptions {
  bool robust = false;  ///< Drops edges that disagree with the rest. Those of consecutive poses are trusted.
  std::optional<double> outlier_chi2{};
};

struct GraphSolution {
  int iterations = 0;
  bool converged = false;
  double initial_chi2 = 0;
  double final_chi2 = 0;
  std::vector<std::size_t> dropped_edges;  ///< Counted from 0, in the order given.
};

/// The flags of `cairn export`.
struct ExportOptions {
  std::filesystem::path run{};
  std::filesystem::path output{};
  std::string format{};
  int model = 0;
  int input = 0;  ///< Counted from 1; 0 for the first that has poses.
  bool all_frames = false;
  bool keyframes = false;
  bool images = false;
  bool text = false;
  bool frusta = false;
  bool depths = false;
  int triangles = 0;  ///< 0 for the default, as for the next.
  int texture_size = 0;
  bool watertight = false;
};

struct Localisation {
  std::string name;
  std::optional<Pose> pose;
  int inliers = 0;
  std::string reason;  ///< Why there is no pose.
};

/// The flags of `cairn calibrate`.
struct CalibrateOptions {
  std::vector<std::filesystem::path> inputs{};
  std::filesystem::path output{};
  std::string board{};  ///< "COLUMNSxROWS", of inner corners.
  std::optional<double> square_m{};
  std::string model{};
};

/// "MAJOR.MINOR.PATCH".
std::string version();

/// Fills the run folder as `cairn run` does, and loads it. A doubtful result is returned: check its verdict.
Result run(const RunOptions& options);

/// Reads a folder that run() or `cairn run` filled, in this version or an earlier one. Its input is not needed.
Result load(const std::filesystem::path& run_folder);

/// The mesh of a run with `dense`; nothing if it has none.
std::optional<Mesh> load_dense(const std::filesystem::path& run_folder);

/// The poses of a run folder, or of any other trajectory that `cairn eval` reads.
std::vector<Pose> read_trajectory(const std::filesystem::path& path);

/// Scores a trajectory. Each path is a run folder or any other trajectory that `cairn eval` reads.
Evaluation evaluate(const std::filesystem::path& reference, const std::filesystem::path& estimate,
                    const EvaluateOptions& options = {});

/// Likewise for poses in memory, which are paired by time. In each list, times must rise.
Evaluation evaluate(const std::vector<Pose>& reference, const std::vector<Pose>& estimate,
                    const EvaluateOptions& options = {});

/// Adjusts a BAL file or a COLMAP model's folder and writes the result, as `cairn ba` does.
Adjustment bundle_adjust(const std::filesystem::path& problem, const std::filesystem::path& output,
                         const AdjustOptions& options = {}, const Call& call = {});

/// Adjusts the cameras, and a model's images and points, to its observations. Each image moves by itself, also those
/// of a rig. The model keeps its place and scale; its trajectory and covariances, which no longer hold, are cleared.
Adjustment bundle_adjust(std::vector<Camera>& cameras, Model& model, const AdjustOptions& options = {},
                         const Call& call = {});

/// Solves a g2o or TORO file and writes the result, as `cairn posegraph` does.
GraphSolution optimise_pose_graph(const std::filesystem::path& graph, const std::filesystem::path& output,
                                  const GraphOptions& options = {}, const Call& call = {});

/// Moves the poses to fit the edges. The first of each connected part stays where it is.
GraphSolution optimise_pose_graph(std::vector<Pose>& poses, const std::vector<Edge>& edges,
                                  const GraphOptions& options = {}, const Call& call = {});

/// `cairn export`. Returns the lines that it prints.
std::string export_run(const ExportOptions& options, const Call& call = {});

/// `cairn localize`: poses image files, or a folder of them, in a run's main model.
std::vector<Localisation> localize(const std::filesystem::path& run_folder,
                                   const std::vector<std::filesystem::path>& images,
                                   const std::string& calibration = {}, const Call& call = {});

/// The JSON of `cairn inspect`, for the options' inputs and the fields that say how to read them. `decode` reads every
/// frame.
std::string inspect(const RunOptions& options, bool decode = false);

/// `cairn calibrate`. Returns the lines that it prints.
std::string calibrate(const CalibrateOptions& options, const Call& call = {});

}  // namespace cairn::api

#pragma GCC visibility pop
