#include <algorithm>
#include <cmath>

#include "front.h"

namespace lobatto::internal::hps
{
  namespace
  {
    /// Multipliers are ratios of coefficients of the solution, so this has no unit. Rounding error
    /// grows with its square; a lower limit defers more unknowns.
    constexpr double max_multiplier = 50;

    /// The workspace of a panel. With P its diagonal block, W the rest of its columns and Zᵀ of its
    /// rows: the multipliers W P⁻¹, then Z P⁻ᵀ unless that is the same, and then P⁻ᵀ.
    struct Layout
    {
      Layout(const Panel &panel, const bool symmetric)
        : width(panel.end - panel.begin)
        , band(panel.reach - panel.end)
        , height(band + panel.border)
        , stride(padded(height))
        , upper(symmetric ? 0 : stride * width)
        , inverse(upper + stride * width)
        , size(inverse + padded(width) * width)
      {
      }

      std::size_t width;
      std::size_t band;
      std::size_t height;
      std::size_t stride;
      std::size_t upper;
      std::size_t inverse;
      std::size_t size;
    };

    /// Gauss-Jordan elimination with column pivoting, several times faster than LAPACK at these
    /// sizes. A zero pivot is replaced by rounding error.
    void
    invert(const View &a, const std::size_t n)
    {
      thread_local std::vector<std::size_t> swaps;
      swaps.resize(n);
      std::size_t *pivots = swaps.data();
      const double tiny   = 1e-17 * largest_of(a.data, a.stride * n) + 1e-100;
      simd::run([&](auto isa) {
        const std::size_t packs = a.stride / lanes;
        for (std::size_t k = 0; k < n; ++k)
          {
            std::size_t pivot = k;
            for (std::size_t j = k + 1; j < n; ++j)
              pivot = std::abs(a(k, j)) > std::abs(a(k, pivot)) ? j : pivot;
            pivots[k]               = pivot;
            const double reciprocal = 1 / (a(k, pivot) == 0 ? tiny : a(k, pivot));
            auto        *column     = simd::packs(isa, &a(0, k));
            auto        *other      = simd::packs(isa, &a(0, pivot));
            for (std::size_t i = 0; i < packs; ++i)
              {
                const auto scaled = reciprocal * other[i];
                other[i]          = column[i];
                column[i]         = scaled;
              }
            for (std::size_t j = 0; j < n; ++j)
              if (const double factor = a(k, j); j != k)
                {
                  auto *target = simd::packs(isa, &a(0, j));
                  for (std::size_t i = 0; i < packs; ++i)
                    target[i] -= factor * column[i];
                  a(k, j) = -factor * reciprocal;
                }
            a(k, k) = reciprocal;
          }
      });
      for (std::size_t k = n; k-- > 0;)
        for (std::size_t j = 0; j < n && pivots[k] != k; ++j)
          std::swap(a(k, j), a(pivots[k], j));
    }

    /// The work on one panel.
    class Step
    {
    public:
      Step(Front &matrix, const Panel &unknowns)
        : front(matrix)
        , panel(unknowns)
        , layout(unknowns, matrix.symmetric)
      {
        thread_local simd::Vector<double> storage;
        storage.resize(std::max(storage.size(), layout.size + layout.inverse));
        lower   = {storage.data(), layout.stride};
        upper   = {lower.data + layout.upper, layout.stride};
        inverse = {lower.data + layout.inverse, padded(layout.width)};
        columns = {lower.data + layout.size, layout.stride};
        rows    = {columns.data + layout.upper, layout.stride};
      }

      /// Leaves the front as it is.
      void
      find_multipliers() const
      {
        gather();
        invert(inverse, layout.width);
        for (std::size_t j = 0; j < layout.width && front.symmetric; ++j)
          for (std::size_t i = 0; i < j; ++i)
            inverse(i, j) = inverse(j, i) = (inverse(i, j) + inverse(j, i)) / 2;
        const auto apply = [this](const View &from, const Transpose transpose, const View &to) {
          MatrixProduct{layout.stride, layout.width, layout.width, from, inverse, transpose}
            .assign_to(to);
        };
        apply(columns, Transpose::yes, lower);
        if (!front.symmetric)
          apply(rows, Transpose::no, upper);
      }

      /// The unknown of the panel with the largest multiplier, if that is too large.
      std::optional<unsigned int>
      resonant(const std::vector<unsigned int> &excluded) const
      {
        if (largest_of(lower.data, layout.inverse) <= max_multiplier)
          return {};
        std::optional<unsigned int> worst;
        double                      largest = max_multiplier;
        for (unsigned int j = 0; j < layout.width; ++j)
          if (const double size = std::max(largest_of(&lower(0, j), layout.height),
                                           largest_of(&upper(0, j), layout.height));
              size > largest && std::ranges::count(excluded, j) == 0)
            {
              largest = size;
              worst   = j;
            }
        return worst;
      }

      void
      defer(const unsigned int j) const
      {
        const unsigned int u = panel.begin + j;
        const unsigned int t = front.n_border++;
        const double sigma   = std::copysign(std::max({largest_of(&columns(0, j), layout.height),
                                                       largest_of(&rows(0, j), layout.height),
                                                       std::abs(front.a(u, u))}),
                                           front.a(u, u));
        --front.spare;
        front.a(u, u) += sigma;
        front.d(t, t) = sigma;
        front.c(t, u) = -sigma;
        if (!front.symmetric)
          front.b(u, t) = -sigma;
      }

      void
      update() const
      {
        // The rows and the columns of the band (0) or of the border (1).
        const auto block = [this](const std::size_t i, const std::size_t j) {
          return MatrixProduct{i == 0 ? layout.band : panel.border,
                               j == 0 ? layout.band : panel.border,
                               layout.width,
                               lower.at(i * layout.band, 0),
                               rows.at(j * layout.band, 0),
                               Transpose::yes};
        };
        const View band = front.a.at(panel.end, panel.end);
        block(1, 0).subtract_from(front.c.at(0, panel.end));
        if (front.symmetric)
          {
            block(0, 0).subtract_from_lower(band);
            block(1, 1).subtract_from_lower(front.d);
            return;
          }
        block(0, 0).subtract_from(band);
        block(0, 1).subtract_from(front.b.at(panel.end, 0));
        block(1, 1).subtract_from(front.d);
      }

      StoredPanel
      store(Arena &arena) const
      {
        return {panel, lower, upper, inverse, front.has_even_rows, arena};
      }

    private:
      void
      gather() const
      {
        const View block = front.a.at(panel.begin, panel.begin);
        for (std::size_t j = 0; j < layout.width; ++j)
          {
            for (std::size_t i = 0; i < layout.width; ++i)
              inverse(i, j) = front.symmetric && i > j ? block(i, j) : block(j, i);
            std::fill(&inverse(layout.width, j), &inverse(0, j + 1), 0.);
            std::copy_n(&block(layout.width, j), layout.band, &columns(0, j));
            std::copy_n(&front.c(0, panel.begin + j), panel.border, &columns(layout.band, j));
            std::fill(&columns(layout.height, j), &columns(0, j + 1), 0.);
          }
        for (std::size_t start = 0; start < layout.stride && !front.symmetric; start += lanes)
          {
            std::array<const double *, lanes> sources = {};
            for (std::size_t i = start; i < std::min(start + lanes, layout.height); ++i)
              sources[i - start] = i < layout.band ? &block(0, layout.width + i)
                                                   : &front.b(panel.begin, i - layout.band);
            for (std::size_t j = 0; j < layout.width; ++j)
              for (std::size_t i = 0; i < lanes; ++i)
                rows(start + i, j) = sources[i] != nullptr ? sources[i][j] : 0;
          }
      }

      Front &front;
      Panel  panel;
      Layout layout;
      View   lower;
      View   upper;
      View   inverse;

      /// W and Z.
      View columns;
      View rows;
    };
  } // namespace

  void
  clear(simd::Vector<double> &workspace, const std::size_t count)
  {
    // The old block goes before the new one comes.
    if (count > workspace.capacity())
      workspace = simd::Vector<double>();
    workspace.resize(count);
    std::ranges::fill(workspace, 0.);
  }

  Factor::Factor(const std::function<Front(unsigned int)> &assemble,
                 unsigned int                              spare,
                 Arena                                    &arena,
                 View                                     &operator_left)
  {
    for (;; spare = 4 * spare + 4)
      if (Front front = assemble(spare); eliminate(front, arena))
        {
          operator_left = front.d;
          return;
        }
  }

  bool
  Factor::eliminate(Front &front, Arena &arena)
  {
    n_interior = front.n_interior;
    n_deferred = 0;
    panels.clear();
    panels.reserve(front.panels.size());
    for (Panel panel : front.panels)
      for (std::vector<unsigned int> deferred;; ++n_deferred)
        {
          panel.border = n_deferred > 0 ? front.n_border : panel.border;
          const Step step(front, panel);
          step.find_multipliers();
          const std::optional<unsigned int> resonant = step.resonant(deferred);
          if (!resonant)
            {
              step.update();
              panels.push_back(step.store(arena));
              break;
            }
          if (front.spare == 0)
            return false;
          step.defer(deferred.emplace_back(*resonant));
        }
    n_border = front.n_border;
    return true;
  }

  void
  Factor::forward(double *x, const std::size_t first) const
  {
    for (const StoredPanel &panel : panels)
      if (panel.end() > first)
        panel.forward(x, x + n_interior);
  }

  void
  Factor::backward(double *x) const
  {
    for (std::size_t k = panels.size(); k-- > 0;)
      panels[k].backward(x, x + n_interior);
  }
} // namespace lobatto::internal::hps
