#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "adi.h"
#include "diagonalization.h"

namespace lobatto::spectral
{
  namespace
  {
    void
    require_size(const Pencil &pencil, const std::size_t size)
    {
      if (size == 0 || pencil.mass.size() != size || pencil.stiffness.size() != size)
        throw std::invalid_argument("the right-hand side does not have the size of the pencils");
    }

    internal::Block
    block_of(const Pencil &first, const Pencil &second, const Matrix &f)
    {
      require_size(first, f.rows());
      require_size(second, f.columns());
      internal::Block block({f.rows(), f.columns(), 1});
      block.read(f);
      return block;
    }

    /// The columns that one side contributes: z₁ = (K + q₁M)⁻¹ f, and then
    /// z_{j+1} = (K + q_{j+1} M)⁻¹ (K - p_j M) z_j.
    class FactorRecurrence
    {
    public:
      FactorRecurrence(const Pencil &own_pencil, Matrix start)
        : pencil(own_pencil)
        , next(std::move(start))
      {
      }

      /// Writes the columns of step j. Returns the size of what the next step starts from.
      double
      step(const double own, const double other, const std::size_t j, Matrix &factor)
      {
        const SymmetricBand factors =
          internal::factorise(pencil.stiffness.plus(other, pencil.mass));
        const SymmetricBand product = pencil.stiffness.plus(-own, pencil.mass);
        double              largest = 0;
        for (std::size_t r = 0; r < next.columns(); ++r)
          {
            const std::span<double> column = factor.column(j * next.columns() + r);
            std::ranges::copy(next.column(r), column.begin());
            internal::substitute(factors, column);
            internal::multiply(product, column, next.column(r));
            for (const double value : next.column(r))
              largest = std::max(largest, std::abs(value));
          }
        return largest;
      }

      void
      scale(const double factor)
      {
        for (double &value : std::span(next.data(), next.rows() * next.columns()))
          value *= factor;
      }

    private:
      const Pencil &pencil;
      Matrix        next;
    };
  } // namespace

  Matrix
  solve_by_adi(const Pencil &first, const Pencil &second, const Matrix &f, const double tolerance)
  {
    internal::Block load = block_of(first, second, f);
    internal::Block x(load.extents);
    internal::CyclicAdi(first, second, tolerance).solve(load, x);
    Matrix result(f.rows(), f.columns());
    x.write(result);
    return result;
  }

  Matrix
  solve_by_diagonalization(const Pencil &first, const Pencil &second, const Matrix &f)
  {
    internal::Block x = block_of(first, second, f);
    internal::solve_diagonalized(internal::Eigenbasis(first), second, x);
    Matrix result(f.rows(), f.columns());
    x.write(result);
    return result;
  }

  LowRank
  solve_by_factored_adi(const Pencil  &first,
                        const Pencil  &second,
                        const LowRank &f,
                        const double   tolerance)
  {
    require_size(first, f.left.rows());
    require_size(second, f.right.rows());
    const std::size_t rank = f.left.columns();
    if (f.right.columns() != rank)
      throw std::invalid_argument("the factors of the right-hand side differ in rank");

    // Here the first shift is applied last, so the order is the reverse of solve_by_adi()'s.
    std::vector<Shift> shifts = zolotarev_shifts(spectrum(first), spectrum(second), tolerance);
    std::ranges::reverse(shifts);

    const internal::FlushToZero flush;
    LowRank          x{{first.size(), rank * shifts.size()}, {second.size(), rank * shifts.size()}};
    FactorRecurrence left(first, f.left);
    FactorRecurrence right(second, f.right);
    for (std::size_t j = 0; j < shifts.size(); ++j)
      {
        const auto [p, q]       = shifts[j];
        const double left_size  = left.step(p, q, j, x.left);
        const double right_size = right.step(q, p, j, x.right);
        for (double &value :
             std::span(x.left.data() + j * rank * first.size(), rank * first.size()))
          value *= p + q;
        // Between unequal spectra, one side grows as the other shrinks.
        if (left_size > 0 && right_size > 0)
          {
            left.scale(std::sqrt(right_size / left_size));
            right.scale(std::sqrt(left_size / right_size));
          }
      }
    return x;
  }
} // namespace lobatto::spectral
