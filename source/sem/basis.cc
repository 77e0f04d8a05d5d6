// The nodes are symmetric, so the derivative turns even data into odd and odd into even. Working on
// the two halves takes half the multiplications.
#include <lobatto/grid/reference_points.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/sem/sem_solver.h>

#include "basis.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// For each row of the upper half: the factors of the even part, and then those of the odd.
    std::vector<double>
    fold_matrix(const Matrix &matrix)
    {
      const std::size_t   n = matrix.rows();
      std::vector<double> folded;
      for (std::size_t i = 0; i < (n + 1) / 2; ++i)
        {
          for (std::size_t j = 0; j < (n + 1) / 2; ++j)
            folded.push_back((matrix(i, j) + matrix(i, n - 1 - j)) / 2);
          for (std::size_t j = 0; j < n / 2; ++j)
            folded.push_back((matrix(i, j) - matrix(i, n - 1 - j)) / 2);
        }
      return folded;
    }

    template <std::size_t n, typename Pack>
    void
    contract_line(const double     *matrix,
                  const std::size_t stride,
                  const Pack       *in,
                  Pack             *out,
                  const bool        add)
    {
      constexpr std::size_t    n_odd  = n / 2;
      constexpr std::size_t    n_even = n - n_odd;
      std::array<Pack, n_even> even;
      std::array<Pack, n_odd>  odd;
#pragma GCC unroll 16
      for (std::size_t j = 0; j < n_odd; ++j)
        {
          even[j] = in[j * stride] + in[(n - 1 - j) * stride];
          odd[j]  = in[j * stride] - in[(n - 1 - j) * stride];
        }
      if constexpr (n_even > n_odd)
        even[n_odd] = in[n_odd * stride];

      const auto product = [](const double *row, const auto &part) {
        Pack sum = row[0] * part[0];
#pragma GCC unroll 16
        for (std::size_t j = 1; j < part.size(); ++j)
          sum += row[j] * part[j];
        return sum;
      };
      const auto store = [&](const std::size_t i, const Pack &value) {
        out[i * stride] = add ? out[i * stride] + value : value;
      };
      for (std::size_t i = 0; i < n_odd; ++i)
        {
          const Pack of_even = product(matrix + i * n, even);
          const Pack of_odd  = product(matrix + i * n + n_even, odd);
          store(i, of_odd + of_even);
          store(n - 1 - i, of_odd - of_even);
        }
      if constexpr (n_even > n_odd)
        store(n_odd, product(matrix + n_odd * n + n_even, odd));
    }

    template <std::size_t n>
    void
    contract(const double     *matrix,
             const std::size_t stride,
             const std::size_t size,
             const double     *in,
             double           *out,
             const bool        add)
    {
      simd::run([&](auto isa) {
        const auto *const from  = simd::packs(isa, in);
        auto *const       to    = simd::packs(isa, out);
        const double     *table = matrix;
        const bool        adds  = add;
        for (std::size_t block = 0, step = stride, end = size; block < end; block += n * step)
          for (std::size_t line = block; line < block + step; ++line)
            contract_line<n>(table, step, from + line, to + line, adds);
      });
    }

    /// By degree, from 1.
    constexpr auto contractions = []<std::size_t... k>(std::index_sequence<k...>)
    {
      return std::array{&contract<k + 2>...};
    }
    (std::make_index_sequence<SemSolver::max_degree>());
  } // namespace

  Basis::Basis(const unsigned int n_directions, const unsigned int polynomial_degree)
    : dimension(n_directions)
    , degree(polynomial_degree)
    , n(degree + 1)
    , strides{1, n, n * n}
    , rule(gauss_lobatto(n))
    , nodes(tensor_product(std::vector(dimension, rule)))
  {
    size = nodes.points.size();
    for (unsigned int q = 0; q < size; ++q)
      for (unsigned int face = 0; face < 2 * dimension; ++face)
        if (index(q)[face / 2] == face % 2 * degree)
          face_nodes[face].push_back(q);
    for (unsigned int face = 0; face < 2 * dimension; ++face)
      face_rules[face] = face_product(hypercube(dimension), face, rule);

    const Matrix matrix   = lagrange_derivatives(rule.points, rule.points);
    derivative            = fold_matrix(matrix);
    transposed_derivative = fold_matrix(matrix.transposed());
  }

  void
  Basis::differentiate(const unsigned int direction, const double *in, double *out) const
  {
    contractions.at(degree - 1)(derivative.data(), strides[direction], size, in, out, false);
  }

  void
  Basis::differentiate_transposed(const unsigned int direction,
                                  const double      *in,
                                  double            *out,
                                  const bool         add) const
  {
    contractions.at(degree -
                    1)(transposed_derivative.data(), strides[direction], size, in, out, add);
  }
} // namespace lobatto::internal::sem
