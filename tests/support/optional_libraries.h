#pragma once

#include <gtest/gtest.h>

/// Skips the test in a build that was configured without Open3D.
#ifdef CAIRN_WITHOUT_OPEN3D
#define CAIRN_NEEDS_OPEN3D() GTEST_SKIP() << "This build has no Open3D."
#else
#define CAIRN_NEEDS_OPEN3D() static_cast<void>(0)
#endif
