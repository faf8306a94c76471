#include "surface/atlas.h"

#include <deque>
#include <map>
#include <numeric>

#include "base/disjoint_sets.h"
#include "base/error.h"
#include "base/statistics.h"
#include "surface/rendering.h"
#include "surface/seams.h"

namespace cairn {
namespace {

/// The dense model has only what cameras saw, so a large part that none sees was invented in closing it. One that
/// does not reach the rim stays, since it would leave a hole.
void drop_unseen_parts(PointCloud& mesh, std::vector<int>& view_of_triangle) {
  constexpr int kLargestKept = 200;  // Triangles. Creases and noise hide fewer.
  const std::vector<std::array<int, 3>> neighbours = neighbouring_triangles(mesh);
  DisjointSets parts(neighbours.size());
  for (int i = 0; i < count_of(neighbours); ++i) {
    for (const int other : neighbours[i]) {
      if (other >= 0 && view_of_triangle[i] < 0 && view_of_triangle[other] < 0) parts.join(i, other);
    }
  }
  std::vector<int> sizes(neighbours.size());
  std::vector<bool> reaches_rim(sizes.size());
  for (int i = 0; i < count_of(sizes); ++i) {
    ++sizes[parts.lowest_with(i)];
    if (std::ranges::min(neighbours[i]) < 0) reaches_rim[parts.lowest_with(i)] = true;
  }
  std::vector<bool> is_dropped(sizes.size());
  std::vector<int> views;
  for (int i = 0; i < count_of(sizes); ++i) {
    is_dropped[i] = sizes[parts.lowest_with(i)] > kLargestKept && reaches_rim[parts.lowest_with(i)];
    if (!is_dropped[i]) views.push_back(view_of_triangle[i]);
  }
  mesh = without_triangles(mesh, is_dropped);
  view_of_triangle = std::move(views);
}

/// Leaves each triangle's pixels in its view in `texels`. Charts are cut along a grid, so that they fill their boxes.
std::vector<Chart> cut_charts(TexturedMesh& textured, const std::vector<int>& view_of_triangle,
                              const TextureViews& views) {
  constexpr float kTilesAcross = 12;
  const PointCloud& mesh = textured.mesh;
  const int count = count_of(mesh.triangles);
  textured.texels.assign(count, {Vec2f::Zero(), Vec2f::Zero(), Vec2f::Zero()});
  std::vector<Eigen::Vector3i> tiles(count, Eigen::Vector3i::Constant(-1));
  for (int i = 0; i < count; ++i) {
    if (view_of_triangle[i] < 0) continue;
    const auto& [camera, cam_from_world] = views.views[view_of_triangle[i]];
    for (int k = 0; k < 3; ++k)
      textured.texels[i][k] =
          camera.project(cam_from_world * mesh.positions[mesh.triangles[i][k]]).value_or(Vec2::Zero()).cast<float>();
    tiles[i] << (textured.texels[i][0] * kTilesAcross / camera.width).cast<int>(), view_of_triangle[i];
  }
  const std::vector<std::array<int, 3>> neighbours = neighbouring_triangles(mesh);
  DisjointSets parts(count);
  for (int i = 0; i < count; ++i) {
    for (const int other : neighbours[i]) {
      if (other >= 0 && tiles[i] == tiles[other]) parts.join(i, other);
    }
  }
  std::vector<Chart> charts;
  std::vector<int> chart_of_part(count, -1);
  for (int i = 0; i < count; ++i) {
    if (view_of_triangle[i] < 0) continue;
    int& chart = chart_of_part[parts.lowest_with(i)];
    if (chart < 0) {
      chart = count_of(charts);
      charts.emplace_back().view = view_of_triangle[i];
    }
    charts[chart].triangles.push_back(i);
    for (const Vec2f& pixel : textured.texels[i]) charts[chart].in_image.extend(pixel);
  }
  return charts;
}

/// On shelves, the highest first, from row `top`. Returns the height that they take.
int shelve_charts(std::vector<Chart>& charts, float scale, int width, int top) {
  for (Chart& chart : charts)
    chart.size = (scale * chart.in_image.sizes()).array().ceil().cast<int>() + 1 + 2 * kChartMarginPx;
  std::vector<int> order(charts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) { return -charts[i].size.y(); });
  Eigen::Vector2i next(0, top);
  int bottom = top;
  for (const int i : order) {
    if (charts[i].size.x() > width) return std::numeric_limits<int>::max();
    if (next.x() + charts[i].size.x() > width) next = {0, bottom};
    charts[i].corner = next;
    next.x() += charts[i].size.x();
    bottom = std::max(bottom, next.y() + charts[i].size.y());
  }
  return bottom;
}

/// Flat colours for unseen triangles, in the atlas's first rows.
struct Palette {
  static constexpr int kLevels = 16;
  static constexpr int kCellPx = 4;

  int width;
  int rows() const { return kCellPx * (1 + (kLevels * kLevels * kLevels - 1) / (width / kCellPx)); }

  Vec2f paint(const Eigen::Vector3f& colour, ColourImage& atlas) const {
    constexpr int kStep = 256 / kLevels;
    const Eigen::Vector3i levels = colour.cast<int>() / kStep;
    const int cell = levels.dot(Eigen::Vector3i(1, kLevels * kLevels, kLevels));
    const Eigen::Vector2i corner = kCellPx * Eigen::Vector2i(cell % (width / kCellPx), cell / (width / kCellPx));
    for (int i = 0; i < kCellPx * kCellPx; ++i)
      atlas.at(corner.x() + i % kCellPx, corner.y() + i / kCellPx) =
          rounded_colour(kStep * (levels.cast<float>().array() + 0.5F));
    return corner.cast<float>().array() + (kCellPx - 1) / 2.0F;
  }
};

/// Returns the atlas's pixels for one of the images'. The atlas is as small as holds them all at full size.
float pack_charts(std::vector<Chart>& charts, int side_px, ColourImage& atlas) {
  constexpr int kLeastSidePx = 512;
  constexpr float kShrinking = 0.96F;
  constexpr float kLeastScale = 1e-3F;
  int width = std::min(kLeastSidePx, side_px);
  float scale = 1;
  while (shelve_charts(charts, scale, width, Palette{width}.rows()) > width) {
    if (width == side_px) scale *= kShrinking;
    width = std::min(2 * width, side_px);
    if (scale < kLeastScale)
      throw InputError("The texture is too small for this mesh. Raise --texture-size, or lower --triangles.");
  }
  atlas = ColourImage(width, width);
  return scale;
}

void copy_chart(const Chart& chart, float scale, const ColourImage& image, const Eigen::Array3f& gain,
                ColourImage& atlas) {
  const int samples = static_cast<int>(std::ceil(0.8F / scale));  // A side. Interpolation averages a little too.
  for (int y = 0; y < chart.size.y(); ++y) {
    for (int x = 0; x < chart.size.x(); ++x) {
      Eigen::Vector3f sum = Eigen::Vector3f::Zero();
      for (int i = 0; i < samples * samples; ++i) {
        const int row = i / samples;
        const Vec2f within = (Vec2f(i % samples, row).array() + 0.5F) / samples - 0.5F;
        sum +=
            colour_at(image, chart.in_image.min() + (Vec2f(x - kChartMarginPx, y - kChartMarginPx) + within) / scale);
      }
      atlas.at(chart.corner.x() + x, chart.corner.y() + y) = rounded_colour(sum.array() * gain / (samples * samples));
    }
  }
}

void copy_charts(const std::vector<Chart>& charts, float scale, const TextureViews& views, const ViewChoice& choice,
                 TexturedMesh& textured) {
  std::map<int, std::vector<const Chart*>> charts_of_view;
  for (const Chart& chart : charts) {
    charts_of_view[chart.view].push_back(&chart);
    for (const int triangle : chart.triangles) {
      for (Vec2f& texel : textured.texels[triangle])
        texel = scale * (texel - chart.in_image.min()) + (chart.corner.array() + kChartMarginPx).matrix().cast<float>();
    }
  }
  std::vector<int> wanted;
  wanted.reserve(charts_of_view.size());
  for (const auto& [view, own] : charts_of_view) wanted.push_back(view);
  views.for_each(wanted, [&](int view, const ColourImage& image, const GreyImage& /*mask*/) {
    for (const Chart* chart : charts_of_view.at(view))
      copy_chart(*chart, scale, image, choice.gains[view], textured.atlas);
  });
}

void colour_unseen_triangles(const std::vector<int>& view_of_triangle, TexturedMesh& textured) {
  const std::vector<std::array<int, 3>> neighbours = neighbouring_triangles(textured.mesh);
  std::vector<std::optional<Eigen::Vector3f>> colours(neighbours.size());
  std::deque<int> front;
  for (int i = 0; i < count_of(colours); ++i) {
    if (view_of_triangle[i] < 0) continue;
    colours[i] = colour_of_hit(textured, {i, 0, Eigen::Vector3f::Constant(1.0F / 3)});
    front.push_back(i);
  }
  for (; !front.empty(); front.pop_front()) {
    for (const int next : neighbours[front[0]]) {
      if (next < 0 || colours[next]) continue;
      colours[next] = colours[front[0]];
      front.push_back(next);
    }
  }
  for (int i = 0; i < count_of(colours); ++i) {
    if (view_of_triangle[i] < 0)
      textured.texels[i].fill(
          Palette{textured.atlas.width}.paint(colours[i].value_or(Eigen::Vector3f::Constant(128)), textured.atlas));
  }
}

}  // namespace

TexturedMesh textured_mesh(PointCloud mesh, const TextureViews& views, int side_px, bool drops_unseen) {
  ViewChoice choice = choose_views(mesh, views);
  if (drops_unseen) drop_unseen_parts(mesh, choice.view_of_triangle);
  TexturedMesh textured{std::move(mesh), {}, {}};
  std::vector<Chart> charts = cut_charts(textured, choice.view_of_triangle, views);
  const float scale = pack_charts(charts, side_px, textured.atlas);
  copy_charts(charts, scale, views, choice, textured);
  level_seams(charts, textured);
  colour_unseen_triangles(choice.view_of_triangle, textured);
  return textured;
}

}  // namespace cairn
