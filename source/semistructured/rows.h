// What the kernels are made of: expressions on rows of a lattice, a pack at a time. A row is the
// nodes (i, j), (i + 2, j), ..., which are contiguous, as are their neighbours in each direction.
#pragma once

#include "stencils.h"

namespace lobatto::internal::semistructured
{
  /// Each kernel is compiled for three kinds of stencils: constant and scalar, constant, and any.
  template <typename Set, bool variable, bool scalar>
  class Rows
  {
  public:
    using Pack = simd::Pack<double, Set>;

    static constexpr int  lanes  = simd::lanes<double>;
    static constexpr bool varies = variable;

    struct Row
    {
      const double *numbers;

      Pack
      operator[](const int k) const
      {
        return *simd::packs(Set(), numbers + k);
      }
    };

    struct Constant
    {
      double number;

      double
      operator[](const int /*k*/) const
      {
        return number;
      }
    };

    explicit Rows(const Stencils &given)
      : stencils(given)
      , lattice(*given.lattice)
    {
    }

    unsigned int
    m() const
    {
      return scalar ? 1 : stencils.m;
    }

    /// Where a component of the row that starts at a node is, within a patch's part of a vector.
    std::size_t
    offset(const Node &node, const unsigned int component) const
    {
      return component * lattice.size + lattice.index(node);
    }

    /// One entry of the blocks along a row, given the first of them.
    auto
    coefficient(const In block, const unsigned int row, const unsigned int column) const
    {
      if constexpr (variable)
        return Row{&block[row * m() + column]};
      else
        return Constant{block[row * m() + column]};
    }

    In
    stencil(const Node &node, const unsigned int direction) const
    {
      return variable ? stencils.at(node, direction) : stencils.inner(direction);
    }

    /// What component `column` of a neighbour adds to equation `row`, as a function of the place.
    auto
    term(const double      *u,
         const Node        &node,
         const unsigned int direction,
         const unsigned int row,
         const unsigned int column) const
    {
      return [a = coefficient(stencil(node, direction), row, column),
              x = Row{u + offset(node + neighbours[direction], column)}](const int k) {
        return a[k] * x[k];
      };
    }

    /// Gives the terms of the four neighbours off the line.
    auto
    off_line_terms(const double      *u,
                   const Node        &node,
                   const unsigned int row,
                   const unsigned int column) const
    {
      return [e  = term(u, node, east, row, column),
              se = term(u, node, south_east, row, column),
              w  = term(u, node, west, row, column),
              nw = term(u, node, north_west, row, column)](const int k) {
        return e(k) + se(k) + w(k) + nw(k);
      };
    }

    /// out[k] = expression(k) for k below `count`. What follows keeps its value.
    template <typename Expression>
    static void
    assign(double *out, const int count, const Expression &expression)
    {
      static constexpr std::array<double, std::size_t(2) *lanes> masks = {1, 1, 1, 1, 1, 1, 1, 1};
      int                                                        k     = 0;
      for (; k + lanes <= count; k += lanes)
        *simd::packs(Set(), out + k) = expression(k);
      if (k < count)
        {
          const Pack mask              = Row{masks.data()}[lanes - (count - k)];
          *simd::packs(Set(), out + k) = mask * expression(k) + (1. - mask) * Row{out}[k];
        }
    }

    /// Stores whole packs, into a buffer that has room for them.
    template <typename Expression>
    static void
    fill(double *out, const int count, const Expression &expression)
    {
      for (int k = 0; k < count; k += lanes)
        *simd::packs(Set(), out + k) = expression(k);
    }

    /// How many nodes of the row from this one on are inside the patch.
    int
    inner_count(const Node &node) const
    {
      return (lattice.n + 1 - node.i - node.j) / 2;
    }

    /// One component of f - A u on the inner nodes of a row, into a buffer. A null f is zero.
    void
    residual(const double      *u,
             const double      *f,
             const Node        &node,
             const unsigned int row,
             double            *out) const
    {
      const int     count = inner_count(node);
      const double *start = f != nullptr ? f + offset(node, row) : out;
      if (f == nullptr)
        fill(out, count, [](int) { return Pack{}; });
      for (unsigned int column = 0; column < m(); ++column, start = out)
        fill(out,
             count,
             [b   = Row{start},
              off = off_line_terms(u, node, row, column),
              c   = term(u, node, centre, row, column),
              n   = term(u, node, north, row, column),
              s   = term(u, node, south, row, column)](const int k) {
               return b[k] - (off(k) + c(k) + n(k) + s(k));
             });
    }

    const Stencils &stencils;
    const Lattice  &lattice;
  };

  /// Runs `kernel(rows)` with the best instructions.
  template <typename Kernel>
  void
  run_on_rows(const Stencils &stencils, const Kernel &kernel)
  {
    if (stencils.varies)
      simd::run([&](auto isa) { kernel(Rows<decltype(isa), true, false>(stencils)); });
    else if (stencils.m == 1)
      simd::run([&](auto isa) { kernel(Rows<decltype(isa), false, true>(stencils)); });
    else
      simd::run([&](auto isa) { kernel(Rows<decltype(isa), false, false>(stencils)); });
  }
} // namespace lobatto::internal::semistructured
