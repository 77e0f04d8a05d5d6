#pragma once

#include <lobatto/output/results.h>

#include "comparison_samples.h"

namespace lobatto::internal
{
  /// A table of the runs, one of their differences, and how many digits to trust.
  std::string
  describe_comparison(const std::vector<RunRecord>   &records,
                      const std::vector<std::string> &labels,
                      const ComparisonSamples        &samples);
} // namespace lobatto::internal
