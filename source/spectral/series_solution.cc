#include <lobatto/base/parallel.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "series_solution.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    using Kind = Axis::Kind;

    using Degrees = std::array<unsigned int, 3>;

    /// They make a file of about 25 MB.
    constexpr double few_nodes = 5e5;

    /// On a cell the series is not quite a polynomial of the cell's degree.
    constexpr unsigned int extra_face_points = 4;

    unsigned int
    cell_degree(const Space &space)
    {
      return space.dimension() == 3 ? 12 : 16;
    }

    /// Along an axis, with that many nodes for each coefficient.
    int
    cell_count(const Space       &space,
               const unsigned int d,
               const Degrees     &degrees,
               const double       oversampling)
    {
      const Kind   kind    = space.axes()[d].kind;
      const double density = kind == Kind::radial ? 0.5 : kind == Kind::fourier ? 2 : 1;
      // Sectors stay narrow enough for Newton's method to find points in them.
      const int least = kind == Kind::fourier ? 8 : kind == Kind::polar ? 4 : 1;
      if (least == 1 && degrees[d] <= cell_degree(space))
        return 1;
      const double wanted = oversampling * density * degrees[d] / cell_degree(space);
      return std::max(least, static_cast<int>(std::ceil(wanted)));
    }

    double
    node_count(const Space &space, const Degrees &degrees, const double oversampling)
    {
      double count = std::pow(cell_degree(space) + 1, space.dimension());
      for (unsigned int d = 0; d < 3; ++d)
        count *= cell_count(space, d, degrees, oversampling);
      return count;
    }

    std::vector<double>
    make_breaks(const Axis &axis, const int n)
    {
      std::vector<double> breaks(n + 1, axis.upper);
      for (int i = 0; i < n; ++i)
        {
          const double sine = std::sin(std::numbers::pi / 2 * i / n);
          breaks[i]         = std::lerp(axis.lower,
                                axis.upper,
                                axis.kind == Kind::chebyshev ? sine * sine
                                        : axis.kind == Kind::radial  ? sine
                                                                     : 1. * i / n);
        }
      return breaks;
    }
  } // namespace

  SeriesSolution::Detail
  SeriesSolution::detail_of(const Space &space, const Decay &decay, MPI_Comm communicator)
  {
    const auto degrees_above = [&](const double fraction) {
      Degrees degrees{};
      for (unsigned int d = 0; d < 3; ++d)
        degrees[d] =
          static_cast<unsigned int>(parallel::max(decay.degree(d, fraction), communicator));
      return degrees;
    };
    const Degrees full = degrees_above(10 * noise);
    Detail        detail{full, full};
    for (const double fraction : {1e-11, 1e-9, 1e-7, 1e-6, 1e-5, 1e-4})
      if (node_count(space, detail.in_files, 1) > few_nodes)
        detail.in_files = degrees_above(fraction);
    return detail;
  }

  SeriesSolution::SeriesSolution(const Space  &own_space,
                                 Tensor        own_coefficients,
                                 const Detail &detail,
                                 MPI_Comm      own_communicator)
    : space(own_space)
    , coefficients(std::make_shared<Tensor>(std::move(own_coefficients)))
    , resolved(detail)
    , ranks(own_communicator)
  {
    make_cells(detail.full);
  }

  std::shared_ptr<const Solution>
  SeriesSolution::for_files() const
  {
    if (resolved.in_files == resolved.full)
      return nullptr;
    auto fewer           = std::make_shared<SeriesSolution>(*this);
    fewer->resolved.full = resolved.in_files;
    fewer->make_cells(resolved.in_files);
    return fewer;
  }

  std::optional<lobatto::internal::FluxBalance>
  SeriesSolution::flux_balance(const lobatto::internal::WeakForm &form, const double time) const
  {
    using lobatto::internal::BoundaryResiduals;
    if (!residuals || form.conditions.size() != space.n_sides())
      return {};
    BoundaryResiduals share =
      parallel::rank(ranks) == 0 ? *residuals : BoundaryResiduals{residuals->tests, residuals->box};
    share.face_rule = [](const unsigned int degree) { return gauss(degree + extra_face_points); };
    share.cells     = lobatto::internal::cells_with_boundary_faces(*this);
    for (BoundaryResiduals::Cell &cell : share.cells)
      std::iota(cell.ids.begin(), cell.ids.end(), 0);
    return balance_fluxes(form, *this, time, share);
  }

  void
  SeriesSolution::make_cells(const Degrees &degrees)
  {
    // A cell's nodes are equispaced, so it wants more of them than there are coefficients, as far
    // as files stay small.
    double oversampling = 2.5;
    while (oversampling > 1 && node_count(space, degrees, oversampling) > few_nodes)
      oversampling -= 0.25;

    std::size_t total = 1;
    for (unsigned int d = 0; d < 3; ++d)
      {
        breaks[d] = make_breaks(space.axes()[d], cell_count(space, d, degrees, oversampling));
        total *= breaks[d].size() - 1;
      }
    // (r, z, θ) is left-handed.
    if (space.shape() == Shape::cylinder)
      std::ranges::reverse(breaks[2]);
    first = total * parallel::rank(ranks) / parallel::size(ranks);
    end   = total * (parallel::rank(ranks) + 1) / parallel::size(ranks);
  }

  Extents
  SeriesSolution::place(const std::size_t index) const
  {
    const std::size_t n = breaks[0].size() - 1;
    const std::size_t m = breaks[1].size() - 1;
    return {(first + index) % n, (first + index) / n % m, (first + index) / (n * m)};
  }

  SolutionCell
  SeriesSolution::cell(const std::size_t index) const
  {
    SolutionCell result{
      hypercube(space.dimension()), cell_degree(space), space.shape() != Shape::box};
    result.outlined  = false;
    const Extents at = place(index);
    for (unsigned int side = 0; side < space.n_sides(); ++side)
      if (const unsigned int face = space.face_of(side);
          at[face / 2] == (face % 2 == 0 ? 0 : breaks[face / 2].size() - 2))
        result.boundaries[face] = side;
    return result;
  }
} // namespace lobatto::spectral::internal
