#include "surface/open3d.h"

#include "base/files.h"
#include "base/shared_library.h"

namespace cairn {
namespace {

/// In a build folder, beside the program or above the tests; or in an installed copy, wherever that was moved.
std::filesystem::path open3d_module_file() {
  constexpr const char* kName = "cairn_open3d.so";
  std::error_code error;
  const std::filesystem::path folder = std::filesystem::read_symlink("/proc/self/exe", error).parent_path();
  for (const std::filesystem::path& place :
       {folder, folder.parent_path() / CAIRN_MODULE_FOLDER, folder.parent_path()}) {
    if (!error && is_plain_file(place / kName)) return place / kName;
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
