#pragma once

#include <lobatto/output/results.h>

namespace lobatto::internal
{
  /// A table of the runs, one of their differences, and how many digits to trust. `scale` is the
  /// largest magnitude of the solution.
  std::string
  describe_comparison(const std::vector<RunRecord>   &records,
                      const std::vector<std::string> &labels,
                      double                          scale);
} // namespace lobatto::internal
