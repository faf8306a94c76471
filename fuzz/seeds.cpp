#include <algorithm>

#include "fuzz/targets.h"
#include "io/models/colmap/colmap_model.h"
#include "io/models/ply.h"
#include "io/text/bzip2.h"
#include "store/map_file.h"
#include "store/unit_store.h"
#include "tests/io/input_samples.h"
#include "tests/support/paths.h"
#include "tests/support/robot_logs.h"
#include "tests/support/sample_bags.h"

namespace cairn {
namespace {

namespace fs = std::filesystem;
using Seeds = std::vector<std::string>;

Seeds cloud_seeds(const fs::path& folder) {
  PointCloud cloud;
  cloud.positions = {{0, 0, 1}, {1, 0, 1}, {0, 1, 2}};
  cloud.triangles = {{0, 1, 2}};
  write_ply(folder / "cloud.ply", cloud);
  write_pcd(folder / "cloud.pcd", cloud);
  // The two sizes, then an LZF run of twelve literal bytes.
  const std::string packed = std::string("\x0d\0\0\0\x0c\0\0\0\x0b", 9) + "xxx@yyy@zzz@";
  return {read_file(folder / "cloud.ply"), read_file(folder / "cloud.pcd"),
          "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 1\nDATA binary_compressed\n" + packed};
}

Seeds colmap_seeds(const fs::path& folder) {
  const Camera lens{CameraModel::kRadial, 64, 48, 50, 50, 32, 24, {0.1}};
  const Rigid3 beside{Quat::Identity(), Vec3(-0.1, 0, 0)};
  const SparseModel model{{{1, {lens, {}}}, {2, {lens, beside}}},
                          {{1, {0, 1}}},
                          {{1, 0, beside}},
                          {{1, "a.jpg", 0, 0, {{{3, 4}, 0}, {{5, 6}, kNone}}}, {2, "b.jpg", 1, 0, {{{2, 4}, 0}}}},
                          {{7, {0, 0, 2}, {1, 2, 3}}}};
  write_colmap_model(folder, model, ColmapEncoding::kText);
  write_colmap_model(folder, model, ColmapEncoding::kBinary);
  Seeds seeds{"t", "b"};
  for (const std::string stem : kFuzzColmapFiles) {
    seeds[0] += read_file(folder / (stem + ".txt")).append(kFuzzFileBreak);
    seeds[1] += read_file(folder / (stem + ".bin")).append(kFuzzFileBreak);
  }
  return seeds;
}

/// Uncompressed, 4 x 2 pixels, in one strip.
std::string tiff_seed(int channels, int bits) {
  constexpr int kEntries = 9;
  constexpr int kPixelsAt = 8 + 2 + 12 * kEntries + 4;
  const int size = channels * bits;
  const int entries[kEntries][2] = {
      {256, 4},         {257, 2},        {258, bits}, {259, 1},   {262, channels < 3 ? 1 : 2},
      {273, kPixelsAt}, {277, channels}, {278, 2},    {279, size}};
  std::string bytes = "MM" + high_bytes_first(42, 2) + high_bytes_first(8, 4) + high_bytes_first(kEntries, 2);
  for (const auto& [tag, value] : entries) {
    bytes +=
        high_bytes_first(tag, 2) + high_bytes_first(3, 2) + high_bytes_first(1, 4) + high_bytes_first(value << 16, 4);
  }
  return bytes + high_bytes_first(0, 4) + std::string(size, 'p');
}

Seeds image_seeds(const fs::path& folder) {
  const std::string exif = sample_exif(6, 28);
  write_jpeg_with_exif(folder / "photo.jpg", noise_image(8, 8), exif);
  write_image(folder / "grey.png", noise_image(5, 4));
  write_image(folder / "wide.png", flat_wide_image(3, 3, 4000));
  write_image(folder / "colour.png", ColourImage(4, 3));
  constexpr std::size_t kAfterPngHeader = 33;
  const std::string exif_chunk = high_bytes_first(exif.size(), 4) + "eXIf" + exif + high_bytes_first(0, 4);
  // One lossless pixel, whose five prefix codes have one symbol each.
  const std::string webp("RIFF\x14\0\0\0WEBPVP8L\x08\0\0\0\x2f\0\0\0\0\x88\x88\x08", 28);
  return {read_file(folder / "photo.jpg"),
          read_file(folder / "grey.png").insert(kAfterPngHeader, exif_chunk),
          read_file(folder / "wide.png"),
          read_file(folder / "colour.png"),
          webp,
          tiff_seed(1, 12),
          tiff_seed(3, 8),
          tiff_seed(2, 16)};
}

Seeds map_seeds(const fs::path& folder) {
  Map map;
  map.recordings = {{0, 1, true}};
  Camera& lens = map.cameras.emplace_back().intrinsics;
  lens.width = lens.height = 4;
  map.frames.emplace_back().views = {0};
  View& view = map.views.emplace_back();
  view.name = "a.png";
  view.frame = view.camera = 0;
  view.keypoints.resize(2);
  view.descriptors.resize(1);
  map.tracks.emplace_back().observations = {{0, 1, true}};
  write_map(folder / "map.bin", map);
  write_descriptors(folder / "descriptors.bin", map);
  UnitStore units(folder / "units", "seed", UnitStore::Keeps::kAll);
  units.add("map", [&](BinaryWriter& file) { write_map(file, map); });
  units.save_all(folder / "pack.bin");
  const auto contents = [&](const char* name) {
    const std::string bytes = read_file(folder / name);
    return bytes.substr(0, bytes.size() - kFuzzChecksumBytes).append(kFuzzFileBreak);
  };
  return {contents("map.bin") + contents("descriptors.bin") + contents("pack.bin")};
}

Seeds bag_seeds() {
  using Storage = SampleBag::Storage;
  const Camera lens{CameraModel::kPinhole, 4, 2, 4, 4, 2, 1};
  const Rigid3 beside{Quat::Identity(), Vec3(0.1, 0, 0)};
  Seeds seeds;
  for (const auto& [storage, compression] : {std::pair{Storage::kRos1, ""},
                                             {Storage::kRos1, "bz2"},
                                             {Storage::kMcap, ""},
                                             {Storage::kMcap, "lz4"},
                                             {Storage::kSqlite, "zstd"}}) {
    SampleBag images(storage, compression);
    images.add_camera_info("/left/camera_info", "left", lens);
    images.add_camera_info("/depth/camera_info", "depth", lens);
    images.add_transform("/tf_static", 0, "left", "depth", beside);
    images.add_image("/left/image", 1, "left", storage == Storage::kRos1 ? "bayer_rggb16" : "yuv422", 4, 2,
                     std::string(16, 'p'));
    images.add_image("/depth/image", 1, "depth", "16UC1", 4, 2, std::string(16, '\5'));
    SampleBag motion(storage, compression);
    for (const int time_ns : {1, 2}) {
      images.add_imu("/imu", time_ns, Vec3::Ones(), Vec3::Ones());
      motion.add_scan("/scan", time_ns, "left", {1, 2});
      motion.add_fix("/fix", time_ns, {48, 11, 500});
      motion.add_transform("/tf", time_ns, "map", "left", {Quat::Identity(), Vec3(time_ns, 0, 0)});
      motion.add("/path", "nav_msgs/Path",
                 motion.message().header(time_ns, "map").put(1U).header(1, "map").pose(beside));
    }
    seeds.insert(seeds.end(), {images.bytes(), motion.bytes()});
  }
  return seeds;
}

Seeds sample_seeds(const char* kind) {
  Seeds seeds;
  for (const auto& file : fs::directory_iterator(sample_file(kind))) seeds.push_back(read_file(file));
  return seeds;
}

Seeds written_seeds(std::string_view target, const fs::path& folder) {
  if (target == "cloud") return cloud_seeds(folder);
  if (target == "colmap") return colmap_seeds(folder);
  if (target == "database") {
    return {sqlite_file_of(
        "CREATE TABLE images(image_id, name); INSERT INTO images VALUES (1, 'a.jpg'), (2, 'b.jpg');"
        "CREATE TABLE keypoints(image_id, rows, cols, data); INSERT INTO keypoints VALUES (1, 1, 2, zeroblob(8));"
        "CREATE TABLE matches(pair_id, rows, cols, data); INSERT INTO matches VALUES (2147483649, 1, 2, zeroblob(8));"
        "CREATE TABLE two_view_geometries(pair_id, rows, cols, data);")};
  }
  if (target == "image") return image_seeds(folder);
  if (target == "map") return map_seeds(folder);
  if (target == "robot")
    return {npz_of(simulated_velocities(0, 2).log),
            std::string("time,speed,turn_rate\n1,1,0\n2,1,0.5\n").append(kFuzzFileBreak) +
                "time,id,range,bearing\n1.5,3,2,0.1\n"};
  if (target == "bag") return bag_seeds();
  if (target == "calibration") return sample_seeds("calibrations");
  if (target == "trajectory") return sample_seeds("trajectories");
  if (target == "g2o") return sample_seeds("graphs");
  if (target == "depth")
    return {npy_of("<f4", "(2, 3)", std::vector(6, 1.5F)),
            npy_of(">u2", "(2, 2, 1)", std::vector<std::uint16_t>(4, 9), true), tiff_seed(1, 16)};
  if (target == "telemetry")
    return {sample_gpmf(0, 3), sample_gpmf(0, 2).append(kFuzzFileBreak) + sample_gpmf(2, 2, 900)};
  if (target != "bal") return {};
  write_bzip2(folder / "problem.bz2", "1 1 1\n0 0 3 4\n0 0 0 0 0 0 500 0 0\n0 0 -2\n");
  return {read_file(folder / "problem.bz2")};
}

}  // namespace

std::vector<std::string> fuzz_seeds(std::string_view target, const fs::path& folder) {
  Seeds seeds = written_seeds(target, folder);
  std::error_code none_there;
  for (const auto& file : fs::directory_iterator(source_folder() / "fuzz" / "seeds" / target, none_there)) {
    seeds.push_back(read_file(file));
  }
  std::ranges::sort(seeds);
  return seeds;
}

}  // namespace cairn
