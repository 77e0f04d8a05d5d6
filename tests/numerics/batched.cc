#include <lobatto/numerics/batched.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace lobatto::batched
{
  namespace
  {
    std::mt19937 random(3);

    Matrix
    random_matrix(const std::size_t rows, const std::size_t columns)
    {
      Matrix result(rows, columns);
      std::generate_n(result.data(), rows * columns, [] {
        return std::uniform_real_distribution(-1., 1.)(random);
      });
      return result;
    }

    /// Symmetric positive definite, and zero left of the given columns.
    Matrix
    definite_matrix(const std::vector<unsigned int> &first)
    {
      Matrix result = random_matrix(first.size(), first.size());
      for (std::size_t i = 0; i < first.size(); ++i)
        {
          result(i, i) += 1. + static_cast<double>(first.size());
          for (std::size_t j = 0; j < i; ++j)
            result(i, j) = result(j, i) = j < first[i] ? 0 : result(i, j);
        }
      return result;
    }

    /// Sets one lane from a matrix, by rows.
    void
    set_lane(Array &array, const std::size_t lane, const Matrix &matrix)
    {
      array.resize(matrix.rows() * matrix.columns() * lanes);
      for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
          array[(i * matrix.columns() + j) * lanes + lane] = matrix(i, j);
    }

    void
    expect_lane(const Array      &array,
                const std::size_t lane,
                const Matrix     &matrix,
                const double      tolerance)
    {
      for (std::size_t i = 0; i < matrix.rows(); ++i)
        for (std::size_t j = 0; j < matrix.columns(); ++j)
          ASSERT_NEAR(array[(i * matrix.columns() + j) * lanes + lane], matrix(i, j), tolerance);
    }
  } // namespace

  TEST(Batched, MultipliesAsBlasDoesAtEverySize)
  {
    for (unsigned int trial = 0; trial < 100; ++trial)
      {
        const Matrix        a = random_matrix(1 + random() % 13, 1 + random() % 9);
        const std::size_t   n = 1 + random() % 14;
        std::vector<Matrix> b;
        Array               packs;
        Array               product(a.rows() * n * lanes);
        for (std::size_t lane = 0; lane < lanes; ++lane)
          set_lane(packs, lane, b.emplace_back(random_matrix(a.columns(), n)));
        multiply(a, packs.data(), n, product.data());
        for (std::size_t lane = 0; lane < lanes; ++lane)
          expect_lane(product, lane, lobatto::multiply(a, b[lane]), 1e-14);
      }
  }

  TEST(Batched, EliminationLeavesTheSchurComplement)
  {
    for (unsigned int trial = 0; trial < 60; ++trial)
      {
        const unsigned int              n_eliminated = random() % 15;
        const unsigned int              size         = n_eliminated + 1 + random() % 10;
        const std::vector<unsigned int> first(size);
        std::vector<Matrix>             solutions;
        Array                           matrices;
        Array                           vectors;
        for (std::size_t lane = 0; lane < lanes; ++lane)
          {
            const Matrix a = definite_matrix(first);
            set_lane(matrices, lane, a);
            set_lane(
              vectors, lane, lobatto::multiply(a, solutions.emplace_back(random_matrix(size, 1))));
          }
        const Profile profile(first, n_eliminated);
        Array         factor(profile.n_entries() * lanes);
        ASSERT_TRUE(eliminate(matrices.data(), size, n_eliminated));
        profile.extract(matrices.data(), factor.data());
        profile.forward(factor.data(), vectors.data());

        // The kept part of the solution satisfies the condensed equations, and gives the rest.
        for (std::size_t lane = 0; lane < lanes; ++lane)
          for (std::size_t i = n_eliminated; i < size; ++i)
            {
              double product = 0;
              for (std::size_t j = n_eliminated; j < size; ++j)
                product += matrices[(std::max(i, j) * size + std::min(i, j)) * lanes + lane] *
                           solutions[lane](j, 0);
              ASSERT_NEAR(
                std::exchange(vectors[i * lanes + lane], solutions[lane](i, 0)), product, 1e-12);
            }
        profile.backward(factor.data(), vectors.data());
        for (std::size_t lane = 0; lane < lanes; ++lane)
          expect_lane(vectors, lane, solutions[lane], 1e-13);
      }
  }

  TEST(Batched, SkylineSolveInvertsTheSymmetricProduct)
  {
    for (unsigned int trial = 0; trial < 40; ++trial)
      {
        std::vector<unsigned int> first(1 + random() % 20);
        for (unsigned int i = 0; i < first.size(); ++i)
          first[i] = random() % (i + 1);
        const std::size_t size = first.size();
        const Profile     profile(first, size);
        Array             packed(packed_size(size) * lanes);
        Array             skyline(profile.n_entries() * lanes);
        for (std::size_t lane = 0; lane < lanes; ++lane)
          {
            const Matrix a = definite_matrix(first);
            for (std::size_t i = 0; i < size; ++i)
              for (std::size_t j = 0; j <= i; ++j)
                {
                  packed[packed_index(i, j) * lanes + lane] = a(i, j);
                  if (j >= first[i])
                    skyline[profile.index(i, j) * lanes + lane] = a(i, j);
                }
          }
        std::vector<unsigned int> indices(size * lanes);
        std::iota(indices.begin(), indices.end(), 0);
        std::shuffle(indices.begin(), indices.end(), random);

        const Matrix x = random_matrix(indices.size(), 1);
        Array        product(indices.size(), 0.);
        Array        solution(indices.size(), 0.);
        add_products(size, 1, packed.data(), indices.data(), x.data(), product.data());
        ASSERT_TRUE(profile.factorise(skyline.data()));
        profile.add_solutions(1,
                              std::vector<float>(skyline.begin(), skyline.end()).data(),
                              indices.data(),
                              product.data(),
                              solution.data());
        for (std::size_t i = 0; i < indices.size(); ++i)
          ASSERT_NEAR(solution[i], x(i, 0), 1e-6);
      }
  }

  TEST(Batched, NoticesOneIndefiniteLane)
  {
    Array matrices;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      set_lane(matrices, lane, definite_matrix({0, 0, 0}));
    matrices[4 * lanes + 5] = -1;
    EXPECT_FALSE(eliminate(matrices.data(), 3, 3));
  }
} // namespace lobatto::batched
