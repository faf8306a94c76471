#pragma once

#include "cli/command.h"
#include "io/datasets/recording_reader.h"

namespace cairn {

/// --calib, --sensors, --frames, --imu, --imu-calib, --depth-scale, --masks and --topics, for the commands that open a
/// recording.
inline void declare_input_flags(Flags& flags, InputOptions& options) {
  flags.add("--calib", options.calibration, "A calibration to hold fixed: a file, or tum-fr1, tum-fr2 or tum-fr3")
      .value_name("FILE|PRESET");
  flags.add("--sensors", options.sensors, "Use only these sensors, instead of all that the input has")
      .one_of(sensor_choices());
  flags.add("--frames", options.frames, "Use only these frames, counted from 0 and without END; either may be left out")
      .value_name("FIRST:END");
  flags.add("--imu", options.imu_file, "An IMU record: rows of time, gyroscope (rad/s) and accelerometer (m/s^2)");
  flags.add("--imu-calib", options.imu_calibration, "The IMU's settings, from Kalibr, EuRoC or ORB-SLAM3");
  flags.add("--depth-scale", options.depth_units_per_m, "Depth units a metre, instead of the calibration's")
      .within(kMinDepthUnitsPerM, kMaxDepthUnitsPerM);
  flags.add("--masks", options.masks, "Black where images are not to be used: a folder, one mask for all, or none")
      .value_name("FOLDER|FILE");
  flags.add("--topics", options.topics, "A bag's topics to use, with the cameras in the rig's order")
      .value_name("NAME");
}

}  // namespace cairn
