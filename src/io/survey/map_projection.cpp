#include "io/survey/map_projection.h"

#include <dlfcn.h>
#include <fmt/core.h>
#include <proj.h>

#include <memory>
#include <sstream>

#include "base/error.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// PROJ brings some forty libraries, which would slow every start. So it is loaded when it is needed.
template <typename Function>
Function* proj_function(const char* name) {
  static void* const kLibrary = dlopen(CAIRN_PROJ_LIBRARY, RTLD_NOW | RTLD_LOCAL);
  void* function = kLibrary == nullptr ? nullptr : dlsym(kLibrary, name);
  if (function == nullptr)
    throw InputError(CAIRN_PROJ_LIBRARY, "cannot be loaded, and map projections need it", "Install PROJ");
  return reinterpret_cast<Function*>(function);
}
#define CAIRN_PROJ(name) proj_function<decltype(name)>(#name)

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
