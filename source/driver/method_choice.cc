#include <algorithm>

#include "method_choice.h"
#include "validation.h"

namespace lobatto::internal
{
  std::vector<Preference>
  preferences(const Problem &problem, const Settings &settings)
  {
    const Domain &domain       = problem.domain;
    const bool    is_undivided = domain.refinements == 0 && domain.point_refinements == 0 &&
                              std::ranges::max(domain.subdivisions) == 1;
    const bool has_simplices =
      std::ranges::any_of(problem.mesh->cells, [](const CoarseMesh::Cell &cell) {
        return reference_cell(cell.shape).is_simplex;
      });

    std::vector<Preference> list;
    const auto prefer = [&list](const bool applies, const char *method, const char *reason) {
      if (applies)
        list.push_back({method, reason});
    };
    prefer(problem.geometry.has_level_set(), "ldg", "the method for level sets");
    prefer(!is_symmetric_definite(problem),
           "hps",
           "a direct solver, since the operator is not symmetric or may be indefinite");
    prefer(is_undivided, "spectral", "the fastest for constant coefficients on a simple shape");
    prefer(settings.degree == 1U, "semistructured", "the fastest at degree 1");
    prefer(!has_simplices && domain.point_refinements == 0,
           "sem",
           "the fastest on quadrilaterals and hexahedra");
    prefer(true, "fekete", "the fastest on triangles");
    prefer(true, "ldg", "which takes any mesh and periodic sides");
    return list;
  }

  bool
  has_global_degree(const std::string &method)
  {
    return method == "spectral";
  }
} // namespace lobatto::internal
