// Fast solvers for -div(A grad u) + c u = f with constant coefficients, from coefficients to
// coefficients (Fortunato and Townsend, "Fast Poisson solvers for spectral methods").
//
//   const Space   space(2, Domain(), {512});
//   const Poisson poisson(space);
//   const Tensor  u = poisson.solve({.source = space.expand(f)});
#pragma once

#include <lobatto/problem/problem.h>
#include <lobatto/spectral/space.h>
#include <lobatto/spectral/sylvester.h>

namespace lobatto::spectral
{
  struct Side
  {
    /// Neumann and Robin are for the box.
    BoundaryType type = BoundaryType::dirichlet;

    /// The coefficient of a Robin side, which must not be negative.
    double coefficient = 0;
  };

  struct Operator
  {
    /// The diagonal of A. Its entries may differ on a box.
    std::array<double, 3> diffusion = {1, 1, 1};

    /// Not negative.
    double reaction = 0;

    std::array<Side, 6> sides;
  };

  /// Coefficients, as Space makes them.
  struct Data
  {
    Tensor                source;
    std::array<Tensor, 6> sides;
  };

  enum class Algorithm
  {
    automatic,
    adi,
    diagonalization
  };

  struct Options
  {
    Algorithm algorithm = Algorithm::automatic;

    /// The relative error that ADI may leave.
    double tolerance = 1e-13;

    /// Whether the automatic choice may count on many solves to repay a dear set-up.
    bool reused = true;

    Workers workers;
  };

  namespace internal
  {
    class ShapeSolver;
  }

  /// Sets up once and solves many times. Copies share the set-up. The constructor throws an
  /// InputError for an operator that it does not take.
  class Poisson
  {
  public:
    explicit Poisson(const Space &space, const Operator &op = {}, const Options &options = {});

    /// The coefficients of u. Where the operator is singular, u has zero mean, and a constant is
    /// taken from the source to make the data compatible.
    Tensor
    solve(Data data) const;

    /// The core of solve() on a box: in place from the Legendre coefficients of f to those of u,
    /// with zero boundary data.
    void
    solve_legendre(Tensor &coefficients) const;

    /// Never `automatic`.
    Algorithm
    algorithm() const;

    /// The most ADI steps that any part of the problem takes (outer ones on a three-dimensional
    /// box); zero without ADI.
    unsigned int
    iterations() const;

  private:
    std::shared_ptr<const internal::ShapeSolver> solver;
  };

  /// Factored ADI on a rectangle with zero boundary data, in O(r n log n log 1/tolerance) for a
  /// source of rank r. The columns of the factors are Chebyshev coefficients in x and in y.
  LowRank
  solve_low_rank(const Space &space, const Operator &op, const LowRank &source, double tolerance);
} // namespace lobatto::spectral
