#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include "api/cairn.h"

// The interface's structs as dicts of NumPy arrays, which the package's Python code wraps and has checked the shapes
// of.
namespace cairn::python {

namespace py = pybind11;

template <typename Number>
using Array = py::array_t<Number, py::array::c_style | py::array::forcecast>;

/// File names need not be UTF-8.
py::str text_of(const std::string& text);

/// Leaves `field` as it is if the option is None.
template <typename Field>
void take(const py::dict& options, const char* name, Field& field) {
  const py::object value = options[name];
  try {
    if (!value.is_none()) field = value.cast<Field>();
  } catch (const py::cast_error&) {
    throw py::type_error(std::string(name) + " cannot be " + py::repr(value).cast<std::string>());
  }
}

/// One row for each item, from `values(item)`, which gives a std::array.
template <typename Item, typename Values>
auto rows_of(const std::vector<Item>& items, const Values& values) {
  using Row = std::decay_t<std::invoke_result_t<Values, const Item&>>;
  Array<typename Row::value_type> rows({items.size(), std::tuple_size_v<Row>});
  auto* next = rows.mutable_data();
  for (const Item& item : items) next = std::ranges::copy(std::invoke(values, item), next).out;
  return rows;
}

template <typename Number, std::size_t Columns>
std::vector<std::array<Number, Columns>> rows_in(const py::handle& value) {
  const auto array = value.cast<Array<Number>>();
  std::vector<std::array<Number, Columns>> rows(array.size() / Columns);
  for (std::size_t i = 0; i < rows.size(); ++i) std::copy_n(array.data() + i * Columns, Columns, rows[i].begin());
  return rows;
}

/// `times_ns`, and `rows` of position and quaternion.
py::dict dict_of(const std::vector<api::Pose>& poses);
std::vector<api::Pose> poses_in(const py::handle& poses);

py::list list_of(const std::vector<api::Camera>& cameras);
std::vector<api::Camera> cameras_in(const py::handle& cameras);

py::dict dict_of(const api::Model& model);
/// Its images, points and observations.
api::Model model_in(const py::dict& model);

py::dict dict_of(const api::Result& result);
py::dict dict_of(const api::Mesh& mesh);
py::dict dict_of(const api::Adjustment& adjustment);
py::dict dict_of(const api::GraphSolution& solution);

}  // namespace cairn::python
