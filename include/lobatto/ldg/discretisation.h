// The LDG operator and its multigrid on any forest, for use in a program's own solver.
//
// The unknowns of a cell are its values at the Gauss points, x running fastest, which is deal.II's
// FE_DGQArbitraryNodes(QGauss<1>(degree + 1)). Cells follow one another in the order of the forest,
// unless set_first_unknowns() says otherwise. With level sets, vectors have a block for each
// element instead, and solution() is what gives them meaning.
#pragma once

#include <lobatto/ldg/options.h>
#include <lobatto/ldg/sparse_operators.h>
#include <lobatto/mesh/forest.h>
#include <lobatto/problem/solver.h>

namespace lobatto::ldg
{
  /// Vectors hold the unknowns of this rank. The constructor and all members that take or return
  /// vectors or matrices are collective.
  class Discretisation
  {
  public:
    /// @param problem Its mesh and domain are not used: names refer to the forest's coarse mesh.
    ///   Sides must be periodic in the problem just where they are in the forest.
    Discretisation(Forest         forest,
                   Problem        problem,
                   unsigned int   degree,
                   const Options &options = {});
    ~Discretisation();

    const Forest &
    forest() const;

    std::size_t
    n_owned_unknowns() const;

    /// Where the unknowns of each cell of the forest start in a vector.
    void
    set_first_unknowns(std::vector<std::size_t> first);

    /// out = A in.
    void
    apply(std::span<const double> in, std::span<double> out) const;

    /// One V-cycle, which is symmetric and positive definite.
    void
    precondition(std::span<const double> in, std::span<double> out) const;

    /// From the problem's source and boundary values.
    void
    right_hand_side(std::span<double> out, const Load &load = {}) const;

    std::shared_ptr<const Solution>
    solution(std::span<const double> unknowns) const;

    /// The matrices of every level, the finest first. They take far more memory than the solver.
    std::vector<LevelOperators>
    operators() const;

    /// The operations a second of sweeps on the finest level, if its coefficients are constant.
    double
    smoother_flop_rate(unsigned int sweeps) const;

    /// One of the two operators, for solvers that call `vmult`, such as deal.II's.
    struct Operator
    {
      template <typename Vector>
      void
      vmult(Vector &out, const Vector &in) const
      {
        (discretisation->*member)({in.begin(), in.end()}, {out.begin(), out.end()});
      }

      const Discretisation *discretisation;
      void (Discretisation::*member)(std::span<const double>, std::span<double>) const;
    };

    Operator
    matrix() const
    {
      return {this, &Discretisation::apply};
    }

    Operator
    preconditioner() const
    {
      return {this, &Discretisation::precondition};
    }

  private:
    struct State;
    std::unique_ptr<State> state;
  };
} // namespace lobatto::ldg
