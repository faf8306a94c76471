#include <cstdlib>
#if defined(__GLIBC__)
#include <malloc.h>
#endif

#include "cli/command.h"

int main(int argc, char** argv) {
#if defined(__GLIBC__)
  // Image buffers come and go by the thousand. Handing each back to the system would cost a page fault every 4 kB.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  mallopt(M_TOP_PAD, 16 << 20);
#endif
  return cairn::run_command_line(argc, argv);
}
