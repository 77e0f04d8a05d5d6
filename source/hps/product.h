// Products of the small and thin matrices of an elimination. They are read in place, where BLAS
// would first copy them, which at these sizes costs as much as the arithmetic.
#pragma once

#include <lobatto/numerics/dense.h>

namespace lobatto::internal::hps
{
  /// Part of a matrix that is stored by columns.
  template <typename Number>
  struct ViewOf
  {
    Number     *data   = nullptr;
    std::size_t stride = 1;

    Number &
    operator()(const std::size_t i, const std::size_t j) const
    {
      return data[i + j * stride];
    }

    ViewOf
    at(const std::size_t i, const std::size_t j) const
    {
      return {data + i + j * stride, stride};
    }

    operator ViewOf<const Number>() const // NOLINT(google-explicit-constructor)
      requires(!std::is_const_v<Number>)
    {
      return {data, stride};
    }
  };

  using View      = ViewOf<double>;
  using ConstView = ViewOf<const double>;

  inline ConstView
  view_of(const Matrix &matrix)
  {
    return {matrix.data(), matrix.rows()};
  }

  /// left op(right), with that many rows and columns, and `inner` terms in each entry.
  struct MatrixProduct
  {
    /// How many diagonals above the main one subtract_from_lower() may change.
    static constexpr unsigned int overhang = 24;

    void
    assign_to(const View &target) const;

    void
    subtract_from(const View &target) const;

    /// For a square target of which only the lower triangle counts.
    void
    subtract_from_lower(const View &target) const;

    std::size_t rows    = 0;
    std::size_t columns = 0;
    std::size_t inner   = 0;
    ConstView   left;
    ConstView   right;
    Transpose   transpose = Transpose::no;
  };
} // namespace lobatto::internal::hps
