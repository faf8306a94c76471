#include <fmt/core.h>

#include "base/error.h"
#include "base/log.h"
#include "cli/command.h"
#include "io/g2o.h"
#include "optim/pose_graph_solver.h"

namespace cairn {
namespace {

class PoseGraphCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.add("graph", input_, "A g2o file of SE2 or SE3:QUAT poses").required();
    flags.add("-o,--output", output_, "The solved g2o file").required();
    flags.add("--robust", options_.robust,
              "Drop loop edges that disagree with the rest; consecutive edges are trusted");
    flags.add("--outlier-chi2", options_.outlier_chi2, "With --robust: the most that keeping one edge may cost")
        .within(1e-12, 1e12);
  }

  void run() override {
    if (options_.outlier_chi2 && !options_.robust)
      throw InputError("--outlier-chi2 has no effect alone. Add --robust.");
    G2oFile file = read_g2o(input_);
    const PoseGraphSummary summary = solve_pose_graph(file.graph, options_);
    if (!std::isfinite(summary.final_chi2)) {
      throw InputError(input_, "its numbers are too large to compute with", "Check the poses and information matrices");
    }
    if (!summary.converged) log_warning("the cost was still falling after {} iterations.", summary.iterations);
    write_g2o(output_, file, summary.dropped_edges);
    print(file, summary);
  }

 private:
  void print(const G2oFile& file, const PoseGraphSummary& summary) const {
    fmt::print("vertices: {}\nedges: {}\n", file.graph.nodes.size(), file.graph.edges.size());
    if (file.has_all_vertices) fmt::print("initial chi2: {:.9g}\n", summary.initial_chi2);
    fmt::print("final chi2: {:.9g}\niterations: {}\n", summary.final_chi2, summary.iterations);
    if (options_.robust) fmt::print("dropped edges: {}\n", summary.dropped_edges.size());
    for (const int e : summary.dropped_edges) {
      const PoseEdge& edge = file.graph.edges[e];
      fmt::print("  line {}: {} {}, chi2 {:.6g}\n", file.edge_lines[e], file.ids[edge.i], file.ids[edge.j],
                 summary.edge_chi2[e]);
    }
  }

  std::filesystem::path input_;
  std::filesystem::path output_;
  PoseGraphOptions options_;
};

const bool kPoseGraphRegistered = register_command<PoseGraphCommand>("posegraph", "Optimise a g2o pose graph");

}  // namespace
}  // namespace cairn
