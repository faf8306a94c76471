#include "surface/open3d.h"

#include <dlfcn.h>

#include "base/files.h"
#include "base/shared_library.h"

namespace cairn {
namespace {

/// Beside the library that holds this code; in a build folder, beside the program or above the tests; or in an
/// installed copy, wherever that was moved.
std::filesystem::path open3d_module_file() {
  constexpr const char* kName = "cairn_open3d.so";
  std::error_code error;
  const std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", error).parent_path();
  Dl_info own{};
  const bool is_known = dladdr(reinterpret_cast<void*>(&open3d_module_file), &own) != 0;
  const std::filesystem::path library = std::filesystem::path(is_known ? own.dli_fname : "").parent_path();
  for (const std::filesystem::path& place :
       {program, program.parent_path() / CAIRN_MODULE_FOLDER, library, library / "cairn", program.parent_path()}) {
    if (place.is_absolute() && is_plain_file(place / kName)) return place / kName;
  }
  return std::filesystem::path(CAIRN_PREFIX) / CAIRN_MODULE_FOLDER / kName;
}

}  // namespace

const Open3dCalls& open3d_calls() {
  static const SharedLibrary kModule(open3d_module_file(), "closed meshes and global registration",
                                     "Open3D, and cairn with its module");
  return *kModule.function<const Open3dCalls*()>("cairn_open3d_calls")();
}

}  // namespace cairn
