#include <lobatto/base/errors.h>
#include <lobatto/spectral/transforms.h>

#include <algorithm>
#include <utility>

#include "interval_basis.h"
#include "shape_solver.h"

namespace lobatto::spectral
{
  namespace
  {
    using internal::Chain;

    void
    check_operator(const Space &space, const Operator &op)
    {
      const bool box = space.shape() == Shape::box;
      for (unsigned int d = 0; d < space.dimension(); ++d)
        if (!(op.diffusion[d] > 0 && std::isfinite(op.diffusion[d])) ||
            !(box || op.diffusion[d] == op.diffusion[0]))
          throw InputError("Equation/Diffusion",
                           "it must be positive, and the same in all directions of a round shape");
      if (!(op.reaction >= 0 && std::isfinite(op.reaction)))
        throw InputError("Equation/Reaction", "it must not be negative");
      for (const Side &side : std::span(op.sides).first(space.n_sides()))
        if (side.type == BoundaryType::periodic || !(box || side.type == BoundaryType::dirichlet))
          throw InputError("Boundary", "sides must be Dirichlet, or on a box Neumann or Robin");
        else if (side.type == BoundaryType::robin &&
                 !(side.coefficient >= 0 && std::isfinite(side.coefficient)))
          throw InputError("Boundary", "the coefficient of a Robin side must not be negative");
    }

    /// Below rounding error, more steps would gain nothing.
    double
    attainable(const double tolerance)
    {
      return std::clamp(tolerance, 1e-16, 1.);
    }

    /// All the chains of an axis as one pencil, with transforms for the columns of a factor.
    class WholeAxis
    {
    public:
      WholeAxis(const Space &space, const Operator &op, const unsigned int axis)
        : extent(space.extents()[axis])
        , chains(internal::chains_of(space, op, axis))
      {
        std::size_t size = 0;
        for (const Chain &chain : chains)
          starts.push_back(std::exchange(size, size + chain.pencil.size()));
        const unsigned int width = chains[0].pencil.mass.bandwidth();
        pencil                   = {{size, width}, {size, width}};
        for (std::size_t c = 0; c < chains.size(); ++c)
          for (std::size_t i = 0; i < chains[c].pencil.size(); ++i)
            for (unsigned int b = 0; b <= width; ++b)
              {
                pencil.stiffness(starts[c] + i, b) = chains[c].pencil.stiffness(i, b);
                pencil.mass(starts[c] + i, b)      = chains[c].pencil.mass(i, b);
              }
      }

      Matrix
      load(const Matrix &chebyshev) const
      {
        Tensor series({chebyshev.rows(), chebyshev.columns(), 1});
        std::copy_n(chebyshev.data(), series.size(), series.entries().data());
        internal::resize(series, {extent, chebyshev.columns(), 1});
        BasisChange(Basis::chebyshev, Basis::legendre, extent).apply(series, 0);
        Matrix result(pencil.size(), chebyshev.columns());
        for (std::size_t r = 0; r < result.columns(); ++r)
          for (std::size_t c = 0; c < chains.size(); ++c)
            apply(chains[c].load, &series(0, r), &result(starts[c], r));
        return result;
      }

      Matrix
      synthesis(const Matrix &factor) const
      {
        Tensor series({extent, factor.columns(), 1});
        for (std::size_t r = 0; r < factor.columns(); ++r)
          for (std::size_t c = 0; c < chains.size(); ++c)
            apply(chains[c].synthesis, &factor(starts[c], r), &series(0, r));
        BasisChange(Basis::legendre, Basis::chebyshev, extent).apply(series, 0);
        Matrix result(extent, factor.columns());
        std::ranges::copy(series.entries(), result.data());
        return result;
      }

      Pencil pencil;

    private:
      static void
      apply(const internal::SparseMap &map, const double *in, double *out)
      {
        for (const auto &[target, count, places, weights] : map.rows)
          for (unsigned int e = 0; e < count; ++e)
            out[target] += weights[e] * in[map.sources[places[e]]];
      }

      std::size_t              extent;
      std::vector<Chain>       chains;
      std::vector<std::size_t> starts;
    };
  } // namespace

  void
  internal::ShapeSolver::solve_legendre(Tensor & /*coefficients*/) const
  {
    throw std::invalid_argument("only a box has Legendre coefficients");
  }

  Poisson::Poisson(const Space &space, const Operator &op, const Options &options)
  {
    check_operator(space, op);
    Options own   = options;
    own.tolerance = attainable(options.tolerance);
    solver        = (space.shape() == Shape::box ? internal::make_box_solver
                                                 : internal::make_round_solver)(space, op, own);
  }

  Tensor
  Poisson::solve(Data data) const
  {
    return solver->solve(std::move(data));
  }

  void
  Poisson::solve_legendre(Tensor &coefficients) const
  {
    solver->solve_legendre(coefficients);
  }

  Algorithm
  Poisson::algorithm() const
  {
    return solver->algorithm;
  }

  unsigned int
  Poisson::iterations() const
  {
    return solver->iterations;
  }

  LowRank
  solve_low_rank(const Space    &space,
                 const Operator &op,
                 const LowRank  &source,
                 const double    tolerance)
  {
    if (space.shape() != Shape::box || space.dimension() != 2)
      throw std::invalid_argument("factored ADI is for a rectangle");
    check_operator(space, op);
    const WholeAxis first(space, op, 0);
    WholeAxis       second(space, op, 1);
    second.pencil.stiffness = second.pencil.stiffness.plus(op.reaction, second.pencil.mass);
    const LowRank x         = solve_by_factored_adi(first.pencil,
                                            second.pencil,
                                            {first.load(source.left), second.load(source.right)},
                                            attainable(tolerance));
    return {first.synthesis(x.left), second.synthesis(x.right)};
  }
} // namespace lobatto::spectral
