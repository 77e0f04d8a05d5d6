// A product of one chain a direction is a Sylvester equation of its own, which reads and writes its
// own Legendre coefficients. A square with Dirichlet sides has four, and a cube eight.
#include <lobatto/spectral/transforms.h>

#include <algorithm>
#include <atomic>

#include "adi.h"
#include "box_lift.h"
#include "box_plan.h"
#include "interval_basis.h"
#include "lines.h"
#include "shape_solver.h"
#include "sharing.h"
#include "strips.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    class BoxSolver : public ShapeSolver
    {
    public:
      BoxSolver(const Space &own_space, const Operator &own_op, const Options &options);

      Tensor
      solve(Data data) const override;

      void
      solve_legendre(Tensor &coefficients) const override;

    private:
      struct Part
      {
        /// In the order of `axes`.
        std::array<std::size_t, 3> chains;

        /// The constant under Neumann conditions, without a reaction.
        bool singular = false;

        std::optional<CyclicAdi>          adi;
        std::optional<NestedAdi>          nested_adi;
        std::optional<Strips::Separators> separators;
      };

      const Pencil &
      pencil(const Part &part, const unsigned int d) const
      {
        return chains[d][part.chains[d]].pencil;
      }

      void
      set_up_adi(double tolerance);

      const Eigenbasis &
      eigenbasis(const Part &part, const unsigned int d) const
      {
        return *eigenbases[d][part.chains[d]];
      }

      void
      set_up_eigenbases(unsigned int d);

      void
      set_up_strips();

      void
      add_reaction();

      void
      solve_part(const Part &part, Tensor &coefficients, Block &block, Block &x) const;

      /// Changes the basis along the axes where the function is not constant.
      void
      change_basis(const std::vector<BasisChange> &changes,
                   Tensor                         &coefficients,
                   const Extents                  &extents) const;

      Space        space;
      Operator     op;
      unsigned int threads;

      /// The Space's axes in the order of the Blocks. The last of `n_axes` holds the reaction.
      unsigned int                n_axes;
      std::array<unsigned int, 3> axes{};

      std::array<std::vector<Chain>, 3> chains;
      std::vector<Part>                 parts;

      /// For each chain of the first two axes.
      std::array<std::vector<std::optional<Eigenbasis>>, 2> eigenbases;

      /// For each chain of the first axis, if they take the place of its eigenbases.
      std::vector<Strips> strips;

      std::vector<BasisChange> to_legendre;
      std::vector<BasisChange> to_chebyshev;
    };

    BoxSolver::BoxSolver(const Space &own_space, const Operator &own_op, const Options &options)
      : space(own_space)
      , op(own_op)
      , n_axes(std::max(2U, space.dimension()))
    {
      const Extents extents = space.extents();
      threads               = thread_count(options.workers, extents[0] * extents[1] * extents[2]);
      for (unsigned int d = 0; d < space.dimension(); ++d)
        {
          const bool again = d > 0 && extents[d] == extents[d - 1];
          to_legendre.push_back(again ? to_legendre.back()
                                      : BasisChange(Basis::chebyshev, Basis::legendre, extents[d]));
          to_chebyshev.push_back(again
                                   ? to_chebyshev.back()
                                   : BasisChange(Basis::legendre, Basis::chebyshev, extents[d]));
        }

      const BoxPlan plan = quickest_plan(space, op, options);
      algorithm          = plan.algorithm;
      axes               = plan.axes;
      for (unsigned int d = 0; d < 3; ++d)
        chains[d] = chains_of(space, op, axes[d]);
      for (std::size_t k = 0; k < chains[2].size(); ++k)
        for (std::size_t j = 0; j < chains[1].size(); ++j)
          for (std::size_t i = 0; i < chains[0].size(); ++i)
            {
              Part &part = parts.emplace_back(Part{{i, j, k}});
              part.singular =
                op.reaction == 0 &&
                std::ranges::all_of(std::array{0, 1, 2}, [&](const unsigned int d) {
                  return pencil(part, d).size() == 1 && pencil(part, d).stiffness(0, 0) == 0;
                });
            }

      // Eigenvectors do not depend on the reaction, and are quicker to find without it.
      if (plan.by_strips)
        set_up_eigenbases(1);
      add_reaction();
      if (algorithm == Algorithm::adi)
        set_up_adi(options.tolerance);
      else if (plan.by_strips)
        set_up_strips();
      else
        for (unsigned int d = 0; d + 1 < n_axes; ++d)
          set_up_eigenbases(d);
    }

    void
    BoxSolver::add_reaction()
    {
      for (Chain &chain : chains[n_axes - 1])
        chain.pencil.stiffness = chain.pencil.stiffness.plus(op.reaction, chain.pencil.mass);
      for (std::optional<Eigenbasis> &basis : eigenbases[1])
        basis->add_reaction(op.reaction);
    }

    void
    BoxSolver::set_up_adi(const double tolerance)
    {
      for_each_task(parts.size(), threads, [&](const std::size_t p) {
        Part         &part   = parts[p];
        const Pencil &first  = pencil(part, 0);
        const Pencil &second = pencil(part, 1);
        if (part.singular)
          return;
        if (n_axes == 3)
          part.nested_adi.emplace(std::array{first, second, pencil(part, 2)}, tolerance);
        else
          part.adi.emplace(first, second, tolerance);
      });
      for (const Part &part : parts)
        if (!part.singular)
          iterations =
            std::max(iterations, part.adi ? part.adi->iterations() : part.nested_adi->iterations());
    }

    void
    BoxSolver::set_up_eigenbases(const unsigned int d)
    {
      eigenbases[d].resize(chains[d].size());
      for_each_task(chains[d].size(), threads, [&](const std::size_t c) {
        eigenbases[d][c].emplace(chains[d][c].pencil);
      });
    }

    void
    BoxSolver::set_up_strips()
    {
      for (const Chain &chain : chains[0])
        strips.emplace_back(chain.pencil, Strips::best_period(chains[1][0].pencil.size()));
      for_each_task(parts.size(), threads, [&](const std::size_t p) {
        parts[p].separators = strips[parts[p].chains[0]].factorise(eigenbasis(parts[p], 1));
      });
    }

    void
    BoxSolver::solve_part(const Part &part, Tensor &coefficients, Block &block, Block &x) const
    {
      const FlushToZero flush;
      Maps              load{};
      Maps              synthesis{};
      Extents           extents;
      Strides           strides;
      for (unsigned int d = 0; d < 3; ++d)
        {
          load[d]      = &chains[d][part.chains[d]].load;
          synthesis[d] = &chains[d][part.chains[d]].synthesis;
          extents[d]   = pencil(part, d).size();
          strides[d]   = coefficients.stride(axes[d]);
        }
      block.reshape(extents);
      gather(load, &coefficients(0), strides, block);

      const bool diagonalized = algorithm == Algorithm::diagonalization && !part.singular;
      if (diagonalized && n_axes == 3)
        solve_diagonalized(eigenbasis(part, 0), eigenbasis(part, 1), pencil(part, 2), block);
      else if (diagonalized && part.separators)
        strips[part.chains[0]].solve(pencil(part, 1), eigenbasis(part, 1), *part.separators, block);
      else if (diagonalized)
        solve_diagonalized(eigenbasis(part, 0), pencil(part, 1), block);
      else
        {
          x.reset(extents);
          if (part.adi)
            part.adi->solve(block, x);
          else if (part.nested_adi)
            part.nested_adi->solve(block, x);
          std::swap(block, x);
        }
      scatter(synthesis, block, &coefficients(0), strides);
    }

    void
    BoxSolver::solve_legendre(Tensor &coefficients) const
    {
      resize(coefficients, space.extents());
      std::atomic<std::size_t> next = 0;
      for_each_task(std::min<std::size_t>(threads, parts.size()), threads, [&](std::size_t) {
        // Fresh memory is dear, so each thread keeps its own from part to part.
        std::array<Block, 2> work;
        for (std::size_t p = next++; p < parts.size(); p = next++)
          solve_part(parts[p], coefficients, work[0], work[1]);
      });

      // Between Dirichlet ends, degree 2 has no odd function.
      for (unsigned int d = 0; d < 3; ++d)
        if (chains[d].size() == 1 &&
            chains[d][0].load.sources.size() < coefficients.extents()[axes[d]])
          transform_lines(coefficients, axes[d], 3, 1, [](const Panel &panel) {
            for (std::size_t l = 0; l < panel.count; ++l)
              panel.line(l)[1] = 0;
          });
    }

    void
    BoxSolver::change_basis(const std::vector<BasisChange> &changes,
                            Tensor                         &coefficients,
                            const Extents                  &extents) const
    {
      if (coefficients.empty())
        return;
      Extents varying = extents;
      for (unsigned int d = 0; d < 3; ++d)
        varying[d] = coefficients.extents()[d] > 1 ? extents[d] : 1;
      resize(coefficients, varying);
      for (unsigned int d = 0; d < space.dimension(); ++d)
        if (varying[d] > 1)
          changes[d].apply(coefficients, d, threads);
    }

    Tensor
    BoxSolver::solve(Data data) const
    {
      for (unsigned int side = 0; side < space.n_sides(); ++side)
        change_basis(to_legendre, data.sides[side], space.extents(side));
      const BoxLift lift(space, op, std::move(data.sides));
      Tensor        u = std::move(data.source);
      change_basis(to_legendre, u, space.extents());
      resize(u, space.extents());
      lift.add_to_source(u);
      solve_legendre(u);
      lift.add_to_solution(u);
      change_basis(to_chebyshev, u, space.extents());
      return u;
    }
  } // namespace

  std::shared_ptr<ShapeSolver>
  make_box_solver(const Space &space, const Operator &op, const Options &options)
  {
    return std::make_shared<BoxSolver>(space, op, options);
  }
} // namespace lobatto::spectral::internal
