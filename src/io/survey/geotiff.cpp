#include "io/survey/geotiff.h"

#include <tiffio.h>

#include <memory>

#include "base/files.h"

namespace cairn {
namespace {

enum GeoTiffTag : std::uint16_t {
  kPixelScaleTag = 33550,
  kTiePointTag = 33922,
  kGeoKeysTag = 34735,
  kGeoDoublesTag = 34736,
  kNoDataTag = 42113
};

void declare_geotiff_tags(TIFF* file) {
  static char name[] = "GeoTIFF";
  static const TIFFFieldInfo kFields[] = {{kPixelScaleTag, -1, -1, TIFF_DOUBLE, FIELD_CUSTOM, 1, 1, name},
                                          {kTiePointTag, -1, -1, TIFF_DOUBLE, FIELD_CUSTOM, 1, 1, name},
                                          {kGeoKeysTag, -1, -1, TIFF_SHORT, FIELD_CUSTOM, 1, 1, name},
                                          {kGeoDoublesTag, -1, -1, TIFF_DOUBLE, FIELD_CUSTOM, 1, 1, name},
                                          {kNoDataTag, -1, -1, TIFF_ASCII, FIELD_CUSTOM, 1, 0, name}};
  TIFFMergeFieldInfo(file, kFields, std::size(kFields));
}

void write_map_place(TIFF* file, const MapPlace& place) {
  constexpr std::uint16_t kOwnDefinition = 32767;
  const std::array<double, 3> scale{place.pixel_size_m, place.pixel_size_m, 0};
  const std::array<double, 6> tie{0, 0, 0, place.corner.x(), place.corner.y(), 0};
  TIFFSetField(file, kPixelScaleTag, 3, scale.data());
  TIFFSetField(file, kTiePointTag, 6, tie.data());
  if (!place.origin) return;
  // Each key is its number, the tag that holds its value if it does not itself, a count, and the value or its place.
  const std::uint16_t keys[][4] = {{1, 1, 1, 12},                  // The version, and how many follow.
                                   {1024, 0, 1, 1},                // A projection
                                   {1025, 0, 1, 1},                // of pixels that are areas,
                                   {2048, 0, 1, 4326},             // from WGS 84,
                                   {3072, 0, 1, kOwnDefinition},   // whose system
                                   {3074, 0, 1, kOwnDefinition},   // and conversion follow:
                                   {3075, 0, 1, 1},                // transverse Mercator,
                                   {3076, 0, 1, 9001},             // in metres,
                                   {3080, kGeoDoublesTag, 1, 0},   // about a longitude
                                   {3081, kGeoDoublesTag, 1, 1},   // and a latitude,
                                   {3082, kGeoDoublesTag, 1, 2},   // with a false easting,
                                   {3083, kGeoDoublesTag, 1, 3},   // a false northing
                                   {3092, kGeoDoublesTag, 1, 4}};  // and a scale.
  constexpr double kEarthRadiusM = 6.371e6;  // Lengths are those at the origin's altitude, not on the ellipsoid.
  const std::array<double, 5> values{place.origin->longitude_deg, place.origin->latitude_deg, 0, 0,
                                     1 + place.origin->altitude_m / kEarthRadiusM};
  TIFFSetField(file, kGeoKeysTag, static_cast<int>(4 * std::size(keys)), &keys[0][0]);
  TIFFSetField(file, kGeoDoublesTag, 5, values.data());
}

}  // namespace

void write_geotiff(const std::filesystem::path& path, Raster raster, const MapPlace& place) {
  constexpr int kRowsPerStrip = 64;
  const auto fail = [&] { throw WriteError(path, std::error_code(errno, std::generic_category())); };
  const std::unique_ptr<TIFF, void (*)(TIFF*)> file(TIFFOpen(path.c_str(), "w"), TIFFClose);
  if (!file) fail();
  declare_geotiff_tags(file.get());
  const bool is_real = raster.sample_bytes == 4;
  for (const auto& [tag, value] : {std::pair{TIFFTAG_IMAGEWIDTH, raster.width},
                                   {TIFFTAG_IMAGELENGTH, raster.height},
                                   {TIFFTAG_SAMPLESPERPIXEL, raster.channels},
                                   {TIFFTAG_BITSPERSAMPLE, 8 * raster.sample_bytes},
                                   {TIFFTAG_SAMPLEFORMAT, is_real ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT},
                                   {TIFFTAG_PHOTOMETRIC, is_real ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB},
                                   {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
                                   {TIFFTAG_ROWSPERSTRIP, kRowsPerStrip},
                                   {TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE},
                                   {TIFFTAG_PREDICTOR, is_real ? PREDICTOR_FLOATINGPOINT : PREDICTOR_HORIZONTAL}}) {
    TIFFSetField(file.get(), tag, value);
  }
  const std::uint16_t alpha = EXTRASAMPLE_UNASSALPHA;
  is_real ? TIFFSetField(file.get(), kNoDataTag, "nan") : TIFFSetField(file.get(), TIFFTAG_EXTRASAMPLES, 1, &alpha);
  write_map_place(file.get(), place);
  for (int y = 0; y < raster.height; ++y) {
    if (TIFFWriteScanline(file.get(), raster.row(y), y) < 0) fail();
  }
  if (TIFFFlush(file.get()) != 1) fail();
}

}  // namespace cairn
