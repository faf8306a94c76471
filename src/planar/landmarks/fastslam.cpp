#include "planar/landmarks/fastslam.h"

#include <Eigen/Dense>

#include "base/log.h"
#include "base/parallel.h"
#include "base/random.h"
#include "base/statistics.h"

namespace cairn {
namespace {

class FastSlam {
 public:
  FastSlam(const SightingLog& log, const SightingModel& model, const Associations& associations, int particles,
           Random random)
      : log_(log), model_(model), associations_(associations), random_(random), particles_(particles) {
    int landmarks = 0;
    for (const std::vector<int>& seen : associations) {
      for (const int landmark : seen) landmarks = std::max(landmarks, landmark + 1);
    }
    for (Particle& particle : particles_) particle.landmarks.resize(landmarks);
    for (int epoch = 0; epoch < count_of(log.epochs); ++epoch) {
      for (Particle& particle : particles_) advance(particle, epoch);
      resample();
    }
  }

  PlanarEstimate likeliest() const {
    const Particle& best = *std::ranges::max_element(particles_, {}, &Particle::log_weight);
    PlanarEstimate estimate{{}, best.landmarks, associations_};
    for (int step = best.last_step; step != kNone; step = steps_[step].before)
      estimate.poses.push_back({steps_[step].pose});
    std::ranges::reverse(estimate.poses);
    return estimate;
  }

 private:
  struct Particle {
    std::vector<PlanarLandmark> landmarks;
    double log_weight = 0;
    int last_step = kNone;
  };
  struct Step {
    Rigid2 pose;
    int before;
  };

  /// One that lies beyond the gate gets more noise.
  static Mat2 softened(const Mat2& covariance, const Vec2& innovation) {
    return covariance * std::max(1.0, innovation.dot(covariance.inverse() * innovation) / kSightingGateChi2);
  }

  void advance(Particle& particle, int epoch) {
    const std::vector<RangeBearing>& sightings = log_.epochs[epoch].sightings;
    UncertainRigid2 proposal;
    if (epoch > 0) proposal = UncertainRigid2{steps_[particle.last_step].pose} * model_.motion(log_.epochs[epoch].step);
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      const int index = associations_[epoch][i];
      if (index == kNone || particle.landmarks[index].sightings == 0) continue;
      const PlanarLandmark& landmark = particle.landmarks[index];
      const SightingError error(proposal.mean, landmark.position, sightings[i]);
      const Mat2 covariance = softened(error.by_pose * proposal.covariance * error.by_pose.transpose() +
                                           error.by_landmark * landmark.covariance * error.by_landmark.transpose() +
                                           model_.covariance(sightings[i].range_m),
                                       error.innovation);
      const Eigen::Matrix<double, 3, 2> gain = proposal.covariance * error.by_pose.transpose() * covariance.inverse();
      particle.log_weight -=
          (error.innovation.dot(covariance.inverse() * error.innovation) + std::log(covariance.determinant())) / 2;
      proposal = {proposal.mean.stepped(gain * error.innovation),
                  proposal.covariance - gain * covariance * gain.transpose()};
    }
    Vec3 draw;
    for (double& value : draw) value = random_.normal();
    const Rigid2 pose = epoch == 0 ? Rigid2{} : proposal.mean.stepped(proposal.covariance.llt().matrixL() * draw);
    steps_.push_back({pose, particle.last_step});
    particle.last_step = count_of(steps_) - 1;
    for (std::size_t i = 0; i < sightings.size(); ++i) {
      if (const int index = associations_[epoch][i]; index != kNone)
        sight(particle.landmarks[index], pose, sightings[i]);
    }
  }

  void sight(PlanarLandmark& landmark, const Rigid2& pose, const RangeBearing& sighting) const {
    const bool is_new = landmark.sightings++ == 0;
    if (is_new) landmark.position = sighted_place(pose, sighting);
    const SightingError error(pose, landmark.position, sighting);
    const Mat2& by_landmark = error.by_landmark;
    const Mat2 noise = model_.covariance(sighting.range_m);
    if (is_new) {
      landmark.covariance = (by_landmark.transpose() * noise.inverse() * by_landmark).inverse();
      return;
    }
    const Mat2 covariance =
        softened(by_landmark * landmark.covariance * by_landmark.transpose() + noise, error.innovation);
    const Mat2 gain = landmark.covariance * by_landmark.transpose() * covariance.inverse();
    landmark.position += gain * error.innovation;
    landmark.covariance -= gain * covariance * gain.transpose();
  }

  /// Systematically, once fewer than half count. The weights are left with a mean of one.
  void resample() {
    const int count = count_of(particles_);
    Eigen::ArrayXd weights(count);
    for (int i = 0; i < count; ++i) weights[i] = particles_[i].log_weight;
    const double log_mean = weights.maxCoeff() + std::log((weights - weights.maxCoeff()).exp().mean());
    for (Particle& particle : particles_) particle.log_weight -= log_mean;
    weights = (weights - log_mean).exp();
    if (!(weights.square().mean() > 2)) return;
    std::vector<int> copies(count);
    double reached = random_.uniform();
    for (int i = 0; i < count; ++i) {
      copies[i] = static_cast<int>(reached += weights[i]);
      reached -= copies[i];
    }
    for (int from = 0, to = 0; from < count; ++from) {
      for (; copies[from] > 1; --copies[from]) {
        while (to < count && copies[to] != 0) ++to;
        if (to < count) particles_[to++] = particles_[from];
      }
    }
    for (Particle& particle : particles_) particle.log_weight = 0;
  }

  const SightingLog& log_;
  SightingModel model_;
  const Associations& associations_;
  Random random_;
  std::vector<Particle> particles_;
  std::vector<Step> steps_;  ///< Of all particles, as a tree.
};

SightingModel widened(SightingModel model, double wheels, double sightings) {
  for (double* sigma : {&model.along_sigma_m, &model.side_sigma_m, &model.heading_sigma_rad, &model.turning_sigma_rad})
    *sigma *= wheels;
  for (double* sigma :
       {&model.range_sigma_m, &model.range_sigma_share, &model.bearing_sigma_rad, &model.across_sigma_m})
    *sigma *= sightings;
  return model;
}

/// How well a path and its landmarks fit the sightings, whatever the noise that they were found with.
double sighting_misfit(const SightingLog& log, const SightingModel& model, const PlanarEstimate& estimate) {
  double sum = 0;
  for (std::size_t epoch = 0; epoch < log.epochs.size(); ++epoch) {
    for (std::size_t i = 0; i < log.epochs[epoch].sightings.size(); ++i) {
      const RangeBearing& sighting = log.epochs[epoch].sightings[i];
      const int landmark = estimate.associations[epoch][i];
      if (landmark == kNone) continue;
      const SightingError error(estimate.poses[epoch].mean, estimate.landmarks[landmark].position, sighting);
      sum += error.innovation.cwiseQuotient(model.sigmas(sighting.range_m)).norm();
    }
  }
  return sum;
}

}  // namespace

PlanarEstimate run_fastslam(const SightingLog& log, const SightingModel& model, const Associations& associations,
                            int particles, std::uint64_t seed) {
  constexpr std::array<std::array<double, 2>, 4> kWidenings{{{1, 1}, {2, 2}, {4, 2}, {4, 6}}};
  const auto runs = parallel_map(kWidenings.size(), [&](std::size_t i) {
    const FastSlam filter(log, widened(model, kWidenings[i][0], kWidenings[i][1]), associations, particles,
                          Random(seed, i));
    PlanarEstimate estimate = filter.likeliest();
    const double misfit = sighting_misfit(log, model, estimate);
    return std::pair(misfit, std::move(estimate));
  });
  for (const auto& run : runs) log_detail("a run of FastSLAM leaves a misfit of {:.0f}", run.first);
  return std::ranges::min_element(runs, {}, [](const auto& run) { return run.first; })->second;
}

}  // namespace cairn
