#pragma once

#include "pipelines/tools/export_run.h"
#include "scene/map.h"
#include "scene/sparse_model.h"

namespace cairn {

/// The run's mesh.ply. Throws InputError, saying how to make one.
PointCloud dense_mesh_of(const ExportOptions& options);

/// Both return lines of "key: value".
std::string export_textured_mesh(const Map& map, const ExportOptions& options);
std::string export_orthophoto(const Map& map, const ExportOptions& options);

/// Renders `dense` for each image of a model of pinholes, into the folder's depths/ and normals/.
void write_depths_and_normals(const std::filesystem::path& folder, const SparseModel& model, PointCloud dense);

}  // namespace cairn
