#include <algorithm>

#include "leaf.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// The interior comes row by row from the highest mode of the slow direction down, and the
    /// border likewise, so that most panels meet only the start of the border.
    unsigned int
    place_of(const unsigned int degree, const unsigned int fast, const unsigned int slow)
    {
      const unsigned int inner = degree - 1;
      if (slow < 2)
        return inner * inner + 2 * inner + slow * (degree + 1) + fast;
      return fast < 2 ? inner * inner + 2 * (degree - slow) + fast
                      : (degree - slow) * inner + fast - 2;
    }

    const std::vector<unsigned int> &
    all_places(const unsigned int degree, const bool transposed)
    {
      static std::mutex                                                         mutex;
      static std::map<std::pair<unsigned int, bool>, std::vector<unsigned int>> known;
      const std::scoped_lock                                                    lock(mutex);
      const auto [entry, is_new] = known.try_emplace({degree, transposed});
      for (unsigned int j = 0; j <= degree && is_new; ++j)
        for (unsigned int i = 0; i <= degree; ++i)
          entry->second.push_back(transposed ? place_of(degree, j, i) : place_of(degree, i, j));
      return entry->second;
    }

    /// Gaussian elimination with complete pivoting, stopped at the tolerance: the series is nearly
    /// the first matrix times the transpose of the second.
    std::pair<Matrix, Matrix>
    separate(Matrix series, const double tolerance)
    {
      const std::size_t m    = series.rows();
      const std::size_t n    = series.columns();
      std::size_t       rank = 0;
      Matrix            left(m, std::min(m, n));
      Matrix            right(n, std::min(m, n));
      for (; rank < left.columns(); ++rank)
        {
          const double *pivot = std::ranges::max_element(
            series.data(), series.data() + m * n, {}, [](const double v) { return std::abs(v); });
          if (std::abs(*pivot) <= (rank == 0 ? 0 : tolerance))
            break;
          const std::size_t index = pivot - series.data();
          std::ranges::copy(series.column(index / m), left.column(rank).begin());
          for (std::size_t j = 0; j < n; ++j)
            right(j, rank) = series(index % m, j) / *pivot;
          for (std::size_t j = 0; j < n; ++j)
            for (std::size_t i = 0; i < m; ++i)
              series(i, j) -= left(i, rank) * right(j, rank);
        }
      return {left.block(0, 0, m, rank), right.block(0, 0, n, rank)};
    }

    class Assembler : public LeafShape
    {
    public:
      explicit Assembler(const CellOperator &equation)
        : LeafShape(equation)
        , size(degree + 1)
      {
        std::size_t count = 1;
        for (const CellOperator::Term &term : equation.terms)
          count = std::max({count, term.series.rows(), term.series.columns()});
        const std::shared_ptr products = Basis::of_degree(degree).products(count);
        for (const CellOperator::Term &term : equation.terms)
          {
            const auto [left, right] = separate(term.series, term.noise);
            append(transposed ? slow : fast, (*products)[static_cast<int>(term.along_r)], left);
            append(transposed ? fast : slow, (*products)[static_cast<int>(term.along_s)], right);
          }
      }

      Front
      assemble(const unsigned int spare, simd::Vector<double> &storage) const
      {
        Front                front = make_front(spare, storage);
        const std::size_t    block = std::size_t(size) * size;
        simd::Vector<double> blocks(block * std::min(size, 2 * bandwidth + 2));
        // The two linear functions reach as far as a mode of degree one would.
        for (unsigned int trial = 0; trial < size; ++trial)
          {
            const unsigned int first = trial > bandwidth + 1 ? trial - bandwidth : 0;
            const unsigned int last =
              symmetric ? trial : std::min(degree, std::max(trial, 1U) + bandwidth);
            MatrixProduct{block,
                          last + 1 - first,
                          fast.size() / block,
                          {fast.data(), block},
                          {&slow[first + size * trial], block},
                          Transpose::yes}
              .assign_to({blocks.data(), block});
            for (unsigned int test = first; test <= last; ++test)
              scatter({&blocks[block * (test - first)], size}, test, trial, front);
          }
        return front;
      }

    private:
      /// Adds the matrices of one direction for some Legendre series.
      static void
      append(simd::Vector<double> &matrices, const Matrix &products, const Matrix &series)
      {
        const std::size_t start = matrices.size();
        matrices.resize(start + products.rows() * series.columns());
        MatrixProduct{
          products.rows(), series.columns(), series.rows(), view_of(products), view_of(series)}
          .assign_to({matrices.data() + start, products.rows()});
      }

      Front
      make_front(const unsigned int spare, simd::Vector<double> &storage) const
      {
        Front front{symmetric, (degree - 1) * (degree - 1), 4 * degree, spare};
        front.panels        = panels();
        front.has_even_rows = true;

        const std::size_t n    = front.n_interior;
        const std::size_t m    = front.n_border + spare;
        const std::size_t band = n * std::min(n, stride() + 1);

        clear(storage, band + m * (m + (symmetric ? n : 2 * n)));
        front.a = {storage.data(), stride()};
        front.d = {storage.data() + band, m};
        front.c = front.d.at(0, m);
        front.b = {front.c.data + m * n, n};
        return front;
      }

      /// The block of one row and one column of modes of the slow direction.
      void
      scatter(const View        &block,
              const unsigned int test,
              const unsigned int trial,
              const Front       &front) const
      {
        const unsigned int n   = front.n_interior;
        const auto         put = [&](const unsigned int row,
                             const unsigned int column,
                             const double      *from,
                             const unsigned int count) {
          if (column < n || (row < n && !symmetric) || row >= n)
            {
              double *to =
                column < n ? (row < n ? &front.a(row, column) : &front.c(row - n, column))
                                   : (row < n ? &front.b(row, column - n) : &front.d(row - n, column - n));
#pragma omp simd
              for (unsigned int i = 0; i < count; ++i)
                to[i] = from[i];
            }
          if (symmetric && column >= n)
            {
              const View mirror =
                row < n ? front.c.at(column - n, row) : front.d.at(column - n, row - n);
              for (unsigned int i = 0; i < count; ++i)
                mirror(0, i) = from[i];
            }
        };
        for (unsigned int j = 0; j < size; ++j)
          {
            const unsigned int column = place_of(degree, j, trial);
            put(place_of(degree, 0, test), column, &block(0, j), 2);
            put(place_of(degree, 2, test), column, &block(2, j), degree - 1);
          }
      }

      unsigned int size;

      /// The factors of each Kronecker product.
      simd::Vector<double> fast;
      simd::Vector<double> slow;
    };
  } // namespace

  LeafShape::LeafShape(const CellOperator &equation)
    : degree(equation.degree)
    , symmetric(equation.symmetric)
  {
    const auto width = [](const Product product, const std::size_t length) {
      return product_bandwidths[static_cast<int>(product)] + static_cast<unsigned int>(length) - 1;
    };
    std::array<unsigned int, 2> widths = {};
    for (const auto &[along_r, along_s, series, noise] : equation.terms)
      if (series.rows() > 0)
        widths = {std::max(widths[0], width(along_r, series.rows())),
                  std::max(widths[1], width(along_s, series.columns()))};
    transposed = widths[0] < widths[1];
    bandwidth  = std::min(widths[0], widths[1]);
  }

  std::vector<Panel>
  LeafShape::panels() const
  {
    // Advection couples each row of modes to the next but not to itself, so these go in pairs.
    const unsigned int inner = degree - 1;
    unsigned int       rows  = inner <= 6 ? 6 : (inner + 13) / inner;
    rows += symmetric ? 0 : rows % 2;
    std::vector<Panel> result;
    for (unsigned int row = 0; row < inner; row += rows)
      {
        const unsigned int end   = std::min(inner, row + rows);
        const unsigned int reach = end + bandwidth;
        result.push_back({row * inner,
                          end * inner,
                          std::min(reach, inner) * inner,
                          reach > inner ? 4 * degree : 2 * reach});
      }
    return result;
  }

  std::size_t
  LeafShape::stride() const
  {
    const std::size_t below = degree > 1 ? panels()[0].reach : 0;
    const std::size_t above =
      symmetric ? std::min<std::size_t>(below, std::max(degree, MatrixProduct::overhang)) : below;
    return std::min(std::size_t(degree - 1) * (degree - 1), below + above);
  }

  double
  LeafShape::factor_size() const
  {
    double count = 0;
    for (const auto &[begin, end, reach, border] : panels())
      count += double(end - begin) * ((symmetric ? 1 : 2) * (reach - end + border) + end - begin);
    return count;
  }

  double
  LeafShape::front_size() const
  {
    return std::pow(degree, 2) * (double(stride()) + (symmetric ? 4 : 8) * degree);
  }

  Leaf::Leaf(const CellOperator &equation, Arena &arena, simd::Vector<double> &workspace)
  {
    const Assembler assembler(equation);
    View            left;
    places = all_places(equation.degree, assembler.transposed);
    factor = Factor([&](const unsigned int spare) { return assembler.assemble(spare, workspace); },
                    0,
                    arena,
                    left);
    dirichlet_to_neumann = Matrix(factor.n_border, factor.n_border);
    for (unsigned int j = 0; j < factor.n_border; ++j)
      for (unsigned int i = 0; i < factor.n_border; ++i)
        dirichlet_to_neumann(i, j) = equation.symmetric && i < j ? left(j, i) : left(i, j);
  }
} // namespace lobatto::internal::hps
