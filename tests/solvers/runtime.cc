// The script start-up runs these tests in several environments.
#include <lobatto/base/parallel.h>

#include <gtest/gtest.h>

#include <cstdlib>

namespace lobatto
{
  TEST(Runtime, KeepsHwlocFromProbingDisplays)
  {
    EXPECT_NE(std::getenv("HWLOC_COMPONENTS"), nullptr);
    EXPECT_EQ(parallel::sum(1., MPI_COMM_SELF), 1);
  }

  TEST(Runtime, LeavesTheEnvironmentAsTheUserSetIt)
  {
    const auto value_of = [](const std::string &name) {
      const char *value = std::getenv(name.c_str());
      return std::string(value == nullptr ? "unset" : value);
    };
    if (value_of("EXPECTED_HWLOC_COMPONENTS") == "unset")
      GTEST_SKIP() << "The script start-up says what to expect.";
    for (const std::string name :
         {"HWLOC_COMPONENTS", "OMPI_MCA_btl", "OMPI_MCA_orte_create_session_dirs"})
      EXPECT_EQ(value_of(name), value_of("EXPECTED_" + name)) << name;
  }
} // namespace lobatto
