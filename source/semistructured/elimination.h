// Block Gaussian elimination of the inner nodes 1, ..., L-1 of a line, which leaves a system on its
// two ends. With a_k the coupling of node k to k+1, each inner node keeps its inverted pivot P,
// C = P a_k, and its response S to the value at node 0. Then
//
//   forward   w_k = r_k - C_(k-1)ᵀ w_(k-1),   r_0 += Σ S_kᵀ w_k,   r_L -= C_(L-1)ᵀ w_(L-1),
//   backward  x_k = P_k w_k - C_k x_(k+1) + S_k x_0.
//
// It serves for lines within a triangle, for coarse edges, and for the ends of lines in a chain.
#pragma once

#include "blocks.h"

namespace lobatto::internal::semistructured
{
  /// Where P, C and S of a node are stored, one after the other.
  enum Factor : unsigned int
  {
    pivot,
    onward,
    spike
  };

  constexpr std::size_t n_factors = 3;

  class Elimination
  {
  public:
    Elimination(const unsigned int m, const In first_coupling)
      : start(m * m)
      , across(m * m)
      , end(m * m)
      , components(m)
    {
      copy(m * m, across, first_coupling);
    }

    /// Eliminates the next node, and writes its factors. False if the matrix is not definite.
    [[gnu::flatten]] bool
    eliminate(const In diagonal, const In coupling, const ComponentSet fixed, const Out factors)
    {
      // The constant lets the compiler drop all loops from the scalar case.
      return components == 1 ? step(1, diagonal, coupling, fixed, factors)
                             : step(components, diagonal, coupling, fixed, factors);
    }

    /// What the nodes so far add to the diagonal at node 0, to its coupling with the next node, and
    /// to the diagonal there.
    Scratch start;
    Scratch across;
    Scratch end;

  private:
    bool
    step(const unsigned int m,
         const In           diagonal,
         const In           coupling,
         const ComponentSet fixed,
         const Out          factors)
    {
      const std::size_t size = std::size_t(m) * m;
      const Out         p    = factors;
      const Out         c    = {&factors[onward * size], factors.stride};
      const Out         s    = {&factors[spike * size], factors.stride};
      Scratch           back(size);
      add_transposed(m, back, across);
      for (std::size_t k = 0; k < size; ++k)
        {
          p[k] = diagonal[k] + end[k];
          c[k] = s[k] = 0;
        }
      const bool definite = invert(m, p, fixed);
      add_block_product(m, c, 1, p, coupling);
      add_block_product(m, s, -1, p, back);
      add_block_product(m, start, 1, across, s);
      for (std::size_t k = 0; k < size; ++k)
        {
          // The response decays geometrically, and once it is zero the kernels skip it.
          s[k]      = std::abs(s[k]) < 1e-16 ? 0 : s[k];
          across[k] = end[k] = 0;
        }
      add_block_product(m, across, 1, s, coupling, Transpose::yes);
      add_block_product(m, end, -1, coupling, c, Transpose::yes);
      return definite;
    }

    unsigned int components;
  };

  /// For `count` inner nodes with contiguous factors, whose values are at `node(0)` and onward.
  template <typename Nodes>
  void
  substitute_forward(const unsigned int m,
                     const int          count,
                     const double      *factors,
                     const Nodes       &node,
                     const Out          start,
                     const Out          end)
  {
    const std::size_t size = std::size_t(m) * m;
    for (int k = 0; k < count; ++k, factors += n_factors * size)
      {
        add_product(m, start, 1, {factors + spike * size}, node(k), Transpose::yes);
        add_product(m,
                    k + 1 < count ? node(k + 1) : end,
                    -1,
                    {factors + onward * size},
                    node(k),
                    Transpose::yes);
      }
  }

  template <typename Nodes>
  void
  substitute_backward(const unsigned int m,
                      const int          count,
                      const double      *factors,
                      const Nodes       &node,
                      const In           start,
                      In                 next)
  {
    const std::size_t size = std::size_t(m) * m;
    for (int k = count - 1; k >= 0; --k)
      {
        const double *own = factors + k * n_factors * size;
        Scratch       x(m);
        add_product(m, x, 1, {own}, node(k));
        add_product(m, x, 1, {own + spike * size}, start);
        add_product(m, x, -1, {own + onward * size}, next);
        copy(m, node(k), x);
        next = node(k);
      }
  }
} // namespace lobatto::internal::semistructured
