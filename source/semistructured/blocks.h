// The m values of a node, and the m by m blocks that couple them, wherever they are stored.
#pragma once

#include <lobatto/numerics/dense.h>

#include <array>
#include <cmath>
#include <utility>

namespace lobatto::internal::semistructured
{
  constexpr unsigned int max_components = 8;

  /// A bit for each component.
  using ComponentSet = unsigned int;

  constexpr bool
  holds(const ComponentSet set, const unsigned int component)
  {
    return (set >> component & 1U) != 0;
  }

  /// Evenly spaced numbers. Blocks are stored row by row.
  template <typename Number>
  struct Strided
  {
    Number     *data   = nullptr;
    std::size_t stride = 1;

    Number &
    operator[](const std::size_t k) const
    {
      return data[k * stride];
    }

    operator Strided<const Number>() const
    {
      return {data, stride};
    }
  };

  using In  = Strided<const double>;
  using Out = Strided<double>;

  /// Room for one block, or for the values of one node.
  class Scratch
  {
  public:
    explicit Scratch(const unsigned int n_zeros)
    {
      numbers[0] = 0;
      for (unsigned int k = 1; k < n_zeros; ++k)
        numbers[k] = 0;
    }

    double &
    operator[](const std::size_t k)
    {
      return numbers[k];
    }

    operator Out()
    {
      return {numbers.data()};
    }

    operator In() const
    {
      return {numbers.data()};
    }

  private:
    std::array<double, std::size_t(max_components) * max_components> numbers;
  };

  /// y += factor x, for n numbers.
  inline void
  add(const unsigned int n, const Out y, const double factor, const In x)
  {
    y[0] += factor * x[0];
    for (unsigned int k = 1; k < n; ++k)
      y[k] += factor * x[k];
  }

  inline void
  copy(const unsigned int n, const Out y, const In x)
  {
    y[0] = x[0];
    for (unsigned int k = 1; k < n; ++k)
      y[k] = x[k];
  }

  /// y += factor A x, or the same with Aᵀ.
  inline void
  add_product(const unsigned int m,
              const Out          y,
              const double       factor,
              const In           a,
              const In           x,
              const Transpose    transpose = Transpose::no)
  {
    if (m == 1)
      y[0] += factor * a[0] * x[0];
    else
      for (unsigned int r = 0; r < m; ++r)
        for (unsigned int c = 0; c < m; ++c)
          y[r] += factor * a[transpose == Transpose::no ? r * m + c : c * m + r] * x[c];
  }

  /// C += factor A B, or the same with Aᵀ.
  inline void
  add_block_product(const unsigned int m,
                    const Out          c,
                    const double       factor,
                    const In           a,
                    const In           b,
                    const Transpose    transpose = Transpose::no)
  {
    for (unsigned int k = 0; k < m; ++k)
      add_product(m, {&c[k], m * c.stride}, factor, a, {&b[k], m * b.stride}, transpose);
  }

  inline void
  add_transposed(const unsigned int m, const Out y, const In x)
  {
    for (unsigned int r = 0; r < m; ++r)
      add(m, {&y[std::size_t(r) * m], y.stride}, 1, {&x[r], m * x.stride});
  }

  /// Inverts a symmetric block in place, with zeros for the rows and columns of fixed components.
  /// False unless the rest is positive definite.
  inline bool
  invert(const unsigned int m, const Out a, const ComponentSet fixed = 0)
  {
    for (unsigned int k = 0; k < m; ++k)
      {
        if (!holds(fixed, k) && !(a[k * m + k] > 0))
          return false;
        const double inverse = holds(fixed, k) ? 0 : 1 / a[k * m + k];
        a[k * m + k]         = 1;
        for (unsigned int c = 0; c < m; ++c)
          a[k * m + c] *= inverse;
        for (unsigned int r = 0; r < m; ++r)
          if (r != k)
            {
              const double factor = std::exchange(a[r * m + k], 0);
              add(
                m, {&a[std::size_t(r) * m], a.stride}, -factor, {&a[std::size_t(k) * m], a.stride});
            }
      }
    return true;
  }
} // namespace lobatto::internal::semistructured
