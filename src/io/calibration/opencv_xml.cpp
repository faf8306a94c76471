#include <fmt/format.h>
#include <tinyxml2.h>

#include <sstream>

#include "base/error.h"
#include "io/calibration/formats.h"
#include "io/text/limits.h"
#include "io/text/text.h"

namespace cairn {
namespace {

class YamlOfXml {
 public:
  explicit YamlOfXml(const std::filesystem::path& path) : path_(path) {}

  /// Elements become a map, several words a list, and one word itself.
  void add(const tinyxml2::XMLElement& element, std::size_t depth) {
    check_nesting(path_, element.GetLineNum(), depth);
    if (element.FirstChildElement() == nullptr) return add_words(element);
    yaml += '{';
    for (const auto* child = element.FirstChildElement(); child != nullptr; child = child->NextSiblingElement()) {
      for (; line_ < child->GetLineNum(); ++line_) yaml += '\n';
      yaml += fmt::format(" {}: ", quoted(child->Name()));
      add(*child, depth + 1);
      yaml += ',';
    }
    yaml += '}';
  }

  std::string yaml;

 private:
  static std::string quoted(const std::string& word) {
    return "'" + replace_all(replace_all(word, "\"", ""), "'", "''") + "'";
  }

  void add_words(const tinyxml2::XMLElement& element) {
    std::istringstream words(element.GetText() != nullptr ? element.GetText() : "");
    std::string list;
    int count = 0;
    for (std::string word; words >> word; ++count) list += (count > 0 ? ", " : "") + quoted(word);
    yaml += count > 1 || std::string_view(element.Name()) == "data" ? "[" + list + "]" : list;
  }

  const std::filesystem::path& path_;
  int line_ = 1;
};

}  // namespace

std::string opencv_xml_as_yaml(const std::filesystem::path& path, const std::string& text) {
  tinyxml2::XMLDocument document;
  if (document.Parse(text.data(), text.size()) != tinyxml2::XML_SUCCESS)
    throw InputError(path, std::max(1, document.ErrorLineNum()), "is not valid XML", "Correct the file");
  const tinyxml2::XMLElement* root = document.FirstChildElement("opencv_storage");
  if (root == nullptr)
    throw InputError(path, "is XML, but not OpenCV's", "Save the calibration with OpenCV's FileStorage");
  YamlOfXml converter(path);
  converter.add(*root, 0);
  return std::move(converter.yaml);
}

}  // namespace cairn
