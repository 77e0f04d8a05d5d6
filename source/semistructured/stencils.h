// The share of one patch in the matrix of one level. With constant coefficients there are seven
// stencils, for the interior, the sides and the vertices, and a lattice of three intervals has them
// all. Otherwise each node has its own. By symmetry only four of the seven blocks are stored.
#pragma once

#include "elements.h"

namespace lobatto::internal::semistructured
{
  class Stencils
  {
  public:
    /// Zeros.
    Stencils(const Lattice &nodes, unsigned int components, bool variable);

    /// The block that couples a node to a neighbour within the patch.
    In
    at(Node node, unsigned int direction) const
    {
      if (!varies)
        node = representative(node);
      if (direction > north_west)
        {
          node = node + neighbours[direction];
          direction -= 3;
        }
      return {&entries[std::size_t(direction) * m * m * stored->size + stored->index(node)],
              stored->size};
    }

    /// Returns the entry that all inner nodes share, if the stencils do not vary.
    In
    inner(const unsigned int direction) const
    {
      constexpr std::size_t size   = 10;
      constexpr std::size_t middle = 8;
      return {
        &entries[(direction > north_west ? direction - 3 : direction) * size * m * m + middle],
        size};
    }

    /// For assembly, by the nodes of `stored`, and for the first four directions.
    Out
    entry(const Node &node, const unsigned int direction)
    {
      return {&entries[std::size_t(direction) * m * m * stored->size + stored->index(node)],
              stored->size};
    }

    const Lattice *lattice;
    const Lattice *stored;
    unsigned int   m;
    bool           varies;

  private:
    Node
    representative(const Node &node) const
    {
      const int n = lattice->n;
      if (node.i == n || node.j == n)
        return {node.i == n ? 3 : 0, node.j == n ? 3 : 0};
      if (node.i + node.j == n)
        return {2, 1};
      return {std::min(node.i, 1), std::min(node.j, 1)};
    }

    Vector entries;
  };

  /// The scalar mass matrix.
  Stencils
  mass_stencils(const DistributedTriangles &mesh, const Patch &patch, const Lattice &lattice);

  /// Whether the cell needs a stencil for each node.
  bool
  has_varying_stencils(const Terms                  &terms,
                       unsigned int                  region,
                       std::span<const unsigned int> boundaries,
                       bool                          curved);

  /// Assembles linear elements, with coefficients taken at the centres of the finest triangles.
  class Assembler
  {
  public:
    Assembler(const Patches &layout, const Terms &given, OperatorSummary &summary_)
      : patches(layout)
      , terms(given)
      , summary(summary_)
    {
    }

    /// For each of the lattices, coarsest first. The coarser ones are Galerkin products.
    std::vector<Stencils>
    assemble(const Patch &patch, std::span<const Lattice> lattices);

    /// The integral of the reaction and Robin terms over the last patch: a block.
    std::vector<double> absorption;

    /// The finest stencils of the last patch without its Robin terms, if it has any.
    std::optional<Stencils> without_robin;

  private:
    Stencils
    integrate(const Patch &patch, const Lattice &lattice, bool varies);

    void
    add_diffusion(unsigned int component, Stencils &stencils);

    void
    add_reaction(unsigned int region, unsigned int row, unsigned int column, Stencils &stencils);

    void
    add_robin_terms(const Patch &patch, unsigned int side, Stencils &stencils);

    const Patches      &patches;
    const Terms        &terms;
    OperatorSummary    &summary;
    Strips              strips;
    SampledTerm         diffusion;
    std::vector<double> values;
  };
} // namespace lobatto::internal::semistructured
