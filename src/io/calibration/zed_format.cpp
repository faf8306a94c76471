// The SN*.conf of Stereolabs's ZED cameras, for their raw images.
#include <sstream>

#include "base/error.h"
#include "io/calibration/formats.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// Sections become maps, and line numbers are kept.
std::string ini_as_yaml(const std::string& text) {
  std::istringstream lines(to_lower(text));
  std::string yaml;
  for (std::string line; std::getline(lines, line); yaml += '\n') {
    const std::string content(trim(line));
    const std::size_t equals = content.find('=');
    if (content.starts_with('[')) {
      yaml += content.substr(1, content.find(']') - 1) + ":";
    } else if (equals != std::string::npos && !content.starts_with(';') && !content.starts_with('#')) {
      yaml += "  " + std::string(trim(content.substr(0, equals))) + ": " + content.substr(equals + 1);
    }
  }
  return yaml;
}

Camera read_zed_camera(const Setting& section) {
  Camera camera{.fx = section["fx"].positive(),
                .fy = section["fy"].positive(),
                .cx = section["cx"].number(),
                .cy = section["cy"].number()};
  std::vector<double> coefficients;
  for (const char* key : {"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"})
    coefficients.push_back(section[key].number_or(0));
  set_distortion(camera, false, coefficients, section);
  return camera;
}

/// The turn is a Rodrigues vector, whose y is called the convergence. The shift is the right camera's, in millimetres.
Rigid3 zed_right_from_left(const Setting& stereo, const std::string& size) {
  const auto value = [&](const std::string& key) {
    return stereo[key + "_" + size].number_or(stereo[key].number_or(0));
  };
  return {so3_exp(Vec3(value("rx"), value("cv"), value("rz"))),
          Vec3(stereo["baseline"].positive(), value("ty"), value("tz")) / -1000};
}

}  // namespace

Calibration read_zed_calibration(const std::filesystem::path& path, const std::string& text) {
  const Setting file = Setting::parse(path, ini_as_yaml(text));
  std::vector<Calibration> sizes;
  for (const std::string size : {"2k", "fhd1200", "fhd", "hd", "svga", "vga"}) {
    if (!file["left_cam_" + size]) continue;
    sizes.emplace_back().cameras = {
        {read_zed_camera(file["left_cam_" + size]), {}},
        {read_zed_camera(file["right_cam_" + size]), zed_right_from_left(file["stereo"], size)}};
  }
  if (sizes.empty())
    throw InputError(path, "has no camera of a size that cairn knows", "Give a section such as [LEFT_CAM_HD]");
  Calibration calibration = sizes[0];
  calibration.other_sizes.assign(sizes.begin() + 1, sizes.end());
  return calibration;
}

}  // namespace cairn
