// What is decided before any matrix exists: the degree of each cell, and the memory that it will
// take.
#pragma once

#include <lobatto/hps/hps_solver.h>

#include "cell_operator.h"

namespace lobatto::internal::hps
{
  std::vector<unsigned int>
  choose_degrees(const CoarseMesh &mesh, const HpsOptions &options, const Settings &settings);

  /// In bytes, if each cell of the mesh stands for that many. The bands of the leaves are a guess.
  double
  estimate_memory(const Problem                   &problem,
                  const CoarseMesh                &mesh,
                  const std::vector<unsigned int> &degrees,
                  double                           copies,
                  bool                             low_memory);

  /// Refuses a job that does not fit, now that the bands are known. Collective.
  void
  require_room(const Space &space, const Operators &operators, bool low_memory);
} // namespace lobatto::internal::hps
