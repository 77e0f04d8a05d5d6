// The basis in which cells are assembled. In the collapsed coordinates x = ξ (1 - η), y = η each
// function is a product a(ξ) b(η), so a cell matrix takes O(N⁵) operations, not O(N⁶) (Karniadakis
// and Sherwin, Spectral/hp Element Methods, 2005). It spans the same space as the Lagrange basis of
// the Fekete points, and the condensed system is turned into that basis.
//
// The order is: bubbles; the three linear vertex functions; the modes of faces 0, 1 and 2.
#pragma once

#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/quadrature.h>

namespace lobatto::internal::fekete
{
  struct CellBasis
  {
    explicit CellBasis(unsigned int polynomial_degree);

    /// The place among the `n_boundary` functions or nodes of entry k of a face: its first vertex,
    /// its last vertex, and then its modes or inner nodes.
    unsigned int
    on_face(const unsigned int face, const unsigned int k) const
    {
      return k < 2 ? (face + k) % 3 : 1 + face * (degree - 1) + k;
    }

    /// Turns n columns of integrals against the boundary modes into those against the boundary
    /// nodes. The arrays are batched, by rows.
    void
    test_with_nodes(const double *modal, std::size_t n, double *nodal) const;

    unsigned int degree;
    unsigned int size;
    unsigned int n_boundary;
    unsigned int n_interior;

    /// The quadrature is the product of these, with η running fastest.
    Rule1D          xi;
    Rule1D          eta;
    ReferencePoints quadrature;

    /// The functions with one factor a(ξ), tabulated at the points of `xi`.
    struct Group
    {
      std::vector<double> values;
      std::vector<double> slopes;
      unsigned int        first = 0; ///< A row of `eta_factors`.
      unsigned int        count = 0;
    };
    std::vector<Group> groups;

    /// A row a function, group by group: b / (1 - η) at the points of `eta`, and then b'.
    Matrix eta_factors;

    /// The index of the function in each row of `eta_factors`.
    std::vector<unsigned int> functions;

    /// Entry (q, i) is function i at quadrature point q.
    Matrix values;
    Matrix values_transposed;

    /// Column i is function i in the orthonormal basis.
    Matrix orthonormal;

    /// Entry (q, k) is function k of a face at point q of `xi` along it.
    Matrix traces;

    /// The Lobatto nodes of a face, in the order of on_face().
    std::vector<double> face_nodes;

    /// From values at the boundary nodes to coefficients of the boundary modes.
    Matrix nodes_to_modes;
    Matrix nodes_to_modes_transposed;
  };
} // namespace lobatto::internal::fekete
