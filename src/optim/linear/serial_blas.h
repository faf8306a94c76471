#pragma once

namespace cairn {

/// While one lives, CHOLMOD's BLAS and this thread's OpenMP use one thread: more would make sums depend on the machine,
/// and only compete with ours. Afterwards both are as a host had set them.
class SerialBlas {
 public:
  SerialBlas();
  ~SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;

 private:
  int openmp_levels_;
};

}  // namespace cairn
