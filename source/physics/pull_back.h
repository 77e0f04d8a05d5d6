// From real space to the reference cell; see <lobatto/physics/weak_form.h>.
#pragma once

#include <lobatto/physics/weak_form.h>

namespace lobatto::internal
{
  /// Fills `terms.metric` from `terms.diffusion`.
  void
  pull_back_diffusion(const MappedPoints &points, Symmetry symmetry, CellTerms &terms);

  /// Turns b, given at each point, into β.
  void
  pull_back_vector(const MappedPoints &points, SampledTerm &term);

  /// Turns c into m.
  void
  pull_back_density(const MappedPoints &points, SampledTerm &term);
} // namespace lobatto::internal
