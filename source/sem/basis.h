// The Lagrange basis on the Gauss-Lobatto nodes of a line, square or cube, and its derivatives on
// `lanes` cells at once.
#pragma once

#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/simd.h>

namespace lobatto::internal::sem
{
  constexpr std::size_t lanes = simd::lanes<double>;

  using Array = simd::Vector<double>;

  class Basis
  {
  public:
    Basis(unsigned int n_directions, unsigned int polynomial_degree);

    /// out = D in along a direction. Both hold `lanes` numbers for each node.
    void
    differentiate(unsigned int direction, const double *in, double *out) const;

    /// out = Dᵀ in, or out += Dᵀ in.
    void
    differentiate_transposed(unsigned int direction, const double *in, double *out, bool add) const;

    /// The place of a node along each direction.
    std::array<unsigned int, 3>
    index(const std::size_t node) const
    {
      const auto q = static_cast<unsigned int>(node);
      return {q % n, q / n % n, q / (n * n)};
    }

    /// The node at a vertex of the reference cell.
    std::size_t
    vertex_node(const unsigned int vertex) const
    {
      return std::size_t(degree) * ((vertex & 1U) + n * ((vertex >> 1U & 1U) + n * (vertex >> 2U)));
    }

    unsigned int dimension;
    unsigned int degree;

    /// The nodes along one direction, and in the cell.
    unsigned int n;
    std::size_t  size;

    /// From a node to the next along each direction.
    std::array<unsigned int, 3> strides;

    Rule1D          rule;
    ReferencePoints nodes;

    /// The nodes on each face: their indices, and the quadrature rule that they form.
    std::array<std::vector<unsigned int>, 6> face_nodes;
    std::array<ReferencePoints, 6>           face_rules;

  private:
    std::vector<double> derivative;
    std::vector<double> transposed_derivative;
  };
} // namespace lobatto::internal::sem
