#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/mesh/plain_box.h>

#include <algorithm>

#include "adaptivity.h"
#include "leaf.h"
#include "planning.h"

namespace lobatto::internal::hps
{
  namespace
  {
    unsigned int
    degree_at(const Field &field, const Point &centre)
    {
      const double degree = std::round(field(centre));
      if (degree < 1 || degree > HpsSolver::max_degree)
        throw InputError("HPS/Cell degree",
                         "it must lie between 1 and " + std::to_string(HpsSolver::max_degree) +
                           ", but is " + format_number(degree) + " at " + format_point(centre, 2));
      return static_cast<unsigned int>(degree);
    }

    /// The numbers that one of that many cells needs beside its leaf: the vectors, the factors of
    /// the merges, their largest fronts, and the lists of places.
    double
    share_of_tree(const double p, const double cells, const bool symmetric)
    {
      return 6 * (p + 1) * (p + 1) + p * p * ((symmetric ? 3 : 6) * std::log2(cells) + 20) +
             24 * p + 200;
    }
  } // namespace

  std::vector<unsigned int>
  choose_degrees(const CoarseMesh &mesh, const HpsOptions &options, const Settings &settings)
  {
    const bool         adaptive = options.adaptive_tolerance.has_value();
    const unsigned int most =
      settings.degree.value_or(adaptive ? ErrorEstimate::least_degree : HpsSolver::default_degree);
    std::vector<unsigned int> degrees(mesh.cells.size(), most);
    if (options.cell_degree)
      for (std::size_t c = 0; c < degrees.size(); ++c)
        degrees[c] = degree_at(*options.cell_degree, centre_of(mesh, mesh.cells[c]));
    else if (options.least_degree)
      {
        std::vector<double> sizes(degrees.size());
        for (std::size_t c = 0; c < sizes.size(); ++c)
          sizes[c] = side_lengths(mesh, mesh.cells[c]).second;
        if (*options.least_degree > most)
          throw InputError("HPS/Least degree",
                           "it exceeds Degree, which is " + std::to_string(most));
        const auto [small, large] = std::ranges::minmax(sizes);
        for (std::size_t c = 0; c < sizes.size() && large > 1.001 * small; ++c)
          degrees[c] -=
            std::lround((most - *options.least_degree) * (large - sizes[c]) / (large - small));
      }
    for (unsigned int &degree : degrees)
      degree = std::max(degree, adaptive ? ErrorEstimate::least_degree : 1);
    return degrees;
  }

  double
  estimate_memory(const Problem                   &problem,
                  const CoarseMesh                &mesh,
                  const std::vector<unsigned int> &degrees,
                  const double                     copies,
                  const bool                       low_memory)
  {
    const std::vector<Equation> equations = problem.equations();
    const bool           symmetric = std::ranges::none_of(equations, &Equation::has_advection);
    const double         cells     = copies * static_cast<double>(degrees.size());
    const bool           is_box    = is_plain_box(problem);
    const CoarseMeshMaps maps(mesh);

    double numbers      = 0;
    double largest_leaf = 0;
    for (std::size_t c = 0; c < degrees.size(); ++c)
      {
        const double p = degrees[c];
        AffineMap    map;
        const bool   simple =
          has_constant_coefficients(equations[mesh.cells[c].region]) && maps.affine_map(c, map);
        const double band = std::min(simple ? 2. : 6., p / 8);
        const double leaf = (symmetric ? 1 : 2) * p * p * p * (band + 2);
        largest_leaf      = std::max(largest_leaf, leaf);
        numbers += copies * share_of_tree(p, cells, symmetric);
        if (!low_memory)
          numbers += leaf * (!simple ? copies : is_box ? 0 : std::min(copies, 2.));
      }
    return sizeof(double) * (numbers + 3 * largest_leaf);
  }

  void
  require_room(const Space &space, const Operators &operators, const bool low_memory)
  {
    // Tiles in single precision, or left out, save about this much of a leaf.
    constexpr double kept = 0.7;

    double numbers = 0;
    double largest = 0;
    for (const CellOperator &equation : operators.distinct)
      {
        const LeafShape shape(equation);
        const double    factors = kept * shape.factor_size();
        numbers += low_memory ? 0 : factors;
        largest = std::max(largest, shape.front_size() + (low_memory ? factors : 0));
      }
    numbers += largest * std::min<double>(space.threads, double(operators.distinct.size()));
    for (unsigned int c = space.begin; c < space.end; ++c)
      numbers += share_of_tree(space.degrees[c],
                               double(space.degrees.size()),
                               operators.distinct[operators.cells[c - space.begin].kind].symmetric);

    const double bytes = sizeof(double) * parallel::sum(numbers, space.communicator) *
                         parallel::share_of_this_machine(space.communicator);
    parallel::collectively(space.communicator, [bytes] { require_memory(bytes, "Degree"); });
  }
} // namespace lobatto::internal::hps
