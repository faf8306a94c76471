#include "pipelines/tools/solve_graph_file.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/files.h"
#include "base/log.h"
#include "io/models/g2o.h"
#include "io/text/new_output.h"

namespace cairn {
namespace {

std::string describe_solved_graph(const G2oFile& file, const PoseGraphSummary& summary, bool robust) {
  std::string text = fmt::format("vertices: {}\nedges: {}\n", file.graph.nodes.size(), file.graph.edges.size());
  if (file.has_all_vertices) text += fmt::format("initial chi2: {:.9g}\n", summary.initial_chi2);
  text += fmt::format("final chi2: {:.9g}\niterations: {}\n", summary.final_chi2, summary.iterations);
  if (robust) text += fmt::format("dropped edges: {}\n", summary.dropped_edges.size());
  for (const int e : summary.dropped_edges) {
    const PoseEdge& edge = file.graph.edges[e];
    text += fmt::format("  line {}: {} {}, chi2 {:.6g}\n", file.edge_lines[e], file.ids[edge.i], file.ids[edge.j],
                        summary.edge_chi2[e]);
  }
  return text;
}

}  // namespace

SolvedGraph solve_graph_file(const std::filesystem::path& input, const std::filesystem::path& output,
                             const PoseGraphOptions& options) {
  if (options.outlier_chi2 && !options.robust) throw InputError("--outlier-chi2 has no effect alone. Add --robust.");
  if (is_same_file(input, output)) throw InputError(output, "is the graph itself", "Choose another output path");
  G2oFile file = read_g2o(input);
  require_own_file(output);
  const PoseGraphSummary summary = solve_pose_graph(file.graph, options);
  if (!std::isfinite(summary.final_chi2)) {
    throw InputError(input, "its numbers are too large to compute with", "Check the poses and information matrices");
  }
  if (!summary.converged) log_warning("the cost was still falling after {} iterations.", summary.iterations);
  write_own_file(output, [&](const std::filesystem::path& path) { write_g2o(path, file, summary.dropped_edges); });
  return {summary, describe_solved_graph(file, summary, options.robust)};
}

}  // namespace cairn
