#include <lobatto/lfa/analysis.h>

#include <algorithm>
#include <functional>
#include <numbers>
#include <stdexcept>

#include "complex_matrix.h"

namespace lobatto::lfa
{
  using namespace internal::fourier;
  using std::numbers::pi;

  namespace
  {
    /// Harmonics differ by multiples of a twelfth of a turn: quarters from coarsening twice, and
    /// thirds from three colours.
    constexpr int full_turn = 12;

    Node
    wrap(const Node &shift)
    {
      return {shift.i % full_turn, shift.j % full_turn};
    }

    /// The node (i, j) has colour c where exp(i shift·(i, j)) = exp(2πi c/count).
    struct Colouring
    {
      int  count = 1;
      Node shift;
    };

    Colouring
    colouring_of(const Smoother smoother)
    {
      if (smoother == Smoother::zebra)
        return {2, {6, 0}};
      return smoother == Smoother::three_colour ? Colouring{3, {4, 8}} : Colouring();
    }

    /// The share of a neighbour's entry in the matrix that a sweep inverts.
    double
    implicit_share(const Cycle &cycle, Node to, const bool reversed)
    {
      if (to == Node() || (has_lines(cycle.smoother) && to.i == 0))
        return 1 / cycle.relaxation.value_or(default_relaxation(cycle.smoother));
      to = (reversed ? -1 : 1) * to;
      if (cycle.smoother == Smoother::gauss_seidel)
        return to.j < 0 || (to.j == 0 && to.i < 0) ? 1 : 0;
      return cycle.smoother == Smoother::line && to.i < 0 ? 1 : 0;
    }

    using Frequency = std::array<double, 2>;

    /// The operators of one grid, on the span of some harmonics.
    class Grid
    {
    public:
      Grid(Stencil entries, const std::vector<Node> &harmonics, const Cycle &given)
        : stencil(std::move(entries))
        , cycle(given)
        , m(static_cast<int>(stencil[0].rows()))
      {
        for (const Node &shift : harmonics)
          if (std::ranges::count(shifts, wrap(shift)) == 0)
            shifts.push_back(wrap(shift));
      }

      Grid
      coarser() const
      {
        std::vector<Node> doubled = shifts;
        for (Node &shift : doubled)
          shift = 2 * shift;
        return {coarsen(stencil), doubled, cycle};
      }

      /// Takes the harmonics of that frequency from here on.
      void
      tune(const Frequency &theta)
      {
        phases.resize(shifts.size());
        for (std::size_t h = 0; h < shifts.size(); ++h)
          {
            const Complex a = std::polar(1., theta[0] + 2 * pi * shifts[h].i / full_turn);
            const Complex b = std::polar(1., theta[1] + 2 * pi * shifts[h].j / full_turn);
            phases[h]       = {1, a, b, conj(a) * b, conj(a), conj(b), a * conj(b)};
          }
      }

      ComplexMatrix
      symbol() const
      {
        return symbol_with([](const Node &) { return 1.; });
      }

      /// The error operator of the sweeps before the coarse correction, or of those after it.
      ComplexMatrix
      pre_smoothing() const
      {
        return sweeps(cycle.pre_smoothing, cycle.symmetric);
      }

      ComplexMatrix
      post_smoothing() const
      {
        return sweeps(cycle.post_smoothing, false);
      }

      /// Linear interpolation, and its transpose as a map between the lattices.
      std::pair<ComplexMatrix, ComplexMatrix>
      transfers(const Grid &coarse) const
      {
        std::pair result = {ComplexMatrix(size(), coarse.size()),
                            ComplexMatrix(coarse.size(), size())};
        for (int h = 0; h < std::ssize(shifts); ++h)
          {
            const double hat   = 1 + (phases[h][1] + phases[h][2] + phases[h][3]).real();
            const int    alias = coarse.find(2 * shifts[h]);
            for (int r = 0; r < m; ++r)
              {
                result.first(h * m + r, alias * m + r)  = hat / 4;
                result.second(alias * m + r, h * m + r) = hat;
              }
          }
        return result;
      }

      ComplexMatrix
      high_frequencies() const
      {
        // Turned a little, so that π/2 is low and -π/2 is not.
        const auto is_low = [](const Complex &phase) {
          return phase.real() + 1e-9 * phase.imag() > 0;
        };
        ComplexMatrix result(size(), size());
        for (int k = 0; k < size(); ++k)
          result(k, k) = is_low(phases[k / m][1]) && is_low(phases[k / m][2]) ? 0 : 1;
        return result;
      }

    private:
      int
      size() const
      {
        return m * static_cast<int>(shifts.size());
      }

      int
      find(const Node &shift) const
      {
        return static_cast<int>(std::ranges::find(shifts, wrap(shift)) - shifts.begin());
      }

      ComplexMatrix
      symbol_with(const std::function<double(const Node &)> &share) const
      {
        ComplexMatrix result(size(), size());
        for (std::size_t d = 0; d < 7; ++d)
          {
            const double weight = share(neighbours[d]);
            for (int h = 0; h < std::ssize(shifts); ++h)
              for (int r = 0; r < m; ++r)
                for (int c = 0; c < m; ++c)
                  result(h * m + r, h * m + c) += weight * stencil[d](r, c) * phases[h][d];
          }
        return result;
      }

      /// Keeps the nodes of one colour.
      ComplexMatrix
      selection(const Colouring &colouring, const int colour) const
      {
        ComplexMatrix result(size(), size());
        for (int k = 0; k < colouring.count; ++k)
          {
            const Complex weight =
              std::polar(1. / colouring.count, -2 * pi * colour * k / colouring.count);
            for (int h = 0; h < std::ssize(shifts); ++h)
              for (int r = 0; r < m; ++r)
                result(find(shifts[h] + k * colouring.shift) * m + r, h * m + r) += weight;
          }
        return result;
      }

      ComplexMatrix
      sweeps(const unsigned int count, const bool reversed) const
      {
        ComplexMatrix result(size(), size(), 1);
        if (count == 0)
          return result;
        const Colouring     colouring = colouring_of(cycle.smoother);
        const ComplexMatrix update =
          solve(symbol_with([&](const Node &to) { return implicit_share(cycle, to, reversed); }),
                symbol());
        ComplexMatrix sweep = result;
        for (int c = 1; c <= colouring.count; ++c)
          sweep =
            complement(selection(colouring, reversed ? colouring.count + 1 - c : c) * update) *
            sweep;
        for (unsigned int step = 0; step < count; ++step)
          result = sweep * result;
        return result;
      }

      Stencil                             stencil;
      Cycle                               cycle;
      int                                 m;
      std::vector<Node>                   shifts;
      std::vector<std::array<Complex, 7>> phases;
    };

    /// The error operator of a cycle on the grids, the last of which is solved exactly.
    ComplexMatrix
    error_operator(const std::span<const Grid> grids, const CycleShape shape)
    {
      const Grid &fine                       = grids[0];
      const auto [prolongation, restriction] = fine.transfers(grids[1]);
      ComplexMatrix correction = solve(grids[1].symbol(), restriction * fine.symbol());
      if (grids.size() > 2)
        {
          const ComplexMatrix inner = error_operator(grids.subspan(1), shape);
          correction = complement(shape == CycleShape::v ? inner : inner * inner) * correction;
        }
      return fine.post_smoothing() * complement(prolongation * correction) * fine.pre_smoothing();
    }

    /// On a thin triangle the worst mode of a line smoother is almost constant along the lines: its
    /// frequency is about the root of the ratio of the couplings across and along them. These
    /// samples go from the even spacing down past that.
    std::vector<double>
    small_frequencies(const Stencil &turned, const double spacing)
    {
      double ratio = 1;
      for (std::size_t r = 0; r < turned[0].rows(); ++r)
        ratio = std::min(ratio, std::abs((turned[1](r, r) + turned[3](r, r)) / turned[2](r, r)));
      std::vector<double> result;
      for (double theta = std::numbers::sqrt2 * spacing;
           theta > std::max(std::sqrt(ratio) / 2, 1e-6);
           theta /= std::numbers::sqrt2)
        result.insert(result.end(), {theta, -theta});
      return result;
    }

    void
    require_valid(const Stencil &stencil, const Cycle &cycle)
    {
      for (const Matrix &block : stencil)
        if (block.rows() == 0 || block.rows() != stencil[0].rows() ||
            block.columns() != block.rows())
          throw std::invalid_argument("a stencil needs seven square blocks of one size");
      if (cycle.direction > 2)
        throw std::invalid_argument("the direction must be 0, 1 or 2");
    }

    /// The largest spectral radius of an operator on that many grids, over all frequencies.
    double
    largest_radius(const Stencil                                             &stencil,
                   const Cycle                                               &cycle,
                   const int                                                  n_grids,
                   const std::function<ComplexMatrix(std::span<const Grid>)> &error)
    {
      require_valid(stencil, cycle);
      const int         aliases   = 1 << (n_grids - 1);
      const Colouring   colouring = colouring_of(cycle.smoother);
      std::vector<Node> harmonics(std::size_t(aliases) * aliases * colouring.count);
      for (int k = 0; k < std::ssize(harmonics); ++k)
        harmonics[k] = full_turn / aliases * Node{k % aliases, k / aliases % aliases} +
                       k / (aliases * aliases) * colouring.shift;
      const Stencil turned = turn(stencil, cycle.direction);
      std::vector   grids  = {Grid(turned, harmonics, cycle)};
      while (std::ssize(grids) < n_grids)
        grids.push_back(grids.back().coarser());

      // Opposite frequencies have conjugate symbols, and with three colours a third of the low ones
      // has all others among its harmonics. Zero is left out, since A may be singular there.
      const int           count = 8 * ((std::max(static_cast<int>(cycle.frequencies), 1) + 7) / 8);
      const int           half  = count / (2 * aliases);
      const double        spacing = 2 * pi / count;
      std::vector<double> along_lines =
        has_lines(cycle.smoother) ? small_frequencies(turned, spacing) : std::vector<double>();
      for (int b = 1 - half; b <= half; ++b)
        along_lines.push_back(b * spacing);
      double radius = 0;
      for (int a = 0; a <= (colouring.count == 3 ? (half + 2) / 3 : half); ++a)
        for (const double theta : along_lines)
          if (a > 0 || theta > 0)
            {
              for (int g = 0; g < n_grids; ++g)
                grids[g].tune({(1 << g) * a * spacing, (1 << g) * theta});
              radius = spectral_radius(error(grids), radius);
            }
      return radius;
    }

    double
    multigrid_factor(const Stencil &stencil, const Cycle &cycle, const int n_grids)
    {
      return largest_radius(stencil, cycle, n_grids, [&](const std::span<const Grid> grids) {
        return error_operator(grids, cycle.shape);
      });
    }
  } // namespace

  std::vector<std::string>
  smoother_names()
  {
    return {"jacobi", "gauss_seidel", "three_colour", "line", "zebra"};
  }

  double
  default_relaxation(const Smoother smoother)
  {
    return smoother == Smoother::jacobi ? 0.8 : 1;
  }

  std::string
  name_of(const Cycle &cycle)
  {
    return "VWF"[static_cast<int>(cycle.shape)] + ("(" + std::to_string(cycle.pre_smoothing) + "," +
                                                   std::to_string(cycle.post_smoothing) + ")");
  }

  double
  smoothing_factor(const Stencil &stencil, const Cycle &cycle)
  {
    const double radius = largest_radius(stencil, cycle, 2, [](const std::span<const Grid> grids) {
      return grids[0].post_smoothing() * grids[0].high_frequencies() * grids[0].pre_smoothing();
    });
    return std::pow(radius, 1. / std::max(cycle.pre_smoothing + cycle.post_smoothing, 1U));
  }

  double
  two_grid_factor(const Stencil &stencil, const Cycle &cycle)
  {
    return multigrid_factor(stencil, cycle, 2);
  }

  double
  three_grid_factor(const Stencil &stencil, const Cycle &cycle)
  {
    return multigrid_factor(stencil, cycle, 3);
  }
} // namespace lobatto::lfa
