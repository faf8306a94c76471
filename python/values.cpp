#include "python/values.h"

namespace cairn::python {
namespace {

using py::literals::operator""_a;

template <typename Item, typename Value>
py::array column_of(const std::vector<Item>& items, Value Item::*member) {
  return rows_of(items, [&](const Item& item) { return std::array{static_cast<std::int64_t>(item.*member)}; })
      .attr("ravel")();
}

py::list texts_of(const std::vector<std::string>& texts) {
  py::list list;
  for (const std::string& text : texts) list.append(text_of(text));
  return list;
}

}  // namespace

py::str text_of(const std::string& text) { return py::bytes(text).attr("decode")("utf-8", "surrogateescape"); }

py::dict dict_of(const std::vector<api::Pose>& poses) {
  const auto row_of = [](const api::Pose& pose) {
    std::array<double, 7> row{};
    std::ranges::copy(pose.quaternion_xyzw, std::ranges::copy(pose.position, row.begin()).out);
    return row;
  };
  return py::dict("times_ns"_a = column_of(poses, &api::Pose::time_ns), "rows"_a = rows_of(poses, row_of));
}

std::vector<api::Pose> poses_in(const py::handle& poses) {
  const auto times = rows_in<std::int64_t, 1>(poses["times_ns"]);
  std::vector<api::Pose> read;
  for (const auto& [x, y, z, qx, qy, qz, qw] : rows_in<double, 7>(poses["rows"]))
    read.push_back({times.at(read.size())[0], {x, y, z}, {qx, qy, qz, qw}});
  return read;
}

py::list list_of(const std::vector<api::Camera>& cameras) {
  py::list list;
  for (const api::Camera& camera : cameras) {
    list.append(py::make_tuple(camera.model, camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy,
                               py::tuple(py::cast(camera.distortion))));
  }
  return list;
}

std::vector<api::Camera> cameras_in(const py::handle& cameras) {
  std::vector<api::Camera> read;
  for (const py::handle given : cameras) {
    const py::dict fields = given.attr("__dict__");
    api::Camera& camera = read.emplace_back();
    take(fields, "model", camera.model);
    take(fields, "width", camera.width);
    take(fields, "height", camera.height);
    take(fields, "fx", camera.fx);
    take(fields, "fy", camera.fy);
    take(fields, "cx", camera.cx);
    take(fields, "cy", camera.cy);
    take(fields, "distortion", camera.distortion);
  }
  return read;
}

py::dict dict_of(const api::Model& model) {
  std::vector<api::Pose> poses;
  std::vector<std::string> names;
  for (const api::Image& image : model.images) {
    poses.push_back(image.pose);
    names.push_back(image.name);
  }
  return py::dict("trajectory"_a = dict_of(model.trajectory), "poses"_a = dict_of(poses), "names"_a = texts_of(names),
                  "image_cameras"_a = column_of(model.images, &api::Image::camera),
                  "image_inputs"_a = column_of(model.images, &api::Image::input),
                  "points"_a = rows_of(model.points, &api::Point::position),
                  "colours"_a = rows_of(model.points, &api::Point::rgb),
                  "observed_points"_a = column_of(model.observations, &api::Observation::point),
                  "observed_images"_a = column_of(model.observations, &api::Observation::image),
                  "pixels"_a = rows_of(model.observations, &api::Observation::pixel),
                  "covariance_times_ns"_a = column_of(model.covariances, &api::Covariance::time_ns),
                  "covariances"_a = rows_of(model.covariances, &api::Covariance::matrix));
}

api::Model model_in(const py::dict& model) {
  api::Model read;
  const auto cameras = rows_in<std::size_t, 1>(model["image_cameras"]);
  for (const api::Pose& pose : poses_in(model["poses"]))
    read.images.push_back({{}, 0, cameras.at(read.images.size())[0], pose});
  for (const auto& position : rows_in<double, 3>(model["points"])) read.points.push_back({position});
  const auto points = rows_in<std::size_t, 1>(model["observed_points"]);
  const auto images = rows_in<std::size_t, 1>(model["observed_images"]);
  const auto pixels = rows_in<double, 2>(model["pixels"]);
  for (std::size_t i = 0; i < pixels.size(); ++i)
    read.observations.push_back({points.at(i)[0], images.at(i)[0], pixels[i]});
  return read;
}

py::dict dict_of(const api::Result& result) {
  py::list left_out;
  for (const api::LeftOut& frame : result.left_out)
    left_out.append(py::make_tuple(text_of(frame.name), text_of(frame.reason)));
  py::list models;
  for (const api::Model& model : result.models) models.append(dict_of(model));
  return py::dict("verdict"_a = result.verdict, "reasons"_a = texts_of(result.reasons),
                  "warnings"_a = texts_of(result.warnings), "in_metres"_a = result.in_metres,
                  "frames"_a = result.frames, "left_out"_a = left_out, "cameras"_a = list_of(result.cameras),
                  "models"_a = models);
}

py::dict dict_of(const api::Mesh& mesh) {
  return py::dict("points"_a = rows_of(mesh.points, &api::Point::position),
                  "colours"_a = rows_of(mesh.points, &api::Point::rgb),
                  "triangles"_a = rows_of(mesh.triangles, std::identity()));
}

py::dict dict_of(const api::Adjustment& adjustment) {
  return py::dict("iterations"_a = adjustment.iterations, "converged"_a = adjustment.converged,
                  "initial_cost"_a = adjustment.initial_cost, "final_cost"_a = adjustment.final_cost,
                  "initial_rmse_px"_a = adjustment.initial_rmse_px, "final_rmse_px"_a = adjustment.final_rmse_px);
}

py::dict dict_of(const api::GraphSolution& solution) {
  return py::dict("iterations"_a = solution.iterations, "converged"_a = solution.converged,
                  "initial_chi2"_a = solution.initial_chi2, "final_chi2"_a = solution.final_chi2,
                  "dropped_edges"_a = solution.dropped_edges);
}

}  // namespace cairn::python
