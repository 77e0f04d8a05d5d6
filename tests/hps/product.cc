#include <lobatto/solvers/conjugate_gradients.h>

#include <gtest/gtest.h>
#include <hps/product.h>

using namespace lobatto;
using namespace lobatto::internal::hps;

namespace
{
  Matrix
  random_matrix(const std::size_t rows, const std::size_t columns, const std::size_t seed)
  {
    Matrix matrix(rows, columns);
    for (std::size_t i = 0; i < rows * columns; ++i)
      matrix.data()[i] = seeded_random((seed << 20U) + i);
    return matrix;
  }

  /// The target lies within a larger matrix, whose rim must stay as it is.
  void
  check_product(const std::size_t m, const std::size_t n, const std::size_t k, const Transpose op)
  {
    const Matrix left   = random_matrix(m, k, 1);
    const Matrix right  = op == Transpose::no ? random_matrix(k, n, 2) : random_matrix(n, k, 2);
    const Matrix exact  = multiply(left, right, Transpose::no, op);
    const Matrix before = random_matrix(m + 2, n + 2, 3);
    std::array   after  = {before, before, before};

    const MatrixProduct product{m, n, k, view_of(left), view_of(right), op};
    product.assign_to({&after[0](1, 1), m + 2});
    product.subtract_from({&after[1](1, 1), m + 2});
    if (m == n)
      product.subtract_from_lower({&after[2](1, 1), m + 2});
    for (std::size_t j = 0; j < n + 2; ++j)
      for (std::size_t i = 0; i < m + 2; ++i)
        {
          const bool   inside     = i > 0 && i <= m && j > 0 && j <= n;
          const double difference = before(i, j) - (inside ? exact(i - 1, j - 1) : 0);
          ASSERT_NEAR(after[0](i, j), inside ? exact(i - 1, j - 1) : before(i, j), 1e-14);
          ASSERT_NEAR(after[1](i, j), difference, 1e-14);
          if (m == n && (i >= j || j > i + MatrixProduct::overhang))
            {
              ASSERT_NEAR(after[2](i, j), i >= j ? difference : before(i, j), 1e-14);
            }
        }
  }
} // namespace

TEST(MatrixProduct, AgreesWithBlasAtAwkwardSizes)
{
  for (const std::size_t m : {1, 7, 8, 9, 16, 23, 24, 25, 41, 121, 250})
    for (const std::size_t n : {std::size_t(1), std::size_t(4), std::size_t(13), m})
      for (const std::size_t k : {1, 15})
        for (const Transpose op : {Transpose::no, Transpose::yes})
          {
            SCOPED_TRACE(testing::Message() << m << " by " << n << " by " << k);
            check_product(m, n, k, op);
          }
}
