#include "surface/texture_views.h"

#include <mutex>
#include <numeric>

#include "base/progress.h"
#include "base/statistics.h"
#include "surface/rendering.h"

namespace cairn {
namespace {

/// The most views that a triangle keeps in mind.
constexpr int kCandidates = 6;

/// The logarithms of red, green, blue and of the contrast between neighbouring pixels.
using Looks = Eigen::Array4f;

struct Sighting {
  int view = -1;
  float quality = -INFINITY;  ///< At first the logarithm of its area in pixels.
  Eigen::Array<float, 4, 1, Eigen::DontAlign> looks = Looks::Zero();
};

/// The best first.
using Sightings = std::array<Sighting, kCandidates>;

/// What hides what, at a size that shows it well enough.
class Occlusions {
 public:
  Occlusions(const PointCloud& mesh, ProjectedPoints points, const Camera& camera) {
    constexpr double kMostPixels = 1e6;
    scale_ = static_cast<float>(std::min(1.0, std::sqrt(kMostPixels / camera.pixel_count())));
    for (Eigen::Vector3f& point : points) point.head<2>() *= scale_;
    hits_ = render_hits(mesh, points, static_cast<int>(scale_ * camera.width) + 2,
                        static_cast<int>(scale_ * camera.height) + 2);
    // A slanted surface is this much nearer at the next pixel. What is nearer still is another one.
    constexpr float kSteepestSlope = 8;
    tolerance_ = 1 + kSteepestSlope / (scale_ * static_cast<float>(camera.focal()));
  }

  /// Also those right beside a nearer surface, whose outline the mesh has only roughly.
  bool hides(const Eigen::Vector3f& point) const {
    const int x = static_cast<int>(scale_ * point.x());
    const int y = static_cast<int>(scale_ * point.y());
    const auto nearest_in = [&](int row) { return std::min(hits_.at(x, row).distance, hits_.at(x + 1, row).distance); };
    return point.z() > tolerance_ * std::min(nearest_in(y), nearest_in(y + 1));
  }

 private:
  float scale_;
  float tolerance_;
  Image<MeshHit> hits_;
};

Looks looks_of(const ColourImage& image, const std::array<Vec2f, 3>& pixels) {
  constexpr float kNoiseLevels = 4;  // Below it, ratios mean nothing.
  const Vec2f middle = (pixels[0] + pixels[1] + pixels[2]) / 3;
  Looks sum = Looks::Zero();
  for (const Vec2f& corner : pixels) {
    const Vec2f pixel = (middle + corner) / 2;
    const Eigen::Vector3f colour = colour_at(image, pixel);
    sum.head<3>() += colour.array();
    sum[3] += (colour_at(image, pixel + Vec2f(1, 0)) - colour).norm() +
              (colour_at(image, pixel + Vec2f(0, 1)) - colour).norm();
  }
  return (sum / 3 + kNoiseLevels).log();
}

std::vector<std::pair<int, Sighting>> sightings_in(const PointCloud& mesh, int view, const TextureViews::View& pose,
                                                   const ColourImage& image, const GreyImage& mask) {
  const ProjectedPoints points = projected_points(mesh, pose.camera, pose.cam_from_world);
  const Occlusions occlusions(mesh, points, pose.camera);
  const auto shows = [&](const Eigen::Vector3f& point) {
    return pose.camera.contains(point.head<2>().cast<double>()) && !occlusions.hides(point) &&
           (mask.empty() || mask.at(std::lround(point.x()), std::lround(point.y())) != 0);
  };
  std::vector<std::pair<int, Sighting>> found;
  for (int i = 0; i < count_of(mesh.triangles); ++i) {
    const auto& [a, b, c] = mesh.triangles[i];
    const std::optional<std::array<Vec2f, 3>> pixels = projected_triangle(points, mesh.triangles[i], image.width);
    // With y down, a front runs clockwise.
    const float area_px = pixels ? -doubled_area((*pixels)[0], (*pixels)[1], (*pixels)[2]) / 2 : 0;
    if (!pixels || area_px <= 0 || !shows(points[a]) || !shows(points[b]) || !shows(points[c]) ||
        !shows((points[a] + points[b] + points[c]) / 3))
      continue;
    found.push_back({i, {view, std::log(area_px), looks_of(image, *pixels)}});
  }
  return found;
}

std::vector<Sightings> best_sightings(const PointCloud& mesh, const TextureViews& views) {
  std::vector<Sightings> best(mesh.triangles.size());
  std::vector<int> all(views.views.size());
  std::iota(all.begin(), all.end(), 0);
  std::mutex mutex;
  Progress progress("choosing views", all.size());
  views.for_each(all, [&](int view, const ColourImage& image, const GreyImage& mask) {
    const auto found = sightings_in(mesh, view, views.views[view], image, mask);
    const std::scoped_lock lock(mutex);
    for (auto [triangle, sighting] : found) {
      // The order is total, so the threads' does not matter.
      for (Sighting& kept : best[triangle]) {
        if (std::pair(sighting.quality, sighting.view) > std::pair(kept.quality, kept.view)) std::swap(sighting, kept);
      }
    }
    progress.advance();
  });
  return best;
}

std::span<const Sighting> filled(const Sightings& sightings) {
  return {sightings.begin(), std::ranges::find(sightings, -1, &Sighting::view)};
}

/// How each view's looks differ from those of the others, over all that they share. Outliers are given less weight.
std::vector<Looks> offsets_of_views(const std::vector<Sightings>& sightings, int view_count) {
  constexpr int kRounds = 30;
  constexpr std::size_t kMostTriangles = 50'000;
  constexpr float kUsualDifference = 0.2F;
  // Vignetting and glare look like a step from each view to the next, which would add up over a survey (Brown and Lowe,
  // 2007).
  constexpr float kPullToZero = 0.05F;
  std::vector<Looks> offsets(view_count, Looks::Zero());
  for (int round = 0; round < kRounds; ++round) {
    std::vector<Looks> sums(view_count, Looks::Zero());
    std::vector<Looks> weights(view_count, Looks::Ones());
    for (std::size_t i = 0; i < sightings.size(); i += 1 + sightings.size() / kMostTriangles) {
      const std::span<const Sighting> seen = filled(sightings[i]);
      if (seen.size() < 2) continue;
      Looks mean = Looks::Zero();
      for (const Sighting& each : seen) mean += (each.looks - offsets[each.view]) / seen.size();
      for (const Sighting& each : seen) {
        const Looks difference = each.looks - offsets[each.view] - mean;
        const Looks weight = 1 / (1 + (difference / kUsualDifference).square());
        sums[each.view] += weight * (difference - kPullToZero * offsets[each.view]);
        weights[each.view] += weight;
      }
    }
    for (int view = 0; view < view_count; ++view) offsets[view] += sums[view] / weights[view];
  }
  const Looks mean =
      std::accumulate(offsets.begin(), offsets.end(), Looks(Looks::Zero()), std::plus<Looks>()) / view_count;
  for (Looks& offset : offsets) offset -= mean;
  return offsets;
}

/// A view loses what it differs from the others' median colour by: a passer-by, a reflection or an outline.
void rate_sightings(const std::vector<Looks>& offsets, Sightings& sightings) {
  constexpr float kPerColourDifference = 4;  // A fifth in colour then counts like twice the area.
  const std::size_t count = filled(sightings).size();
  Eigen::Array3f usual = Eigen::Array3f::Zero();
  std::vector<float> values(count);
  for (int channel = 0; channel < 3 && count > 2; ++channel) {
    for (std::size_t i = 0; i < count; ++i)
      values[i] = sightings[i].looks[channel] - offsets[sightings[i].view][channel];
    usual[channel] = median(values);
  }
  for (Sighting& each : std::span(sightings).first(count)) {
    const Looks& offset = offsets[each.view];
    each.quality += 2 * offset[3];  // Contrast is by length, and quality by area.
    if (count > 2)
      each.quality -= kPerColourDifference * (each.looks.head<3>() - offset.head<3>() - usual).abs().mean();
  }
}

/// Max-product belief propagation, with a cost for each edge between two views.
std::vector<int> smooth_labels(const PointCloud& mesh, const std::vector<Sightings>& sightings) {
  constexpr float kSeamCost = 1.5F;
  constexpr int kSweeps = 12;
  using Beliefs = Eigen::Array<float, kCandidates, 1>;
  const std::vector<std::array<int, 3>> neighbours = neighbouring_triangles(mesh);
  const int count = count_of(sightings);
  std::vector<Eigen::Array<float, kCandidates, 3>> received(count, Eigen::Array<float, kCandidates, 3>::Zero());
  const auto beliefs_of = [&](int i) {
    Beliefs beliefs = received[i].rowwise().sum();
    for (int k = 0; k < kCandidates; ++k) beliefs[k] += sightings[i][k].quality;
    return beliefs;
  };
  for (int step = 0; step < kSweeps * count; ++step) {
    const int from = step / count % 2 == 0 ? step % count : count - 1 - step % count;
    const Beliefs beliefs = beliefs_of(from);
    for (int edge = 0; edge < 3 && sightings[from][0].view >= 0; ++edge) {
      const int to = neighbours[from][edge];
      if (to < 0) continue;
      const Beliefs own = beliefs - received[from].col(edge);
      auto message = received[to].col(std::ranges::find(neighbours[to], from) - neighbours[to].begin());
      for (int k = 0; k < kCandidates; ++k) {
        const auto same =
            std::ranges::find(sightings[from], sightings[to][k].view, &Sighting::view) - sightings[from].begin();
        message[k] = same < kCandidates ? std::max(own[same] - own.maxCoeff(), -kSeamCost) : -kSeamCost;
      }
    }
  }
  std::vector<int> labels(count);
  for (int i = 0; i < count; ++i) {
    int best = 0;
    beliefs_of(i).maxCoeff(&best);
    labels[i] = sightings[i][best].view;
  }
  return labels;
}

}  // namespace

ViewChoice choose_views(const PointCloud& mesh, const TextureViews& views) {
  std::vector<Sightings> sightings = best_sightings(mesh, views);
  const std::vector<Looks> offsets = offsets_of_views(sightings, count_of(views.views));
  for (Sightings& each : sightings) rate_sightings(offsets, each);
  ViewChoice choice{smooth_labels(mesh, sightings), {}};
  for (const Looks& offset : offsets) choice.gains.emplace_back((-offset.head<3>()).exp());
  return choice;
}

}  // namespace cairn
