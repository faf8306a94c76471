#include "io/survey/map_projection.h"

#include <fmt/format.h>
#include <proj.h>

#include <memory>
#include <sstream>

#include "base/shared_library.h"
#include "io/text/text.h"

namespace cairn {
namespace {

const SharedLibrary& proj_library() {
  static const SharedLibrary kLibrary(CAIRN_PROJ_LIBRARY, "map projections", "PROJ");
  return kLibrary;
}
#define CAIRN_PROJ(name) CAIRN_LOADED(proj_library(), name)

/// OpenDroneMap's own short form becomes PROJ's.
std::string as_proj_system(const std::string& system) {
  std::istringstream words(to_lower(system));
  std::string datum;
  std::string projection;
  int zone = 0;
  char half = 0;
  if (!(words >> datum >> projection >> zone >> half) || datum != "wgs84" || projection != "utm") return system;
  return fmt::format("+proj=utm +zone={}{} +datum=WGS84", zone, half == 's' ? " +south" : "");
}

}  // namespace

std::optional<std::vector<GpsFix>> places_on_earth(const std::string& system, std::span<const Vec3> points) {
  using Context = std::unique_ptr<PJ_CONTEXT, decltype(&proj_context_destroy)>;
  using Operation = std::unique_ptr<PJ, decltype(&proj_destroy)>;
  const Context context(CAIRN_PROJ(proj_context_create)(), CAIRN_PROJ(proj_context_destroy));
  CAIRN_PROJ(proj_log_level)(context.get(), PJ_LOG_NONE);
  CAIRN_PROJ(proj_context_set_enable_network)(context.get(), 0);
  const Operation as_defined(
      CAIRN_PROJ(proj_create_crs_to_crs)(context.get(), as_proj_system(system).c_str(), "EPSG:4326", nullptr),
      CAIRN_PROJ(proj_destroy));
  if (!as_defined) return std::nullopt;
  const Operation east_first(CAIRN_PROJ(proj_normalize_for_visualization)(context.get(), as_defined.get()),
                             CAIRN_PROJ(proj_destroy));
  if (!east_first) return std::nullopt;
  std::vector<GpsFix> places;
  for (const Vec3& point : points) {
    const PJ_COORD found =
        CAIRN_PROJ(proj_trans)(east_first.get(), PJ_FWD, CAIRN_PROJ(proj_coord)(point.x(), point.y(), 0, HUGE_VAL));
    if (!(std::abs(found.xy.y) <= 90 && std::abs(found.xy.x) <= 360)) return std::nullopt;
    places.push_back({found.xy.y, found.xy.x, point.z()});
  }
  return places;
}

}  // namespace cairn
