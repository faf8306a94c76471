#include "surface/seams.h"

#include <Eigen/IterativeLinearSolvers>
#include <deque>

#include "base/parallel.h"
#include "base/statistics.h"
#include "surface/rendering.h"

namespace cairn {
namespace {

/// A point of the mesh has an unknown for each chart that it lies in.
struct SeamSystem {
  std::vector<std::array<int, 3>> unknowns;  ///< By triangle.
  std::vector<Eigen::Vector3d> colours;      ///< By unknown.
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<std::pair<int, int>> seams;

  void tie(int a, int b, double weight) {
    entries.insert(entries.end(), {{a, a, weight}, {b, b, weight}, {a, b, -weight}, {b, a, -weight}});
  }
};

/// The views disagree by a pixel or two about where a point lies, so the margin is averaged over.
Eigen::Vector3d colour_around(const ColourImage& atlas, const Vec2f& texel) {
  Eigen::Vector3f sum = Eigen::Vector3f::Zero();
  for (const float down : {-1.5F, 0.0F, 1.5F}) {
    for (const float across : {-1.5F, 0.0F, 1.5F}) sum += colour_at(atlas, texel + Vec2f(across, down));
  }
  return sum.cast<double>() / 9;
}

SeamSystem seam_system(const std::vector<Chart>& charts, const TexturedMesh& textured) {
  constexpr double kSmoothness = 2;       // For each use of an edge, against 1 for a point of a seam.
  constexpr double kPullToZero = 0.01;    // Lets a change fade over some thirty edges.
  constexpr double kSameViewWeight = 10;  // Charts of one view are one piece of its image.
  const PointCloud& mesh = textured.mesh;
  SeamSystem system;
  system.unknowns.resize(mesh.triangles.size());
  std::vector<std::pair<const Chart*, int>> latest(mesh.positions.size());  // By point: its last chart and unknown.
  for (const Chart& chart : charts) {
    for (const int triangle : chart.triangles) {
      std::array<int, 3>& own = system.unknowns[triangle];
      for (int k = 0; k < 3; ++k) {
        auto& [last_chart, last_unknown] = latest[mesh.triangles[triangle][k]];
        own[k] = last_chart == &chart ? last_unknown : count_of(system.colours);
        if (last_chart == &chart) continue;
        system.colours.push_back(colour_around(textured.atlas, textured.texels[triangle][k]));
        system.entries.emplace_back(own[k], own[k], kPullToZero);
        if (last_chart != nullptr)
          system.tie(last_unknown, own[k], last_chart->view == chart.view ? kSameViewWeight : 1);
        if (last_chart != nullptr && last_chart->view != chart.view) system.seams.emplace_back(last_unknown, own[k]);
        std::tie(last_chart, last_unknown) = std::pair(&chart, own[k]);
      }
      for (int k = 0; k < 3; ++k) system.tie(own[k], own[(k + 1) % 3], kSmoothness);
    }
  }
  return system;
}

Eigen::MatrixX3d solve_seams(const SeamSystem& system) {
  constexpr double kLargestStep = 40;  // Levels. A larger one is another surface, and not another exposure.
  constexpr double kTolerance = 1e-3;
  const int count = count_of(system.colours);
  Eigen::SparseMatrix<double> matrix(count, count);
  matrix.setFromTriplets(system.entries.begin(), system.entries.end());
  Eigen::MatrixX3d changes = Eigen::MatrixX3d::Zero(count, 3);
  for (const auto& [a, b] : system.seams) {
    const Eigen::RowVector3d step =
        (system.colours[b] - system.colours[a]).cwiseMin(kLargestStep).cwiseMax(-kLargestStep);
    changes.row(a) += step;
    changes.row(b) -= step;
  }
  parallel_for(3, [&](int channel) {
    Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper> solver(matrix);
    solver.setTolerance(kTolerance);
    changes.col(channel) = solver.solve(Eigen::VectorXd(changes.col(channel)));
  });
  return changes;
}

/// What lies outside the chart's triangles takes the change of the nearest pixel within.
void change_chart(const Chart& chart, const SeamSystem& system, const Eigen::MatrixX3d& changes,
                  TexturedMesh& textured) {
  Image<std::optional<Eigen::Vector3f>> field(chart.size.x(), chart.size.y());
  std::deque<Eigen::Vector2i> front;
  const auto set = [&](int x, int y, const Eigen::Vector3f& change) {
    if (x < 0 || y < 0 || x >= field.width || y >= field.height || field.at(x, y)) return;
    field.at(x, y) = change;
    front.emplace_back(x, y);
  };
  for (const int triangle : chart.triangles) {
    std::array<Vec2f, 3> corners = textured.texels[triangle];
    for (Vec2f& corner : corners) corner -= chart.corner.cast<float>();
    Eigen::Matrix3f at_corners;
    for (int k = 0; k < 3; ++k) at_corners.col(k) = changes.row(system.unknowns[triangle][k]).cast<float>();
    rasterise(corners, field.width, field.height,
              [&](int x, int y, const Eigen::Vector3f& weights) { set(x, y, at_corners * weights); });
    set(std::lround(corners[0].x()), std::lround(corners[0].y()), at_corners.col(0));
  }
  for (; !front.empty(); front.pop_front()) {
    const Eigen::Vector2i pixel = front[0];
    const Eigen::Vector3f change = field.at(pixel.x(), pixel.y()).value_or(Eigen::Vector3f::Zero());
    for (const auto& [across, down] : {std::pair{1, 0}, {-1, 0}, {0, 1}, {0, -1}})
      set(pixel.x() + across, pixel.y() + down, change);
    Rgb& colour = textured.atlas.at(chart.corner.x() + pixel.x(), chart.corner.y() + pixel.y());
    colour = rounded_colour(Eigen::Vector3f(colour[0], colour[1], colour[2]) + change);
  }
}

}  // namespace

void level_seams(const std::vector<Chart>& charts, TexturedMesh& textured) {
  const SeamSystem system = seam_system(charts, textured);
  if (system.seams.empty()) return;
  const Eigen::MatrixX3d changes = solve_seams(system);
  parallel_for(
      charts.size(), [&](std::size_t i) { change_chart(charts[i], system, changes, textured); }, 64);
}

}  // namespace cairn
