#include "io/text/table.h"

#include <gmock/gmock.h>

#include "io/text/numbers.h"
#include "io/text/text.h"
#include "tests/support/checks.h"
#include "tests/support/paths.h"

namespace cairn {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

std::vector<double> all_table_numbers(const std::string& text) {
  std::vector<double> numbers;
  for (const TableRow& row : Table("t.txt", text)) {
    for (std::size_t i = 0; i < row.size(); ++i) numbers.push_back(row.number(i));
  }
  return numbers;
}

TEST(Text, DecodesHoweverItWasSaved) {
  const ScratchFolder folder;
  for (const std::string& bytes : {std::string("caf\xE9 \x80\r\n1\r"),
                                   std::string("\xEF\xBB\xBF"
                                               "café €\n1\n"),
                                   as_utf16(u"\uFEFFcafé €\r\n1\r\n", false), as_utf16(u"\uFEFFcafé €\n1\n", true),
                                   as_utf16(u"café €\n1\n", false), as_utf16(u"café €\n1\n", true)}) {
    EXPECT_EQ(read_text(folder.write("t", bytes)), "café €\n1\n");
  }
  EXPECT_EQ(read_text(folder.write("t", as_utf16(u"\uFEFF📷", false))), "📷");
  EXPECT_EQ(read_text(folder.write("t", std::string("\xFF\xFE\0\0a\0\0\0", 8))), "a");
  EXPECT_THAT(error_of([&] { read_text(folder.write("t", std::string("PK\3\4\0\0", 6))); }), HasSubstr("not a text"));
}

TEST(Text, ParsesNumbersAsPeopleWriteThem) {
  for (const char* text : {"1234.5", "+1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345E+03"}) {
    EXPECT_EQ(parse_number(text), 1234.5) << text;
  }
  EXPECT_EQ(parse_number("−2"), -2);
  EXPECT_EQ(parse_number("1.234.567"), 1234567);
  for (const char* text : {"", "-", "1.2.3", "1,2,3", "1 2", "12px", "+-1", "0x10"})
    EXPECT_FALSE(parse_number(text)) << text;
}

TEST(Text, KeepsEveryNanosecond) {
  EXPECT_EQ(parse_scaled("1.403715529112143517e+09", 9), 1403715529112143517);
  EXPECT_EQ(parse_scaled("1403715529112,143517", 6), 1403715529112143517);
  EXPECT_EQ(parse_scaled("-0.0000000015", 9), -2);
  EXPECT_EQ(parse_scaled("9e-11", 9), 0);
  EXPECT_FALSE(parse_scaled("1e10", 9));
  EXPECT_FALSE(parse_scaled("nan", 9));
  Random random(1);
  for (int i = 0; i < 1000; ++i) {
    const std::int64_t time_ns = static_cast<std::int64_t>(random.next()) >> (1 + i % 60);
    EXPECT_EQ(parse_scaled(format_seconds(time_ns), 9), time_ns);
  }
}

TEST(Table, ReadsEverySeparatorAndSkipsWhatIsNoData) {
  for (const char* text :
       {"1.5 -2 3\n4 5 6.25", "  1.5\t\t-2   3 \n\n4 5\t6.25\n\n", "1.5,-2,3\n4, 5 , 6.25,\n,,\n",
        "1,5;-2;3\n4;5;6,25\n", "1,5\t-2\t3\n4 5 6,25\n", "\"1,5\",\"-2\",3\n4,5,\"6.25\"\n",
        "sep=;\nRun 7\na;b;c\n1,5;-2;3\n4;5;6,25\n", "# note\n% note\n1.5 -2 3 # first\n// note\n4 5 6.25\n"}) {
    EXPECT_THAT(all_table_numbers(text), ElementsAre(1.5, -2, 3, 4, 5, 6.25)) << text;
  }
}

TEST(Table, KeepsLabelsKeywordsAndNames) {
  const Table calibration("calib.txt", "P0: 1 2 3\nP1: 4, 5, 6\n");
  EXPECT_EQ(calibration[0].text(0), "P0:");
  EXPECT_EQ(calibration[1].text(0), "P1:");
  EXPECT_EQ(calibration[1].number(1), 4);
  EXPECT_EQ(Table("g.g2o", "FIX 0\nVERTEX_SE2 0 1 2 3\n").size(), 2);
  const Table list("rgb.txt", "time file\n1.5 my photo.png\n2.5,my photo 2.png\n");
  EXPECT_EQ(list[0].text(1, 2), "my photo.png");
  EXPECT_EQ(list[1].text(1), "my photo 2.png");
}

TEST(Table, FindsTheHeader) {
  EXPECT_THAT(Table("t", "# title\n# time [ms] x [m]\n1 2\n").header(), ElementsAre("time [ms]", "x [m]"));
  EXPECT_THAT(Table("t", "# three words here\n1 2\n").header(), ElementsAre());
}

TEST(Table, ErrorsNameFileLineAndCause) {
  const Table table("t.csv", "a,b\n1,2\n\n3,nan\n4\n5,,6\n#REF!,1\n\"1,234\",0.5\n2.5,1\n");
  EXPECT_THAT(error_of([&] { table[1].number(1); }), HasSubstr("t.csv:4: column 2 is \"nan\""));
  EXPECT_THAT(error_of([&] { table[2].number(1); }), HasSubstr("t.csv:5: the row ends after column 1"));
  EXPECT_THAT(error_of([&] { table[2].require(2, "a b"); }), HasSubstr("t.csv:5: the row has 1 of 2 columns (a b)"));
  EXPECT_THAT(error_of([&] { table[3].number(1); }), HasSubstr("t.csv:6: column 2 is \"\""));
  EXPECT_THAT(error_of([&] { table[4].number(0); }), HasSubstr("t.csv:7: column 1 is \"#REF!\""));
  EXPECT_THAT(error_of([&] { table[5].number(0); }), HasSubstr("decimals or thousands"));
  EXPECT_THAT(error_of([&] { table[6].integer(0); }), HasSubstr("not a whole number"));
}

TEST(TimeUnits, AreFoundFromDatesTitlesOrSteps) {
  for (const TimeUnit unit : kTimeUnits) {
    for (const double start_s : {0.0, 1500.0, 1.4e9}) {
      std::vector<double> stamps(5);
      for (int i = 0; i < 5; ++i) stamps[i] = (start_s + 0.05 * i) / seconds_per(unit);
      EXPECT_EQ(detect_time_unit(stamps).unit, unit) << start_s;
      EXPECT_EQ(detect_time_unit(stamps).is_guess, start_s < 1e9);
    }
  }
  EXPECT_EQ(detect_time_unit(std::vector{0.0, 1.0, 2.0}).unit, TimeUnit::kSeconds);
  EXPECT_EQ(detect_time_unit(std::vector{0.0, 1.0, 2.0}, "#time [ms]").unit, TimeUnit::kMilliseconds);
  EXPECT_EQ(detect_time_unit(std::vector{0.0, 1.0, 2.0}, "", 0.1).unit, TimeUnit::kMilliseconds);
}

}  // namespace
}  // namespace cairn
