#include "pipelines/resume/dependencies.h"

#include <gtest/gtest.h>

namespace cairn {
namespace {

TEST(Dependencies, WhatIsNotKnownCountsEverywhere) {
  const GivenValues values{{"dense.new_setting", "1"}, {"dense.neighbours", "2"}, {"image_memory_mb", "16"}};
  for (const char* work : {"describing", "matching", "features", "refine"})
    EXPECT_EQ(values_used_by(work, values), (GivenValues{{"dense.new_setting", "1"}})) << work;
  EXPECT_EQ(values_used_by("dense", values).size(), 2U);
  EXPECT_EQ(values_used_by("a new stage", values), values);
}

}  // namespace
}  // namespace cairn
