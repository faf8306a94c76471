#include "io/models/clouds/cloud_reader.h"

#include <gmock/gmock.h>

#include <algorithm>

#include "base/files.h"
#include "io/models/ply.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

PointCloud cloud_from_bytes(const std::string& bytes) { return read_cloud(ScratchFolder().write("cloud", bytes)); }

template <typename... Numbers>
std::string packed_numbers(bool big_endian, Numbers... numbers) {
  std::string bytes;
  const auto append = [&](auto number) {
    bytes.append(reinterpret_cast<const char*>(&number), sizeof(number));
    if (big_endian) std::reverse(bytes.end() - sizeof(number), bytes.end());
  };
  (append(numbers), ...);
  return bytes;
}

const std::string kTextPly =
    "ply\nformat ascii 1.0\ncomment made by hand\nelement vertex 4\nproperty uchar red\nproperty float z\nproperty "
    "float y\n"
    "property float x\nelement face 1\nproperty list uchar int vertex_index\nend_header\n"
    "9 3 2 1\n9 0 0 +1e1\n9 0 -1,5 0\n9 1 1 1\n4 0 1 2 3\n";

std::string pcd_start(const char* data) {
  return std::string(
             "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z tag\nSIZE 4 4 8 1\nTYPE F F F U\nCOUNT 1 1 1 2\nWIDTH 2\nHEIGHT "
             "1\n"
             "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS 2\nDATA ") +
         data + "\n";
}

std::string compressed_pcd() {
  // LZF: 32 literal bytes, one more, and three copied from one byte back.
  const std::string packed =
      "\x1F" + packed_numbers(false, 1.0F, 4.0F, 2.0F, 5.0F, 3.0, 6.0) + std::string("\0\7\x20\0", 4);
  return pcd_start("binary_compressed") + packed_numbers(false, static_cast<int>(packed.size()), 36) + packed;
}

TEST(CloudReader, ReadsWhatCairnWrites) {
  const ScratchFolder folder;
  const PointCloud mesh{
      {{1, 2, 3}, {4, 5, 6}, {7, 8, -9}}, std::vector<Rgb>(3), {3, Eigen::Vector3f::UnitX()}, {{2, 0, 1}}};
  write_ply(folder / "mesh.ply", mesh);
  const PointCloud read = read_cloud(folder / "mesh.ply");
  EXPECT_EQ(read.positions, mesh.positions);
  EXPECT_EQ(read.triangles, mesh.triangles);
}

TEST(CloudReader, ReadsTextPlyHoweverItWasSaved) {
  std::string crlf;
  std::string cr;
  std::string utf16 = "\xFF\xFE";
  for (const char c : kTextPly) {
    crlf += c == '\n' ? "\r\n" : std::string(1, c);
    cr += c == '\n' ? '\r' : c;
    utf16 += {c, 0};
  }
  for (const std::string& bytes :
       {kTextPly, crlf, cr, utf16, "\xEF\xBB\xBF" + crlf, kTextPly.substr(0, kTextPly.size() - 1)}) {
    const PointCloud cloud = cloud_from_bytes(bytes);
    EXPECT_THAT(cloud.positions, ElementsAre(Vec3(1, 2, 3), Vec3(10, 0, 0), Vec3(0, -1.5, 0), Vec3(1, 1, 1)));
    EXPECT_THAT(cloud.triangles, ElementsAre(std::array{0, 1, 2}, std::array{0, 2, 3}));
  }
}

TEST(CloudReader, ReadsBigEndianPlyOfMixedTypesAfterOtherElements) {
  const std::string header =
      "ply\r\nformat binary_big_endian 1.0\r\nelement camera 1\r\nproperty list uint8 int16 id\r\nelement vertex 1\r\n"
      "property double x\r\nproperty short y\r\nproperty uint z\r\nend_header\r\n";
  const std::string body = packed_numbers(true, char{1}, short{10}, 4e6 + 0.001, short{-2}, 4'000'000'000U);
  EXPECT_THAT(cloud_from_bytes(header + body).positions, ElementsAre(Vec3(4e6 + 0.001, -2, 4e9)));
}

TEST(CloudReader, ReadsEveryKindOfPcdAndDropsMissingPoints) {
  const auto both = ElementsAre(Vec3(1, 2, 3), Vec3(4, 5, 6));
  const std::string rows = packed_numbers(false, 1.0F, 2.0F, 3.0, short{7}, 4.0F, 5.0F, 6.0, short{7});
  EXPECT_THAT(cloud_from_bytes(pcd_start("binary") + rows).positions, both);
  EXPECT_THAT(cloud_from_bytes(compressed_pcd()).positions, both);
  EXPECT_THAT(cloud_from_bytes(pcd_start("ascii") + "nan nan nan 0 0\n4 5 6 7 7\n").positions,
              ElementsAre(Vec3(4, 5, 6)));
}

TEST(CloudReader, NamesWhatIsWrong) {
  const auto error_with = [](const std::string& from, const std::string& to) {
    return error_of([&] { cloud_from_bytes(std::string(kTextPly).replace(kTextPly.find(from), from.size(), to)); });
  };
  EXPECT_THAT(error_with("+1e1", "ten"), HasSubstr("cloud:13: 'ten' is not a number"));
  EXPECT_THAT(error_with("2 3\n", "2 4\n"), HasSubstr("a face names vertex 4"));
  EXPECT_THAT(error_with("vertex 4", "vertex 1000000000"), HasSubstr("ends before"));
  EXPECT_THAT(error_with("vertex 4", "vertex 4000000000"), HasSubstr("above the limit"));
  EXPECT_THAT(error_with("float x", "float w"), HasSubstr("have no x"));
  EXPECT_THAT(error_with("ply", "OFF"), HasSubstr("neither a PLY nor a PCD"));
}

TEST(CloudReader, RefusesEveryCutAndSurvivesDamage) {
  const ScratchFolder folder;
  write_ply(folder / "mesh.ply", {{{1, 2, 3}, {4, 5, 6}, {7, 8, 9}}, {}, {}, {{2, 0, 1}}});
  Random random(3);
  for (const std::string& bytes : {read_file(folder / "mesh.ply"), compressed_pcd()}) {
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      EXPECT_THROW(cloud_from_bytes(bytes.substr(0, size)), InputError) << size;
      std::string damaged = bytes;
      damaged[size] = static_cast<char>(random.below(256));
      EXPECT_NO_THROW(error_of([&] { cloud_from_bytes(damaged); }));
    }
  }
}

}  // namespace
}  // namespace cairn
