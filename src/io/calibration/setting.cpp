#include "io/calibration/setting.h"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "base/error.h"
#include "base/log.h"
#include "io/text/limits.h"
#include "io/text/numbers.h"
#include "io/text/spelling.h"
#include "io/text/text.h"

namespace cairn {
namespace {

/// Allows matrices typed with three decimals.
constexpr double kMaxSettingRotationError = 0.01;
constexpr double kMaxSettingCount = 1e9;

/// OpenCV starts files with "%YAML:1.0", and allows tabs and "key:value"; people comment JSON with "//".
/// Line numbers are kept.
std::string as_standard_yaml(std::string_view text) {
  constexpr std::string_view kKeyCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._ ";
  std::istringstream lines{std::string(text)};
  std::string yaml;
  for (std::string line; std::getline(lines, line); yaml += '\n') {
    if (trim(line).starts_with("%YAML") || trim(line).starts_with("//")) continue;
    std::ranges::replace(line, '\t', ' ');
    line = replace_all(line, "\u00a0", " ");
    const std::size_t key_end = line.find_first_not_of(kKeyCharacters);
    if (key_end != std::string::npos && line[key_end] == ':') line.insert(key_end + 1, " ");
    yaml += line;
  }
  return yaml;
}

/// Refuses deep nesting while the parser, which recurses, is still near the surface.
class YamlNestingGuard : public YAML::EventHandler {
 public:
  explicit YamlNestingGuard(std::filesystem::path path) : path_(std::move(path)) {}

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t /*anchor*/,
                       YAML::EmitterStyle::value /*style*/) override {
    check_nesting(path_, mark.line + 1, ++depth_);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value style) override {
    OnSequenceStart(mark, tag, anchor, style);
  }
  void OnSequenceEnd() override { --depth_; }
  void OnMapEnd() override { --depth_; }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& /*mark*/, YAML::anchor_t /*anchor*/) override {}
  void OnAlias(const YAML::Mark& /*mark*/, YAML::anchor_t /*anchor*/) override {}
  void OnScalar(const YAML::Mark& /*mark*/, const std::string& /*tag*/, YAML::anchor_t /*anchor*/,
                const std::string& /*value*/) override {}

 private:
  std::filesystem::path path_;
  std::size_t depth_ = 0;
};

YAML::Node load_yaml_document(const std::filesystem::path& path, const std::string& text) {
  std::istringstream yaml(text);
  YamlNestingGuard guard(path);
  YAML::Parser(yaml).HandleNextDocument(guard);
  return YAML::Load(text);
}

/// OpenCV appends a document to a file, and `ros2 topic echo` prints one for each message, of which the last may be
/// cut short.
void add_later_documents(const std::filesystem::path& path, std::string text, YAML::Node& root) {
  constexpr int kMostDocuments = 4;
  if (!root.IsMap()) return;
  std::size_t end = 0;
  for (int count = 0; count < kMostDocuments && (end = text.find("\n---", end + 1)) != std::string::npos; ++count) {
    std::replace_if(
        text.begin(), text.begin() + end, [](char c) { return c != '\n'; }, ' ');
    try {
      const YAML::Node later = load_yaml_document(path, text);
      if (!later.IsMap()) continue;
      for (const auto& entry : later) {
        if (!std::as_const(root)[entry.first.Scalar()]) root.force_insert(entry.first, entry.second);
      }
    } catch (const YAML::Exception&) {
      return;
    }
  }
}

}  // namespace

Setting Setting::of_value(const std::filesystem::path& path, const std::string& name, const std::string& value) {
  Setting file;
  file.path_ = path;
  return file.child(name, YAML::Node(value));
}

Setting Setting::parse(const std::filesystem::path& path, std::string_view text) {
  Setting file;
  file.path_ = path;
  try {
    const std::string yaml = as_standard_yaml(text);
    YAML::Node root = load_yaml_document(path, yaml);
    add_later_documents(path, yaml, root);
    return file.child("", root);
  } catch (const YAML::Exception& error) {
    const bool has_tabs = text.find("\n\t") != std::string_view::npos && !trim(text).starts_with('{');
    throw InputError(path, error.mark.line + 1, "is not valid YAML or JSON: " + error.msg,
                     has_tabs ? "Indent with spaces, not tabs" : "Correct the file");
  }
}

Setting Setting::child(std::string name, const YAML::Node& node) const {
  Setting setting;
  setting.path_ = path_;
  setting.name_ = std::move(name);
  setting.line_ = line_;
  if (node.IsDefined() && !node.IsNull()) {
    setting.node_.emplace(node);
    setting.line_ = node.Mark().line + 1;
  }
  return setting;
}

Setting Setting::operator[](const std::string& key) const {
  Setting found =
      child(name_.empty() ? key : name_ + "." + key, node_ && node_->IsMap() ? (*node_)[key] : YAML::Node());
  const std::size_t dot = key.find('.');
  if (found || dot == std::string::npos) return found;
  return (*this)[key.substr(0, dot)][key.substr(dot + 1)];
}

Setting Setting::first_of(std::initializer_list<const char*> keys) const {
  const auto* found = std::ranges::find_if(keys, [&](const char* key) { return static_cast<bool>((*this)[key]); });
  return (*this)[found == keys.end() ? *keys.begin() : *found];
}

void Setting::warn_of_misspelt(std::initializer_list<const char*> keys) const {
  constexpr std::size_t kLettersPerSlip = 5;
  if (!node_ || !node_->IsMap()) return;
  for (const auto& entry : *node_) {
    const std::string& written = entry.first.Scalar();
    if (std::ranges::count(keys, written) > 0) continue;
    for (const std::string key : keys) {
      if (edit_distance(to_lower(written), to_lower(key)) > key.size() / kLettersPerSlip || (*this)[key]) continue;
      log_warning("{}: {} is an unknown key, and is ignored. The nearest is {}.", path_.filename().string(),
                  (*this)[written].name_, key);
    }
  }
}

std::vector<Setting> Setting::items() const {
  if (!node_) return {};
  if (!node_->IsSequence()) fail("is not a list", "Write it as [a, b, ...]");
  std::vector<Setting> items;
  for (const auto& item : *node_) items.push_back(child(fmt::format("{}[{}]", name_, items.size()), item));
  return items;
}

const YAML::Node& Setting::required() const {
  if (!node_) fail("is missing", "Add it");
  return *node_;
}

std::string Setting::text() const {
  if (!required().IsScalar()) fail("is not a single value", "Correct it");
  return std::string(trim(required().Scalar()));
}

double Setting::number() const {
  constexpr std::size_t kLongestQuote = 40;
  const std::optional<double> value = parse_number(text());
  if (!value || !std::isfinite(*value)) {
    fail(fmt::format("is \"{}\", not a finite number", text().substr(0, kLongestQuote)), "Correct it");
  }
  if (std::abs(*value) > kMaxMagnitude) fail(fmt::format("is {}, too large to compute with", *value), "Correct it");
  return *value;
}

double Setting::positive() const {
  if (number() <= 0) fail(fmt::format("is {}, not above zero", number()), "Correct it");
  return number();
}

int Setting::count() const {
  const double value = number_or(0);
  if (value < 0 || value > kMaxSettingCount || value != std::floor(value)) {
    fail(fmt::format("is {}, not a whole number from zero", value), "Correct it");
  }
  return static_cast<int>(value);
}

std::vector<double> Setting::numbers() const {
  constexpr std::size_t kMostNumbers = 1000;
  std::vector<double> values;
  for (const Setting& item : required().IsMap() ? (*this)["data"].items() : items()) {
    for (const Setting& entry : item.required().IsSequence() ? item.items() : std::vector{item}) {
      values.push_back(entry.number());
    }
    if (values.size() > kMostNumbers) fail(fmt::format("has over {} numbers", kMostNumbers), "Correct it");
  }
  return values;
}

std::vector<double> Setting::numbers(std::size_t count) const {
  std::vector<double> values = numbers();
  if (values.size() != count) fail(fmt::format("has {} numbers, not {}", values.size(), count), "Correct it");
  return values;
}

Mat3 Setting::matrix3() const { return Mat3(numbers(9).data()).transpose(); }

Quat Setting::checked_rotation(const Mat3& matrix) const {
  if (!(matrix * matrix.transpose()).isIdentity(kMaxSettingRotationError) || matrix.determinant() < 0) {
    fail("does not hold a rotation", "Check its entries and their signs");
  }
  return Quat(nearest_rotation(matrix)).normalized();
}

Quat Setting::rotation() const { return checked_rotation(matrix3()); }

Rigid3 Setting::transform() const {
  std::vector<double> values = numbers();
  if (values.size() == 12) values.insert(values.end(), {0, 0, 0, 1});
  if (values.size() != 16) fail(fmt::format("has {} numbers, not 16", values.size()), "Give a 4 x 4 matrix");
  const Eigen::Matrix4d matrix = Eigen::Matrix4d(values.data()).transpose();
  if (!matrix.row(3).isApprox(Eigen::RowVector4d::UnitW(), kMaxSettingRotationError)) {
    fail("does not end in the row 0 0 0 1", "Write the matrix row by row");
  }
  return {checked_rotation(matrix.topLeftCorner<3, 3>()), matrix.topRightCorner<3, 1>()};
}

void Setting::fail(std::string_view cause, std::string_view remedy) const {
  if (line_ == 0) throw InputError(path_, fmt::format("{} {}", name_, cause), remedy);
  throw InputError(path_, line_, fmt::format("{} {}", name_, cause), remedy);
}

}  // namespace cairn
