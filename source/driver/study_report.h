// What a study shows of its runs. `records` holds those made so far.
#pragma once

#include <lobatto/driver/study_plan.h>
#include <lobatto/output/line_plot.h>
#include <lobatto/output/results.h>

namespace lobatto::internal
{
  /// For the terminal, with the largest deviations from published values below it.
  std::string
  study_table(const StudyPlan &plan, std::span<const RunRecord> records);

  std::string
  study_csv(const StudyPlan &plan, std::span<const RunRecord> records);

  /// Both have no curves if there is nothing to show.
  LinePlot
  error_plot(const StudyPlan &plan, std::span<const RunRecord> records);

  LinePlot
  residual_plot(const StudyPlan &plan, std::span<const RunRecord> records);
} // namespace lobatto::internal
