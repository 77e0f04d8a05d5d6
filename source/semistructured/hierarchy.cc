#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/mesh/connectivity.h>
#include <lobatto/solvers/null_space.h>

#include <algorithm>

#include "hierarchy.h"

namespace lobatto::internal::semistructured
{
  Hierarchy::Hierarchy(std::shared_ptr<const Patches> layout,
                       const Terms                   &terms,
                       const unsigned int             refinements)
    : patches(std::move(layout))
  {
    for (unsigned int l = 0; l <= refinements; ++l)
      lattices.emplace_back(1 << l);
    levels.reserve(lattices.size());
    for (const Lattice &lattice : lattices)
      levels.emplace_back(*patches, lattice);

    const std::size_t               size      = std::size_t(terms.m) * terms.m;
    const std::vector<unsigned int> connected = connected_pieces(patches->mesh->coarse);
    std::vector<double>             absorption((std::ranges::max(connected) + 1) * size);
    parallel::collectively(patches->communicator, [&] {
      Assembler assembler(*patches, terms);
      for (const Patch &patch : patches->own)
        {
          report_progress("assembling",
                          static_cast<double>(finest().stencils.size()) /
                            static_cast<double>(patches->own.size()));
          std::vector<Stencils> stencils = assembler.assemble(patch, lattices);
          for (std::size_t l = 0; l < levels.size(); ++l)
            levels[l].stencils.push_back(std::move(stencils[l]));
          add(size,
              {&absorption[connected[patch.cell.coarse_cell] * size]},
              1,
              {assembler.absorption.data()});
        }
      negative_key = assembler.negative_key;
    });
    parallel::sum(absorption, patches->communicator);
    find_floating_pieces(connected, std::move(absorption));
  }

  void
  Hierarchy::find_floating_pieces(const std::vector<unsigned int> &connected,
                                  std::vector<double>              absorption)
  {
    const unsigned int        m     = patches->m;
    const std::size_t         count = absorption.size() / m / m;
    std::vector<ComponentSet> fixed(count);
    std::vector<unsigned int> vertices(count);
    for (const DistributedTriangles::Cell &cell : patches->mesh->cells)
      for (const unsigned int vertex : cell.vertices)
        {
          fixed[connected[cell.coarse_cell]] |= patches->fixed_at_vertex[vertex];
          vertices[connected[cell.coarse_cell]] = vertex;
        }

    std::vector<unsigned int> numbers(count, anchored);
    for (std::size_t piece = 0; piece < count; ++piece)
      if (const Out block = {&absorption[piece * m * m]};
          m == 1 && fixed[piece] == 0 && block[0] == 0)
        {
          numbers[piece] = pinned.size();
          pinned.push_back(vertices[piece]);
        }
      else if (m > 1)
        {
          for (std::size_t k = 0; k < m; ++k)
            block[k * (m + 1)] *= 1 - 1e-12;
          if (!invert(m, block, fixed[piece]))
            throw InputError("Equation/Reaction",
                             "the system is singular or indefinite: no Dirichlet side, Robin term "
                             "or reaction fixes some constant combination of the components");
        }
    for (const Patch &patch : patches->own)
      pieces.push_back(numbers[connected[patch.cell.coarse_cell]]);
  }

  void
  Hierarchy::project(double *vector, const double *direction, const double *weights)
  {
    if (pinned.empty())
      return;
    const std::size_t size  = finest().patch_size();
    const auto        entry = [](const double *numbers, const std::size_t k) {
      return numbers != nullptr ? numbers[k] : 1;
    };
    std::vector<double> sums(2 * pinned.size());
    for (std::size_t p = 0; p < pieces.size(); ++p)
      if (pieces[p] != anchored)
        {
          double own  = 0;
          double unit = 0;
          for (std::size_t k = p * size; k < (p + 1) * size; ++k)
            {
              own += entry(weights, k) * vector[k];
              unit += entry(weights, k) * entry(direction, k);
            }
          sums[pieces[p]] += own;
          sums[pinned.size() + pieces[p]] += unit;
        }
    parallel::sum(sums, patches->communicator);
    for (std::size_t p = 0; p < pieces.size(); ++p)
      if (pieces[p] != anchored)
        {
          const double multiple = sums[pieces[p]] / sums[pinned.size() + pieces[p]];
          for (std::size_t k = p * size; k < (p + 1) * size; ++k)
            vector[k] -= multiple * entry(direction, k);
        }
  }
} // namespace lobatto::internal::semistructured
