#include "base/shared_library.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include "base/error.h"

namespace cairn {

SharedLibrary::SharedLibrary(std::string file_name, const char* use, const char* product)
    : file_name_(std::move(file_name)), handle_(dlopen(file_name_.c_str(), RTLD_NOW | RTLD_LOCAL)) {
  if (handle_ == nullptr)
    throw InputError(file_name_, fmt::format("cannot be loaded, and {} need it", use),
                     fmt::format("Install {}", product));
}

void* SharedLibrary::symbol(const char* name) const {
  void* found = dlsym(handle_, name);
  if (found == nullptr) throw InputError(file_name_, fmt::format("lacks {}", name), "Install a newer version");
  return found;
}

}  // namespace cairn
