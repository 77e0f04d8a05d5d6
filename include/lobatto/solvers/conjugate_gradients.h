// Iterations for symmetric positive (semi)definite systems. Vectors are plain arrays: the entries
// that this rank owns, then room for its ghosts.
#pragma once

#include <lobatto/problem/solver.h>

#include <span>
#include <stdexcept>

namespace lobatto
{
  struct LinearSystem
  {
    /// Overwrites the owned entries of `out`. The ghost entries of both vectors are scratch space.
    using Operator = std::function<void(std::span<double> in, std::span<double> out)>;

    MPI_Comm    communicator = MPI_COMM_WORLD;
    std::size_t n_owned      = 0;

    Operator apply;

    /// The identity if empty.
    Operator precondition;

    /// For a singular system: removes the null space from the owned entries of a vector.
    std::function<void(std::span<double>)> project;
  };

  /// Thrown on every rank by an iteration that meets a direction of negative curvature.
  class IndefiniteOperator : public std::runtime_error
  {
  public:
    IndefiniteOperator()
      : std::runtime_error("the operator is not positive definite")
    {
    }
  };

  namespace internal
  {
    /// If the operator is indefinite, conjugate gradients cannot reduce a random right-hand side
    /// this far without meeting negative curvature.
    constexpr double probing_tolerance = 1e-8;
  } // namespace internal

  /// Preconditioned conjugate gradients from the start `x`, with Lanczos estimates of the spectrum.
  /// It stops on the Euclidean norm of the residual. Under `measure_convergence`, where the caller
  /// gives a zero `rhs` and a start from seeded_random(), it stops on that of the (projected) `x`.
  Convergence
  conjugate_gradients(const LinearSystem     &system,
                      std::span<double>       x,
                      std::span<const double> rhs,
                      const Settings         &settings);

  /// x += M (rhs - A x), with the same stopping rule: multigrid cycles, or iterative refinement.
  /// It gives up when the norm has grown a millionfold, or has not halved in fifty iterations.
  Convergence
  stationary_iteration(const LinearSystem     &system,
                       std::span<double>       x,
                       std::span<const double> rhs,
                       const Settings         &settings);

  /// Uniform on [-1, 1), and a function of the key alone: with a key that does not depend on the
  /// partition, neither does a random start.
  double
  seeded_random(std::uint64_t key);
} // namespace lobatto
