#pragma once

#include "optim/bundle/bundle.h"
#include "scene/sparse_model.h"

namespace cairn {

/// A model's bundle adjustment in pixels, with its indices and with fixed intrinsics. Keypoints whose camera cannot see
/// their point are left out. The model keeps its place and scale.
BundleProblem bundle_of(const SparseModel& model);

/// Writes poses, points and intrinsics back.
void store_bundle(const BundleProblem& problem, SparseModel& model);

}  // namespace cairn
