#include "pipelines/report/report.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cstdlib>

#include "base/files.h"
#include "eval/present/comparison_text.h"
#include "io/images/image_file.h"
#include "pipelines/report/content.h"
#include "pipelines/report/markup.h"
#include "pipelines/report/scene_data.h"
#include "scene/map_queries.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr Rgb kReportPointColour{0, 255, 0};
const std::string kAwkwardName = "</script><!--<img src=x onerror=\"console.error(1)\">&\xff.png";

/// Adds an input and its model: level cameras on half a circle, which look at a ball of points. Up is -y.
void add_report_model(Map& map, int frames, int points) {
  const int piece = piece_count(map);
  const int first = static_cast<int>(map.frames.size());
  map.cameras.push_back({{.width = 640, .height = 480, .fx = 500, .fy = 500, .cx = 320, .cy = 240}, {}});
  map.recordings.push_back({first, first + frames, true});
  for (int i = 0; i < frames; ++i) {
    Frame& frame = map.frames.emplace_back();
    frame.time_ns = i * kNsPerSecond;
    frame.recording = frame.piece = piece;
    frame.views = {first + i};
    frame.is_keyframe = true;
    frame.rig_from_world = {so3_exp({0.3, 0, 0}) * so3_exp({0, 3.0 * i / frames, 0}), {0, 0, 5}};
    map.views.push_back({fmt::format("{}.png", first + i), first + i, piece, {}, {}});
  }
  Random random(1);
  for (int i = 0; i < points; ++i) {
    Track track{{}, piece, random_vector(random, 0.6), true, false, false, kReportPointColour};
    const int view = first + i % frames;
    track.observations.push_back({view, static_cast<int>(map.views[view].keypoints.size()), true});
    const Vec2 pixel = *map.intrinsics(view).project(map.cam_from_world(view) * track.position);
    map.views[view].keypoints.push_back(
        {.pixel = pixel.cast<float>() + Vec2f(0.15, 0.2), .track = static_cast<int>(map.tracks.size())});
    map.tracks.push_back(track);
  }
}

class ReportPage : public testing::Test {
 protected:
  ReportPage() {
    content.summary = Json::parse(R"({"verdict": "good", "reasons": [], "units": "metres", "frames": 20,
        "frames_posed": 20, "models": [{"frames": 20, "points": 2000}], "left_out": [], "warnings": []})");
  }

  /// Two models, loops, truth, and the awkward name wherever text can be.
  void fill_everything() {
    add_report_model(map, 20, 2000);
    add_report_model(map, 5, 300);
    content.title = map.views[3].name = kAwkwardName;
    content.summary["left_out"].push_back({{"name", kAwkwardName}, {"reason", kAwkwardName}});
    for (const char* key : {"reasons", "warnings", "interpolated"}) content.summary[key].push_back(kAwkwardName);
    content.stages["loops"]["accepted"].push_back({{"a", "1.png"}, {"b", "18.png"}, {"inliers", 77}});
    content.stages["loops"]["rejected"].push_back(
        {{"a", kAwkwardName}, {"b", "9.png"}, {"inliers", 12}, {"reason", "bends the path"}});
    content.stages["later"] = {{"voxel_size", 0.025}, {kAwkwardName, kAwkwardName}};
    Trajectory path = trajectory_of(map, 0);
    path.names.clear();
    content.evaluation = evaluate(path, path);
    content.stages["later"]["metrics"] = to_json(*content.evaluation);
    content.stages["later"]["metrics"]["ate"]["translation"]["rmse"] = 0.0123;
  }

  Map map;
  ReportContent content{map};
};

std::vector<float> floats_in_base64(const std::string& text) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string bytes;
  unsigned bits = 0;
  for (std::size_t i = 0; i < text.size() && text[i] != '='; ++i) {
    bits = bits << 6 | kDigits.find(text[i]);
    if (i % 4 > 0) bytes += static_cast<char>(bits >> (6 - 2 * (i % 4)));
  }
  std::vector<float> floats(bytes.size() / sizeof(float));
  std::ranges::copy(bytes, reinterpret_cast<char*>(floats.data()));
  return floats;
}

TEST_F(ReportPage, ShowsTheVerdictFirstAndThenEveryPart) {
  fill_everything();
  const std::string html = report_html(content);
  std::size_t at = 0;
  for (const char* part : {"<h1><span>good", "0.25 px", "id=\"viewer\"", "12.3 mm", "Position error", "Input 2: 5",
                           "Left out", "1.png<td>18.png<td>77", "9.png<td>12<td>bends the path", "Track length",
                           "voxel size <b>0.025", "three.js authors"}) {
    at = html.find(part, at);
    ASSERT_NE(at, std::string::npos) << part;
  }
}

TEST_F(ReportPage, NamesNeverBecomeMarkup) {
  fill_everything();
  const std::string html = report_html(content);
  for (const char* raw : {"<img src=x", "<!--", "\xff"}) EXPECT_EQ(html.find(raw), std::string::npos) << raw;
  EXPECT_NE(html.find("<td>&#60;/script&#62;"), std::string::npos);
}

TEST_F(ReportPage, HugeRunsStayUnder20MbAndSayWhatIsMissing) {
  add_report_model(map, 12'000, 250'000);
  PointCloud dense;
  dense.positions.resize(1'500'000, Vec3::Ones());
  content.dense = &dense;
  MeshPreview preview{{}, std::vector<std::uint16_t>(6 * 60'000), std::string(1'499'999, 'j')};
  preview.mesh.positions.resize(30'000, Vec3::Ones());
  preview.mesh.triangles.resize(60'000);
  content.preview = &preview;
  const std::vector thumbnails(300, Thumbnail{0, std::string(9000, 'j')});
  content.thumbnails = thumbnails;
  const std::string name(100, '<');
  for (View& view : map.views) view.name = name;
  for (int i = 0; i < 12'000; ++i) {
    const Json entry{{"name", name}, {"a", name}, {"b", name}, {"reason", "is blank"}};
    content.summary["left_out"].push_back(entry);
    for (const char* key : {"accepted", "rejected"}) content.stages["loops"][key].push_back(entry);
    for (const char* key : {"warnings", "interpolated", "posed_by_imu"}) content.summary[key].push_back(name);
  }
  const std::string html = report_html(content);
  EXPECT_LT(html.size(), 20'000'000);
  EXPECT_NE(html.find("more are in summary.json"), std::string::npos);
}

TEST_F(ReportPage, AnyWorldIsShownUprightWithTheTruthOnItsCameras) {
  add_report_model(map, 20, 10);
  map.tracks[0].position = map.frames[0].rig_from_world.centre() - 2 * Vec3::UnitY();
  const Trajectory truth = trajectory_of(map, 0);
  transform_piece(map, 0, {3, so3_exp({1, 2, 0.5}), {4e6, 0, 0}});
  EvalOptions options;
  options.align = AlignMode::kSim3;
  content.evaluation = evaluate(truth, trajectory_of(map, 0), options);
  const auto first_of = [&](const char* pointer) {
    return Eigen::Vector3f(floats_in_base64(scene_json(content)[Json::json_pointer(pointer)]).data());
  };
  const Eigen::Vector3f camera = first_of("/0/cameras/poses");
  EXPECT_LT((first_of("/0/points/positions") - camera - Eigen::Vector3f(0, 6, 0)).norm(), 0.1);
  EXPECT_LT((first_of("/0/truth") - camera).norm(), 1e-4);
  content.exif_orientations.assign(20, 3);  // Upside down.
  EXPECT_NEAR((first_of("/0/points/positions") - first_of("/0/cameras/poses")).y(), -6, 0.1);
}

TEST_F(ReportPage, AFailedRunGivesItsCauseWithoutFolders) {
  const ScratchFolder folder;
  RunOptions options;
  options.inputs = {folder / "in/walk/"};
  options.output = folder / "out";
  content.summary.update({{"verdict", "failed"}, {"models", Json::array()}});
  content.summary["reasons"] = {fmt::format("{} is blank", (folder / "in/walk/1.png").string())};
  write_json(folder / "out/summary.json", content.summary);
  folder.write("out/manifest.json", "{}");
  folder.write("out/stages/features/stage.json", "{}");
  const std::string html = report_of_run(options, RunState({}, {}), {}, {});
  EXPECT_THAT(html, HasSubstr("failed</span> The run could not go on after the features stage."));
  EXPECT_THAT(html, HasSubstr("<li>walk/1.png is blank"));
  EXPECT_THAT(html, Not(HasSubstr(folder.path().string())));
  EXPECT_THAT(html, Not(HasSubstr("<script")));
}

TEST(ReportText, FiguresReadWell) {
  EXPECT_EQ(grouped_digits(1'002'030), "1,002,030");
  EXPECT_EQ(length_text(0.00281), "2.81 mm");
  EXPECT_EQ(length_text(0.352), "35.2 cm");
  EXPECT_EQ(value_html(-3), "-3");
  EXPECT_EQ(value_html({"a<", true}), "a&#60;, yes");
}

TEST(ReportText, NamesInCsvCannotBecomeFormulas) {
  for (const auto& [name, cell] : {std::pair{"=1+1", "'=1+1"},
                                   {"+1", "'+1"},
                                   {"-1", "'-1"},
                                   {"@A1", "'@A1"},
                                   {" \t=1", " \t'=1"},
                                   {"a;=1", "a;'=1"},
                                   {"=A(\"b\",1)", R"x("'=A(""b"",1)")x"},
                                   {"run-1/a=b.txt", "run-1/a=b.txt"}}) {
    EXPECT_THAT(format_comparison({"truth", {{name, {}}}}, "csv"), HasSubstr(fmt::format("\n{},", cell)));
  }
}

class ReportInBrowser : public ReportPage {
 protected:
  void SetUp() override {
    if (std::system("command -v chromium >/dev/null") != 0) GTEST_SKIP() << "Chromium is not installed";
    fill_everything();
  }

  /// Opens the page, runs `script` after it, and returns what the console got.
  std::string open(const std::string& script) const {
    folder.write("report.html", report_html(content) + "<script>" + script + "</script>");
    const std::string command = fmt::format("cd '{}' && '{}' report.html page.png >console", folder.path().string(),
                                            (source_folder() / "scripts/screenshot").string());
    EXPECT_EQ(std::system(command.c_str()), 0);
    return read_file(folder / "console");
  }

  /// Pixels near a colour in the last screenshot; lines are blended with their background.
  std::ptrdiff_t pixels_like(const Rgb& colour) const {
    const ColourImage page = read_image(folder / "page.png", {.grey = false, .colour = true}).colour;
    return std::ranges::count_if(page.pixels, [&](const Rgb& pixel) {
      return std::ranges::equal(pixel, colour, [](int a, int b) { return std::abs(a - b) < 60; });
    });
  }

  ScratchFolder folder;
};

TEST_F(ReportInBrowser, DrawsPointsCamerasAndLoopsWithASilentConsole) {
  EXPECT_EQ(open(""), "");
  EXPECT_GT(pixels_like(kReportPointColour), 1500);
  EXPECT_GT(pixels_like({255, 138, 61}), 300);
  EXPECT_GT(pixels_like({255, 79, 216}), 50);
}

TEST_F(ReportInBrowser, EveryControlChangesThePicture) {
  const std::string console = open(R"(
    const canvas = document.querySelector('canvas');
    const fire = (type, more) => canvas.dispatchEvent(new MouseEvent(type, {bubbles: true, ...more}));
    const [above, reset] = document.querySelectorAll('button');
    const select = document.querySelector('select');
    const actions = [
      () => { fire('mousedown'); fire('mousemove', {clientX: 90}); fire('mouseup'); },
      () => canvas.dispatchEvent(new WheelEvent('wheel', {deltaY: -100})),
      () => above.click(),
      () => reset.click(),
      ...[...document.querySelectorAll('[type=checkbox]')].reverse().map(box => () => box.click()),
      () => { select.selectedIndex = 1; select.onchange(); }];
    reset.click();
    const changed = actions.filter(action => {
      const before = canvas.toDataURL();
      action();
      return canvas.toDataURL() !== before;
    });
    console.log(`${changed.length} of ${actions.length} changed it`);)");
  EXPECT_THAT(console, HasSubstr("10 of 10 changed it"));
  EXPECT_EQ(std::ranges::count(console, '\n'), 1) << console;
}

TEST_F(ReportInBrowser, ClicksShowACameraAndMeasureOnTheMesh) {
  ColourImage blue(8, 8);
  std::ranges::fill(blue.pixels, Rgb{0, 0, 255});
  MeshPreview preview{{}, std::vector<std::uint16_t>(6, 30'000), jpeg_of(blue, 90)};
  preview.mesh.positions = {{-3, -1, -2}, {3, -1, -2}, {0, -1, 3}};
  preview.mesh.triangles = {{0, 1, 2}};
  content.preview = &preview;
  const std::vector thumbnails{Thumbnail{4, preview.atlas_jpeg}};
  content.thumbnails = thumbnails;
  const std::string console = open(R"(
    const canvas = document.querySelector('canvas');
    const card = document.querySelector('.card');
    const box = canvas.getBoundingClientRect();
    const seen = new Set();
    const fire = (type, across, down) => canvas.dispatchEvent(
      new MouseEvent(type, {clientX: box.left + box.width * across, clientY: box.top + box.height * down}));
    const click = (across, down) => {
      fire('click', across, down);
      seen.add(card.textContent + (card.querySelector('img') ? ' with a picture' : ''));
    };
    for (let i = 0; i < 20; ++i) click(0.5, 0.2 + 0.02 * i);
    for (let i = 0; i < 900; ++i) {
      fire('mousemove', i % 45 / 45, i / 900);
      if (document.querySelector('.hint').textContent.includes('click to see')) click(i % 45 / 45, i / 900);
    }
    console.log([...seen].join('|'));)");
  EXPECT_THAT(console, testing::ContainsRegex("Distance: [0-9.]+ m"));
  EXPECT_THAT(console, HasSubstr("100 points; error 0.25 px on average, "));
  EXPECT_THAT(console, HasSubstr("px at most with a picture"));
  EXPECT_EQ(std::ranges::count(console, '\n'), 1) << console;
  EXPECT_GT(pixels_like({0, 0, 255}), 5000);
}

}  // namespace
}  // namespace cairn
