#include "optim/linear/serial_blas.h"

#include <cholmod.h>
#include <dlfcn.h>

#include <mutex>

namespace cairn {
namespace {

/// A number that one of the libraries under CHOLMOD keeps, if that one is loaded. A host's own BLAS is out of reach.
class LibrarySetting {
 public:
  LibrarySetting(const char* getter, const char* setter) {
    Dl_info cholmod{};
    if (dladdr(reinterpret_cast<void*>(&cholmod_l_start), &cholmod) == 0) return;
    void* library = dlopen(cholmod.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    get_ = reinterpret_cast<int (*)()>(dlsym(library, getter));
    set_ = reinterpret_cast<void (*)(int)>(dlsym(library, setter));
  }

  int exchange(int value) const {
    const int before = get_ != nullptr && set_ != nullptr ? get_() : value;
    if (before != value) set_(value);
    return before;
  }

 private:
  int (*get_)() = nullptr;
  void (*set_)(int) = nullptr;
};

struct LibraryThreads {
  LibrarySetting openmp_levels{"omp_get_max_active_levels", "omp_set_max_active_levels"};
  LibrarySetting blas{"openblas_get_num_threads", "openblas_set_num_threads"};  ///< Of the whole process.
  std::mutex mutex;
  int holders = 0;
  int blas_before = 1;
};

LibraryThreads& library_threads() {
  static LibraryThreads threads;
  return threads;
}

}  // namespace

SerialBlas::SerialBlas() : openmp_levels_(library_threads().openmp_levels.exchange(0)) {
  LibraryThreads& threads = library_threads();
  const std::lock_guard lock(threads.mutex);
  if (threads.holders++ == 0) threads.blas_before = threads.blas.exchange(1);
}

SerialBlas::~SerialBlas() {
  LibraryThreads& threads = library_threads();
  threads.openmp_levels.exchange(openmp_levels_);
  const std::lock_guard lock(threads.mutex);
  if (--threads.holders == 0) threads.blas.exchange(threads.blas_before);
}

}  // namespace cairn
