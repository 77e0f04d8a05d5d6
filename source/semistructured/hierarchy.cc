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
    , summary(patches->mesh->coarse.cells.size())
  {
    for (unsigned int l = 0; l <= refinements; ++l)
      lattices.emplace_back(1 << l);
    levels.reserve(lattices.size());
    for (const Lattice &lattice : lattices)
      levels.emplace_back(*patches, lattice);

    const std::size_t               size      = std::size_t(terms.m) * terms.m;
    const std::vector<unsigned int> connected = terms.m > 1
                                                  ? connected_pieces(patches->mesh->coarse)
                                                  : std::vector<unsigned int>(summary.cells.size());
    std::vector<double>             absorption((std::ranges::max(connected) + 1) * size);
    parallel::collectively(patches->communicator, [&] {
      Assembler assembler(*patches, terms, summary);
      for (const Patch &patch : patches->own)
        {
          report_progress("assembling",
                          static_cast<double>(finest().stencils.size()) /
                            static_cast<double>(patches->own.size()));
          std::vector<Stencils> stencils = assembler.assemble(patch, lattices);
          if (assembler.without_robin)
            robin_free.emplace(finest().stencils.size(), std::move(*assembler.without_robin));
          for (std::size_t l = 0; l < levels.size(); ++l)
            levels[l].stencils.push_back(std::move(stencils[l]));
          add(size,
              {&absorption[connected[patch.cell.coarse_cell] * size]},
              1,
              {assembler.absorption.data()});
        }
    });
    pieces.assign(patches->own.size(), anchored);
    if (terms.m == 1)
      pin_floating_pieces(terms.forms[0]);
    else
      refuse_singular_system(connected, std::move(absorption));
  }

  void
  Hierarchy::pin_floating_pieces(const WeakForm &form)
  {
    const FloatingPieces found =
      find_floating_pieces(patches->mesh->coarse, form.conditions, summary, patches->communicator);
    pinned.resize(found.n_pieces);
    for (const DistributedTriangles::Cell &cell : patches->mesh->cells)
      if (const unsigned int piece = found.of_cells[cell.coarse_cell]; piece != anchored)
        pinned[piece] = cell.vertices.back();
    for (std::size_t p = 0; p < pieces.size(); ++p)
      pieces[p] = found.of_cells[patches->own[p].cell.coarse_cell];
  }

  void
  Hierarchy::refuse_singular_system(const std::vector<unsigned int> &connected,
                                    std::vector<double>              absorption) const
  {
    // A block that is singular but for rounding becomes indefinite under this factor.
    constexpr double weakening = 1 - 1e-12;

    parallel::sum(absorption, patches->communicator);
    const unsigned int        m = patches->m;
    std::vector<ComponentSet> fixed(absorption.size() / m / m);
    for (const DistributedTriangles::Cell &cell : patches->mesh->cells)
      for (const unsigned int vertex : cell.vertices)
        fixed[connected[cell.coarse_cell]] |= patches->fixed_at_vertex[vertex];
    for (std::size_t piece = 0; piece < fixed.size(); ++piece)
      {
        const Out block = {&absorption[piece * m * m]};
        for (std::size_t k = 0; k < m; ++k)
          block[k * (m + 1)] *= weakening;
        if (!invert(m, block, fixed[piece]))
          throw InputError("Equation/Reaction",
                           "the system is singular or indefinite: no Dirichlet side, Robin term "
                           "or reaction fixes some constant combination of the components");
      }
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
