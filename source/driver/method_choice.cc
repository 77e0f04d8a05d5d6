#include <lobatto/mesh/plain_box.h>

#include <algorithm>

#include "method_choice.h"
#include "validation.h"

namespace lobatto::internal
{
  namespace
  {
    class Rules
    {
    public:
      /// Only the first reason for a method counts.
      void
      prefer(const bool applies, const std::string &method, const std::string &reason)
      {
        if (applies && std::ranges::count(list, method, &Preference::method) == 0)
          list.push_back({method, reason});
      }

      std::vector<Preference> list;
    };

    std::vector<Preference>
    by_speed(const Case &job)
    {
      const Domain &domain       = job.problem.domain;
      const bool    is_undivided = domain.refinements == 0 && domain.point_refinements == 0 &&
                                std::ranges::max(domain.subdivisions) == 1;
      const bool is_graded      = domain.point_refinements > 0;
      const bool is_grid        = is_plain_box(job.problem) && !is_graded;
      const bool has_tetrahedra = std::ranges::count(job.problem.mesh->cells,
                                                     CellShape::tetrahedron,
                                                     &CoarseMesh::Cell::shape) > 0;

      Rules rules;
      rules.prefer(
        is_undivided, "spectral", "the fastest for constant coefficients on a simple shape");
      rules.prefer(job.settings.degree == 1U && domain.refinements >= 3,
                   "semistructured",
                   "the fastest at degree 1 on a refined mesh");
      rules.prefer(is_grid, "sem", "the fastest on a grid of boxes");
      rules.prefer(
        job.problem.dimension == 2, "fekete", "the fastest on an unstructured mesh in 2D");
      rules.prefer(has_tetrahedra, "fekete", "the fastest on tetrahedra");
      rules.prefer(true, "hps", "the fastest that takes these sides and this degree");
      rules.prefer(!is_graded, "sem", "the fastest on unstructured hexahedra");
      rules.prefer(true, "ldg", "which refines any mesh toward points");
      for (const Case::Candidate &candidate : job.solvers)
        rules.prefer(true, candidate.name, "the first method that accepts the problem");
      return rules.list;
    }
  } // namespace

  std::vector<Preference>
  preferences(const Case &job)
  {
    Rules rules;
    rules.prefer(job.problem.geometry.has_level_set(), "ldg", "the method for level sets");
    rules.prefer(job.problem.n_components() > 1, "semistructured", "the method for systems");
    rules.prefer(!is_symmetric_definite(job.problem),
                 "hps",
                 "a direct solver, since the operator is not symmetric or may be indefinite");

    const std::vector<Preference> fastest = by_speed(job);
    for (const Preference &preference : fastest)
      for (const Case::Candidate &candidate : job.solvers)
        rules.prefer(candidate.name == preference.method && candidate.is_configured,
                     candidate.name,
                     "whose options the file sets");
    for (const Preference &preference : fastest)
      rules.prefer(true, preference.method, preference.reason);
    return rules.list;
  }

  bool
  has_global_degree(const std::string &method)
  {
    return method == "spectral";
  }
} // namespace lobatto::internal
