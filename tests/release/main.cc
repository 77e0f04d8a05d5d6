// This file is frozen; see README.md.
#include <lobatto/solvers/runtime.h>

#include <iostream>

#include "release.h"

int
main(int argc, char **argv)
{
  const lobatto::Runtime runtime(argc, argv);
  if (!user::is_first_rank())
    GTEST_FLAG_SET(brief, true);
  testing::InitGoogleTest(&argc, argv);
  if (argc != 3)
    {
      std::cerr << "Usage: test-release CASE_FOLDER OUTPUT_FOLDER [GOOGLETEST OPTION...]\n";
      return 2;
    }
  user::case_folder   = argv[1];
  user::output_folder = argv[2];
  return RUN_ALL_TESTS();
}
