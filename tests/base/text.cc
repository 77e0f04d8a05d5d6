#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>

#include <support/files.h>
#include <support/refusal.h>

using namespace lobatto;
using namespace std::string_literals;
using test::is_refused;

TEST(Text, EncodingsGiveTheSameText)
{
  for (const std::string &bytes : {"a\xC3\xA9\n"s,
                                   "\xEF\xBB\xBF\x61\xC3\xA9\r\n"s,
                                   "a\xE9\r"s,
                                   "\xFF\xFE\x61\0\xE9\0\n\0"s,
                                   "a\0\xE9\0\n\0"s,
                                   "\xFE\xFF\0a\0\xE9\0\n"s})
    EXPECT_EQ(normalise_text(bytes), "a\u00E9\n");
  EXPECT_EQ(normalise_text("1\u00A0\u2212 2"), "1 - 2");
}

TEST(Text, SplitsAndFolds)
{
  EXPECT_EQ(split(" a ;; b c", ';'), (std::vector<std::string>{"a", "", "b c"}));
  EXPECT_TRUE(split("  ", ';').empty());
  EXPECT_EQ(fold(" Lower \t CORNER "), "lower corner");
}

TEST(Text, ParsesWholeFiniteNumbersOnly)
{
  EXPECT_EQ(parse_number(" +1.5D-1 "), 0.15);
  for (const char *text : {"", "1,5", "1e", "nan", "inf", "1e999", "+-1", "1d2d3"})
    EXPECT_FALSE(parse_number(text)) << text;
}

TEST(Text, SuggestsTheNearestNameOrListsAll)
{
  EXPECT_EQ(suggest("lfet", {"right", "left"}), "did you mean 'left'?");
  EXPECT_EQ(suggest("inlet", {"top", "bottom"}), "choose from: top, bottom");
}

TEST(Text, RefusesFilesThatCannotBeRead)
{
  const test::ScratchFolder folder;
  const auto                file = folder.write("a", "12345");
  EXPECT_EQ(read_file(file, "Key", 5), "12345");
  EXPECT_TRUE(is_refused([&] { read_file(file, "Key", 4); }, "limit"));
  EXPECT_TRUE(is_refused([&] { read_file(folder.path, "Key", 4); }, "not a regular file"));
  EXPECT_TRUE(is_refused([&] { read_file(folder.path / "b", "Key", 4); }, "no such file"));
}

TEST(Memory, RefusesWhatCannotFit)
{
  EXPECT_NO_THROW(require_memory(1e6, "Key"));
  EXPECT_TRUE(is_refused([] { require_memory(2e15, "Key"); }, "2 PB"));
}

TEST(ParallelErrors, ReachEveryRank)
{
  const bool is_last = parallel::rank(MPI_COMM_WORLD) + 1 == parallel::size(MPI_COMM_WORLD);
  const auto work    = [&] {
    if (is_last)
      throw InputError("Key", "cause");
  };
  EXPECT_TRUE(is_refused([&] { parallel::collectively(MPI_COMM_WORLD, work); }, "Key: cause"));
}
