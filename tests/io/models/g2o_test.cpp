#include "io/models/g2o.h"

#include <gmock/gmock.h>

#include "base/files.h"
#include "base/log.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(G2o, ReadsIdsInAnyOrderWithoutAllVertices) {
  const ScratchFolder folder;
  const std::string text =
      "\xEF\xBB\xBF"
      "FIX 30 7\r\n# comment\r\nEDGE_SE2 6989586621679009792 30 1 2 0.5 4 1 2 5 3 6\r\n"
      "VERTEX_SE2\t30 1 0 0\r\nEDGE_SE2 7 6989586621679009792 1 0 0 1 0 0 1 0 1\r\n";
  const G2oFile file = read_g2o(folder.write("g.g2o", text));
  EXPECT_THAT(file.ids, ElementsAre(7, 30, 6989586621679009792));
  EXPECT_FALSE(file.has_all_vertices);
  EXPECT_TRUE(file.graph.nodes[0].fixed && file.graph.nodes[1].fixed && !file.graph.nodes[2].fixed);
  const PoseEdge& edge = file.graph.edges.at(0);
  EXPECT_TRUE(edge.i == 2 && edge.j == 1 && edge.trusted && !file.graph.edges.at(1).trusted);
  EXPECT_EQ(Vec3(edge.information(5, 0), edge.information(1, 5), edge.information(5, 5)), Vec3(2, 3, 6));
  EXPECT_THAT(file.edge_lines, ElementsAre(3, 5));
}

TEST(G2o, WritesWhatItReadWithTheQuaternionsUnits) {
  const ScratchFolder folder;
  const std::string text =
      "VERTEX_SE3:QUAT 4 1 2 3 0 0 0 1\nFIX 4\nVERTEX_SE3:QUAT 9 0.1 0 0 0.5 0.5 -0.5 0.5\n"
      "EDGE_SE3:QUAT 9 4 1 2 3 0 1 0 0 10 0 0 2 0 0 20 0 0 0 0 30 0 0 0 40 1 0 50 0 60\nVERTEX_PLANE 12 1 2 3\n";
  const G2oFile file = read_g2o(folder.write("g.g2o", text));
  EXPECT_EQ(file.graph.edges.at(0).information(3, 3), 10);
  EXPECT_EQ(file.graph.edges.at(0).information(0, 3), 1);
  write_g2o(folder / "out.g2o", file);
  EXPECT_EQ(read_file(folder / "out.g2o"), text);
  write_g2o(folder / "out.g2o", file, {0});
  EXPECT_THAT(read_file(folder / "out.g2o"), HasSubstr("\n# dropped: EDGE_SE3:QUAT 9 4 "));
}

TEST(G2o, WarnsByLineOfWhatItCanHandle) {
  const ScratchFolder folder;
  const LogCapture log;
  const G2oFile file = read_g2o(folder.write("g.g2o",
                                             "PARAMS_SE2OFFSET 0 0 0 0\nEDGE_SE2 0 1 1 0 0 1 2 0 1 0 1\n"
                                             "EDGE_SE2 5 6 1 0 0 1 1 0 1 0 0\nPARAMS_SE2OFFSET 1 0 0 0\n"));
  EXPECT_THAT(log.warnings(), ElementsAre(HasSubstr("g.g2o:3: a part of the graph is not connected"),
                                          HasSubstr("g.g2o:2: the information matrix is not positive"),
                                          HasSubstr("g.g2o:1: unknown tag PARAMS_SE2OFFSET")));
  EXPECT_LT((file.graph.edges.at(0).information.topLeftCorner<2, 2>() - Mat2::Constant(1.5)).norm(), 1e-12);
}

TEST(G2o, RefusesByLineWhatItCannot) {
  const ScratchFolder folder;
  const auto error = [&](const std::string& text) { return error_of([&] { read_g2o(folder.write("g.g2o", text)); }); };
  const std::string vertex = "VERTEX_SE2 0 0 0 0\n";
  EXPECT_THAT(error(""), HasSubstr("no pose graph"));
  EXPECT_THAT(error("ODOMETRY 0 1 1 0 0 1 0 1 1 0 0\n"), HasSubstr("no pose graph"));
  EXPECT_THAT(error(vertex + "EDGE_SE2 0 1 1 0 0 1 0"), HasSubstr(":2: EDGE_SE2 has 7 values instead of 11"));
  EXPECT_THAT(error(vertex + "VERTEX_SE3:QUAT 1 0 0 0 0 0 0 1"), HasSubstr(":2: 2D and 3D"));
  EXPECT_THAT(error(vertex + "VERTEX_SE2 0 1 0 0"), HasSubstr(":2: vertex 0 has another pose on line 1"));
  EXPECT_THAT(error(vertex + "VERTEX_SE2 1 nan 0 0"), HasSubstr(":2: "));
  EXPECT_THAT(error(vertex + "FIX 3"), HasSubstr(":2: no pose has the id 3"));
  EXPECT_THAT(error("VERTEX_SE3:QUAT 1 0 0 0 0 0 0 0"), HasSubstr(":1: the quaternion's length"));
}

}  // namespace
}  // namespace cairn
