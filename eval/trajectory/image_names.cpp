#include "eval/trajectory/image_names.h"

#include <algorithm>
#include <map>
#include <set>

#include "io/text/numbers.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// The file's stem, then its folders from the inside out, in lower case.
using NameParts = std::vector<std::string>;

NameParts split_image_name(const std::string& name) {
  NameParts parts(1);
  for (const char c : to_lower(name)) {
    if (c == '/' || c == '\\') {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  std::ranges::reverse(parts);
  // The digits after the point in "1305031102.175304" are no extension.
  const std::size_t point = parts[0].rfind('.');
  if (point != std::string::npos && parts[0].find_first_not_of("0123456789", point + 1) != std::string::npos) {
    parts[0].erase(point);
  }
  return parts;
}

struct NameCandidate {
  std::ptrdiff_t shared_parts;
  std::size_t reference;
  std::size_t estimate;
};

/// Every pair of names with one stem, except those that lie in different folders of the reference.
std::vector<NameCandidate> name_candidates(const std::vector<std::string>& reference,
                                           const std::vector<std::string>& estimate) {
  std::vector<NameParts> known;
  std::multimap<std::string, std::size_t> with_stem;
  std::set<std::string> folders;
  for (const std::string& name : reference) {
    known.push_back(split_image_name(name));
    with_stem.emplace(known.back()[0], known.size() - 1);
    if (known.back().size() > 1) folders.insert(known.back()[1]);
  }
  std::vector<NameCandidate> candidates;
  for (std::size_t e = 0; e < estimate.size(); ++e) {
    const NameParts parts = split_image_name(estimate[e]);
    const bool folder_counts = parts.size() > 1 && folders.contains(parts[1]);
    for (auto [at, end] = with_stem.equal_range(parts[0]); at != end; ++at) {
      const std::ptrdiff_t shared = std::ranges::mismatch(parts, known[at->second]).in1 - parts.begin();
      if (shared > 1 || !folder_counts) candidates.push_back({shared, at->second, e});
    }
  }
  return candidates;
}

}  // namespace

std::vector<std::pair<std::size_t, std::size_t>> match_image_names(const std::vector<std::string>& reference,
                                                                   const std::vector<std::string>& estimate) {
  std::vector<NameCandidate> candidates = name_candidates(reference, estimate);
  std::ranges::stable_sort(candidates, std::greater(), &NameCandidate::shared_parts);
  std::vector<bool> reference_used(reference.size());
  std::vector<bool> estimate_used(estimate.size());
  std::vector<std::pair<std::size_t, std::size_t>> matches;
  for (const NameCandidate& candidate : candidates) {
    if (reference_used[candidate.reference] || estimate_used[candidate.estimate]) continue;
    reference_used[candidate.reference] = estimate_used[candidate.estimate] = true;
    matches.emplace_back(candidate.reference, candidate.estimate);
  }
  std::ranges::sort(matches);
  return matches;
}

std::optional<std::size_t> frame_number_in_name(const std::string& name) {
  return parse_plain<std::size_t>(split_image_name(name)[0]);
}

}  // namespace cairn
