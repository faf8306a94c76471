// cairn._core. Each function takes one dict, with the arguments of its namesake in the package.
#include "python/interruptible.h"
#include "python/values.h"

namespace cairn::python {
namespace {

using Path = std::filesystem::path;

#define CAIRN_TAKE(field) take(given, #field, options.field)

template <typename Value>
Value value_in(const py::dict& given, const char* name) {
  Value value{};
  take(given, name, value);
  return value;
}

/// What `work(call)` returns. It may not touch Python's objects.
template <typename Work>
auto outcome_of(const py::dict& given, const Work& work) {
  std::invoke_result_t<Work, const api::Call&> outcome;
  interruptibly(given, [&](const api::Call& call) { outcome = work(call); });
  return outcome;
}

api::RunOptions input_options_in(const py::dict& given) {
  api::RunOptions options;
  CAIRN_TAKE(inputs), CAIRN_TAKE(sensors), CAIRN_TAKE(frames), CAIRN_TAKE(imu), CAIRN_TAKE(imu_calibration);
  CAIRN_TAKE(depth_units_per_m), CAIRN_TAKE(masks), CAIRN_TAKE(topics);
  options.calibration = value_in<Path>(given, "calibration").string();
  return options;
}

api::RunOptions& served_by(const api::Call& call, api::RunOptions& options) {
  options.threads = call.threads;
  options.log = call.log;
  options.progress = call.progress;
  options.cancel = call.cancel;
  return options;
}

py::dict run(const py::dict& given) {
  api::RunOptions options = input_options_in(given);
  CAIRN_TAKE(output), CAIRN_TAKE(ground_truth), CAIRN_TAKE(poses), CAIRN_TAKE(positions), CAIRN_TAKE(distance);
  CAIRN_TAKE(control), CAIRN_TAKE(markers), CAIRN_TAKE(gps), CAIRN_TAKE(loops), CAIRN_TAKE(dense), CAIRN_TAKE(until);
  CAIRN_TAKE(config), CAIRN_TAKE(settings), CAIRN_TAKE(seed), CAIRN_TAKE(estimator), CAIRN_TAKE(database);
  for (const py::handle image : given["keypoints"])
    options.keypoints.push_back({image[py::int_(0)].cast<Path>().string(), rows_in<float, 2>(image[py::int_(1)])});
  for (const py::handle pair : given["matches"]) {
    options.matches.push_back({pair[py::int_(0)].cast<std::size_t>(), pair[py::int_(1)].cast<std::size_t>(),
                               rows_in<std::uint32_t, 2>(pair[py::int_(2)])});
  }
  return dict_of(outcome_of(given, [&](const api::Call& call) { return api::run(served_by(call, options)); }));
}

py::str inspect(const py::dict& given) {
  api::RunOptions options = input_options_in(given);
  const bool decode = value_in<bool>(given, "decode");
  return outcome_of(given, [&](const api::Call& call) { return api::inspect(served_by(call, options), decode); });
}

py::dict load(const py::dict& given) {
  const auto folder = value_in<Path>(given, "folder");
  return dict_of(outcome_of(given, [&](const api::Call& /*call*/) { return api::load(folder); }));
}

py::object load_dense(const py::dict& given) {
  const auto folder = value_in<Path>(given, "folder");
  const auto mesh = outcome_of(given, [&](const api::Call& /*call*/) { return api::load_dense(folder); });
  return mesh ? py::object(dict_of(*mesh)) : py::none();
}

py::str evaluate(const py::dict& given) {
  api::EvaluateOptions options;
  CAIRN_TAKE(align), CAIRN_TAKE(delta), CAIRN_TAKE(delta_unit), CAIRN_TAKE(all_pairs), CAIRN_TAKE(max_time_diff_s);
  CAIRN_TAKE(interpolate);
  const auto score = [&](const auto& reference, const auto& estimate) {
    return outcome_of(given, [&](const api::Call& call) {
      options.threads = call.threads;
      options.log = call.log;
      return api::evaluate(reference, estimate, options).json;
    });
  };
  if (py::isinstance<py::dict>(given["reference"]))
    return score(poses_in(given["reference"]), poses_in(given["estimate"]));
  return score(value_in<Path>(given, "reference"), value_in<Path>(given, "estimate"));
}

py::dict bundle_adjust(const py::dict& given) {
  api::AdjustOptions options;
  CAIRN_TAKE(solver), CAIRN_TAKE(linear_solver), CAIRN_TAKE(loss), CAIRN_TAKE(loss_scale_px);
  CAIRN_TAKE(max_iterations), CAIRN_TAKE(fix_intrinsics);
  const auto adjust = [&](auto&& first, auto&& second) {
    return dict_of(
        outcome_of(given, [&](const api::Call& call) { return api::bundle_adjust(first, second, options, call); }));
  };
  if (!py::isinstance<py::dict>(given["problem"]))
    return adjust(value_in<Path>(given, "problem"), value_in<Path>(given, "output"));
  std::vector<api::Camera> cameras = cameras_in(given["cameras"]);
  api::Model model = model_in(given["problem"]);
  py::dict adjusted = adjust(cameras, model);
  adjusted["cameras"] = list_of(cameras);
  adjusted["model"] = dict_of(model);
  return adjusted;
}

py::dict optimise_pose_graph(const py::dict& given) {
  api::GraphOptions options;
  CAIRN_TAKE(robust), CAIRN_TAKE(outlier_chi2);
  const auto solve = [&](auto&& first, auto&& second) {
    return dict_of(outcome_of(
        given, [&](const api::Call& call) { return api::optimise_pose_graph(first, second, options, call); }));
  };
  if (!py::isinstance<py::dict>(given["graph"]))
    return solve(value_in<Path>(given, "graph"), value_in<Path>(given, "output"));
  std::vector<api::Pose> poses = poses_in(given["graph"]);
  const std::vector<api::Pose> measured = poses_in(given["measurements"]);
  const auto information = rows_in<double, 36>(given["information"]);
  std::vector<api::Edge> edges;
  for (const auto& [i, j] : rows_in<std::size_t, 2>(given["edges"]))
    edges.push_back({i, j, measured.at(edges.size()), information.at(edges.size())});
  py::dict solved = solve(poses, edges);
  solved["poses"] = dict_of(poses);
  return solved;
}

py::str export_run(const py::dict& given) {
  api::ExportOptions options;
  CAIRN_TAKE(run), CAIRN_TAKE(output), CAIRN_TAKE(format), CAIRN_TAKE(model), CAIRN_TAKE(input), CAIRN_TAKE(all_frames);
  CAIRN_TAKE(keyframes), CAIRN_TAKE(images), CAIRN_TAKE(text), CAIRN_TAKE(frusta), CAIRN_TAKE(depths);
  CAIRN_TAKE(triangles), CAIRN_TAKE(texture_size), CAIRN_TAKE(watertight);
  return text_of(outcome_of(given, [&](const api::Call& call) { return api::export_run(options, call); }));
}

py::list localize(const py::dict& given) {
  const auto folder = value_in<Path>(given, "run");
  const auto images = value_in<std::vector<Path>>(given, "images");
  const std::string calibration = value_in<Path>(given, "calibration").string();
  py::list found;
  for (const api::Localisation& image :
       outcome_of(given, [&](const api::Call& call) { return api::localize(folder, images, calibration, call); })) {
    const py::object pose = image.pose ? py::object(dict_of(std::vector{*image.pose})) : py::none();
    found.append(py::make_tuple(text_of(image.name), pose, image.inliers, text_of(image.reason)));
  }
  return found;
}

void calibrate(const py::dict& given) {
  api::CalibrateOptions options;
  CAIRN_TAKE(inputs), CAIRN_TAKE(output), CAIRN_TAKE(board), CAIRN_TAKE(square_m), CAIRN_TAKE(model);
  outcome_of(given, [&](const api::Call& call) { return api::calibrate(options, call); });
}

void raise_as(const char* name, const std::exception& error) {
  PyErr_SetObject(py::module_::import("cairn._errors").attr(name).ptr(), text_of(error.what()).ptr());
}

}  // namespace
}  // namespace cairn::python

PYBIND11_MODULE(_core, module) {
  using namespace cairn;
  using namespace cairn::python;
  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const api::InputError& error) {
      raise_as("InputError", error);
    } catch (const api::ReconstructionError& error) {
      raise_as("ReconstructionError", error);
    } catch (const api::Cancelled& error) {
      raise_as("Cancelled", error);
    } catch (const api::Error& error) {
      raise_as("Error", error);
    }
  });
  module.def("version", api::version)
      .def("run", run)
      .def("inspect", inspect)
      .def("load", load)
      .def("load_dense", load_dense)
      .def("read_trajectory", [](const Path& path) { return dict_of(api::read_trajectory(path)); })
      .def("evaluate", evaluate)
      .def("bundle_adjust", bundle_adjust)
      .def("optimise_pose_graph", optimise_pose_graph)
      .def("export_run", export_run)
      .def("localize", localize)
      .def("calibrate", calibrate);
}
