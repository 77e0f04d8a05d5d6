// The main program of every module's tests. Besides GoogleTest's options it takes
// `--instruction-set=NAME`, the set with which the kernels must run.
#include <lobatto/base/parallel.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/solvers/runtime.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <iostream>
#include <span>

namespace
{
  /// tests/CMakeLists.txt gives this status to ctest as SKIP_RETURN_CODE.
  constexpr int skipped = 77;

  /// Returns zero if the kernels run with the named set, and otherwise the status to exit with.
  /// LOBATTO_SIMD only lowers the set, so a lower one means that the processor lacks the named one.
  int
  check_instruction_set(const std::string_view wanted)
  {
    const std::string_view used = lobatto::simd::instruction_set_name();
    if (used == wanted)
      return 0;
    std::cout << "The kernels would run with " << used << ", not with " << wanted << ".\n";
    constexpr std::array<std::string_view, 3> rising = {"baseline", "avx2", "avx512"};

    const auto place = std::ranges::find(rising, wanted);
    return place != rising.end() && std::ranges::find(rising, used) < place ? skipped : 1;
  }
} // namespace

int
main(int argc, char **argv)
{
  const lobatto::Runtime runtime(argc, argv);
  if (lobatto::parallel::rank(MPI_COMM_WORLD) != 0)
    GTEST_FLAG_SET(brief, true);
  testing::InitGoogleTest(&argc, argv);

  constexpr std::string_view option = "--instruction-set=";
  for (const std::string_view argument : std::span(argv, argc))
    if (argument.starts_with(option))
      if (const int status = check_instruction_set(argument.substr(option.size())); status != 0)
        return status;

  const int status = RUN_ALL_TESTS();
  if (testing::UnitTest::GetInstance()->test_to_run_count() > 0)
    return status;
  std::cout << "The filter matches no test.\n";
  return 1;
}
