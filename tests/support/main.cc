#include <lobatto/base/parallel.h>
#include <lobatto/solvers/runtime.h>

#include <gtest/gtest.h>

int
main(int argc, char **argv)
{
  const lobatto::Runtime runtime(argc, argv);
  testing::InitGoogleTest(&argc, argv);
  if (lobatto::parallel::rank(MPI_COMM_WORLD) != 0)
    GTEST_FLAG_SET(brief, true);
  return RUN_ALL_TESTS();
}
