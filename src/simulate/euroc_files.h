#pragma once

#include <string>

#include "simulate/simulation.h"

// The text files of an ASL folder. The body's frame is the IMU's, or without one the first camera's.
namespace cairn {

std::string euroc_camera_yaml(const Simulation& simulation, int camera);
std::string euroc_imu_yaml(const SimulatedImuOptions& imu);
std::string euroc_imu_csv(const Imu& imu);
/// The body's pose, velocity and biases at each frame and each IMU sample, on the cameras' clock.
std::string euroc_truth_csv(const Simulation& simulation);

}  // namespace cairn
