#include "pipelines/tools/calibrate.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "io/calibration/calibration_file.h"
#include "io/images/image_file.h"
#include "targets/dictionaries.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

constexpr double kBoardSquareM = 0.04;
constexpr int kPrintedSquarePx = 96;

/// 9 x 7 squares.
cv::Mat printed_board(bool with_markers) {
  cv::Mat print;
  const auto dictionary = cv::aruco::getPredefinedDictionary(cv::aruco::DICT_4X4_50);
  const cv::Size size_px(9 * kPrintedSquarePx, 7 * kPrintedSquarePx);
#if CAIRN_HAS_OLD_ARUCO
  cv::aruco::CharucoBoard::create(9, 7, 1, 0.7F, dictionary)->draw(size_px, print);
#else
  cv::aruco::CharucoBoard({9, 7}, 1, 0.7F, dictionary).generateImage(size_px, print);
#endif
  for (int square = 1; !with_markers && square < 9 * 7; square += 2)
    print(cv::Rect(square % 9 * kPrintedSquarePx, square / 9 * kPrintedSquarePx, kPrintedSquarePx, kPrintedSquarePx)) =
        255;
  return print;
}

GreyImage photo_of_board(const cv::Mat& print, const Camera& lens, const Rigid3& board_from_cam) {
  constexpr int kSamples = 3;
  GreyImage image(lens.width, lens.height);
  const auto place_of = [&](const Vec2& pixel) {
    const Vec3 ray = board_from_cam.rotation * lens.bearing(pixel);
    const Vec2 at_m =
        (board_from_cam.translation - board_from_cam.translation.z() / std::max(1e-3, ray.z()) * ray).head<2>();
    return Vec2(at_m * kPrintedSquarePx / kBoardSquareM + Vec2(print.cols, print.rows) / 2);
  };
  for (int y = 0; y < image.height; ++y) {
    for (int x = 0; x < image.width; ++x) {
      const Vec2 middle = place_of(Vec2(x, y));
      const Vec2 across = (place_of(Vec2(x + 1, y)) - middle) / kSamples;
      const Vec2 down = (place_of(Vec2(x, y + 1)) - middle) / kSamples;
      int sum = 0;
      for (int sample = 0; sample < kSamples * kSamples; ++sample) {
        const int row = sample / kSamples;
        const Vec2 at = middle + (sample % kSamples - 1) * across + (row - 1) * down;
        const bool is_on = at.minCoeff() >= 0 && at.x() < print.cols && at.y() < print.rows;
        sum += is_on ? print.at<std::uint8_t>(static_cast<int>(at.y()), static_cast<int>(at.x())) : 255;
      }
      image.at(x, y) = 20 + sum * 4 / (5 * kSamples * kSamples);
    }
  }
  return image;
}

/// Views of a board that moves over the image in rows of three. `reach` is a share of the image's size.
struct BoardSession {
  BoardSession(const std::vector<RigCamera>& rig, bool with_markers, int views, double reach, double distance_m,
               double tilt_rad = 0.45) {
    const cv::Mat print = printed_board(with_markers);
    const Camera& lens = rig[0].intrinsics;
    for (int view = 0; view < views; ++view) {
      const int row = view / 3 % 3;
      const Vec3 direction =
          lens.bearing({lens.width * (0.5 + reach * (view % 3 - 1)), lens.height * (0.5 + reach * (row - 1))});
      const Rigid3 rig_from_board{so3_exp(tilt_rad * Vec3(std::sin(2.0 * view), std::cos(2.0 * view), 0.2) +
                                          (tilt_rad > 0 ? Vec3::UnitZ().cross(direction) : Vec3::Zero().eval())),
                                  distance_m * direction};
      for (std::size_t camera = 0; camera < rig.size(); ++camera) {
        const char* side = rig.size() == 1 ? "" : camera == 0 ? "left/" : "right/";
        write_image(
            folder / fmt::format("views/{}{:02}.png", side, view),
            photo_of_board(print, rig[camera].intrinsics, (rig[camera].cam_from_rig * rig_from_board).inverse()));
      }
    }
  }

  Calibration calibrate() const {
    calibrate_cameras(options);
    return read_calibration_file(options.output);
  }

  ScratchFolder folder;
  CalibrateOptions options{{folder / "views"}, folder / "lens.json", "8x6", kBoardSquareM, ""};
};

RigCamera barrel_camera() { return {{CameraModel::kRadial, 640, 480, 450, 451, 324, 236, {-0.2, 0.05}}, {}}; }

void expect_same_lens(const Camera& found, const Camera& truth) {
  for (const double share : {0.2, 0.5, 0.7}) {
    const Vec2 pixel(share * truth.width, share * truth.height);
    EXPECT_LT((*found.project(truth.bearing(pixel)) - pixel).norm(), 1.5) << camera_model_name(found.model);
  }
}

TEST(Calibrate, FindsAStereoRigFromAChessboard) {
  RigCamera right = barrel_camera();
  right.cam_from_rig = {so3_exp({0.01, 0.05, 0}), {-0.06, 0.002, 0}};
  BoardSession session({barrel_camera(), right}, false, 9, 0.2, 0.7);
  const Calibration found = session.calibrate();
  ASSERT_EQ(found.cameras.size(), 2U);
  expect_same_lens(found.cameras[1].intrinsics, right.intrinsics);
  EXPECT_LT((found.cameras[1].cam_from_rig.translation - right.cam_from_rig.translation).norm(), 0.001);
  session.options.square_m.reset();
  EXPECT_THAT(error_of([&] { session.calibrate(); }), testing::HasSubstr("--square"));
}

TEST(Calibrate, TakesACharucoBoardThatLeavesTheImage) {
  expect_same_lens(BoardSession({barrel_camera()}, true, 9, 0.35, 0.42).calibrate().cameras.at(0).intrinsics,
                   barrel_camera().intrinsics);
}

TEST(Calibrate, GivesAFisheyeInAnyOfItsModels) {
  const Camera truth{CameraModel::kExtendedUnified, 640, 480, 220, 220, 322, 238, {0.6, 1.05}};
  BoardSession session({{truth, {}}}, false, 9, 0.22, 0.33);
  for (const std::string model : {"", "eucm", "double-sphere"}) {
    session.options.model = model;
    session.options.output = session.folder / (model + "lens.json");
    const Camera found = session.calibrate().cameras.at(0).intrinsics;
    EXPECT_EQ(found.field(), LensField::kFisheye);
    expect_same_lens(found, truth);
  }
}

TEST(Calibrate, SaysWhichViewsAreMissing) {
  using testing::HasSubstr;
  BoardSession few({barrel_camera()}, false, 3, 0.2, 0.7);
  EXPECT_THAT(error_of([&] { few.calibrate(); }), testing::AllOf(HasSubstr("2 more"), HasSubstr("bottom left")));
  EXPECT_FALSE(std::filesystem::exists(few.options.output));
  few.options.board = "9x7";
  EXPECT_THAT(error_of([&] { few.calibrate(); }), HasSubstr("not the squares"));
  EXPECT_THAT(error_of([&] { BoardSession({barrel_camera()}, false, 9, 0.2, 0.7, 0).calibrate(); }),
              HasSubstr("tilted"));
}

}  // namespace
}  // namespace cairn
