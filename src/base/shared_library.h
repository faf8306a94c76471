#pragma once

#include <string>

namespace cairn {

/// A library that is loaded when it is first needed, since linking it would slow every start. It stays loaded.
class SharedLibrary {
 public:
  /// Throws InputError if it is not installed. `use` completes "... cannot be loaded, and ... need it".
  SharedLibrary(std::string file_name, const char* use, const char* product);

  template <typename Function>
  Function* function(const char* name) const {
    return reinterpret_cast<Function*>(symbol(name));
  }

  void* symbol(const char* name) const;

 private:
  std::string file_name_;
  void* handle_;
};

/// The function that a header declares as `name`.
#define CAIRN_LOADED(library, name) (library).function<decltype(name)>(#name)

}  // namespace cairn
