// To leading order, the LDG error along each direction of a cell is a Radau polynomial of degree
// p + 1 that vanishes on the donated face. The
// jump on the received face is then its amplitude. Where a cell receives no trace, and in general
// elements, the decay of the coefficients is continued by one degree instead.
#include <algorithm>
#include <numeric>

#include "system.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// From the squared coefficients of degrees p - 1 and p, those of degree p + 1.
    double
    extrapolate(const double before, const double last)
    {
      return last < before ? last * last / before : last;
    }

    /// The mean square of the next Legendre term along one direction of a tensor cell.
    double
    next_term(const std::vector<double> &coefficients, const unsigned int n, const unsigned int k)
    {
      // A term may vanish by symmetry; its neighbours then stand in for it.
      std::vector<double> squares(n);
      for (std::size_t i = 0; i < coefficients.size(); ++i)
        squares[i / power(n, k) % n] += coefficients[i] * coefficients[i];
      return extrapolate(
        n > 2 ? std::max(squares[n - 2], std::sqrt(squares[n - 3] * squares[n - 1])) : squares[0],
        squares[n - 1]);
    }

    /// Predicts the next term by total degree, in whose order a general element has its functions.
    double
    next_degree(const std::span<const double> coefficients,
                const unsigned int            n,
                const unsigned int            d)
    {
      const auto below = [d](const std::size_t m) {
        return d == 2 ? m * (m + 1) / 2 : m * (m + 1) * (m + 2) / 6;
      };
      const auto sum = [&](const std::size_t degree) {
        const auto terms = coefficients.subspan(below(degree), below(degree + 1) - below(degree));
        return std::inner_product(terms.begin(), terms.end(), terms.begin(), 0.);
      };
      return extrapolate(sum(n - 2), sum(n - 1));
    }

    double
    mean_square_jump(const LevelMesh           &mesh,
                     const std::vector<double> &u,
                     const unsigned int         k,
                     const double              *values,
                     const StridedRange         received)
    {
      const Interval            &line    = interval(mesh.n);
      const std::vector<double> &weights = line.product_weights[mesh.dimension() - 1];
      double                     sum     = 0;
      for (unsigned int q = 0; q < weights.size(); ++q)
        {
          double jump = values[received[q]];
          for (unsigned int j = 0; j < mesh.n; ++j)
            jump -= line.ends[0][j] * u[line_start(mesh.n, k, q) + j * power(mesh.n, k)];
          sum += weights[q] * jump * jump;
        }
      return sum;
    }
  } // namespace

  std::vector<double>
  System::estimate_errors(const std::span<const double> x)
  {
    const LevelMesh   &mesh  = fine.mesh;
    const unsigned int d     = mesh.dimension();
    const double       radau = (1. / (2 * mesh.n + 1) + 1. / (2 * mesh.n - 1)) / 4;
    const Box          unit{{}, {1, 1, d == 3 ? 1. : 0.}};
    const auto         to_legendre =
      BoxBasis{unit, mesh.n, BoxBasis::Kind::nodal}.restriction_to({unit, mesh.n});
    const CellGeometry    geometry = fine.parts->geometry(CellGeometry::Frame::forest);
    const ReferencePoints centre{{reference_cell(hypercube(d)).centre()}, {1}};
    MappedPoints          points;
    Contraction           contract;
    outer->publish(x.data());

    std::vector<double> errors(fine.parts->list.size());
    std::vector<double> u(layout->cell_size);
    const auto          density = [&](const std::uint32_t part) {
      return next_degree(
        x.subspan(layout->unknowns<double>(fine.parent_map.parents[part]).first), mesh.n, d);
    };
    for (std::uint32_t p = 0; p < errors.size(); ++p)
      {
        const std::uint32_t e = fine.parent_map.parents[p];
        if (fine.parts->list[p].cut)
          {
            errors[p] = e == none ? 0 : density(p);
            continue;
          }
        for (std::size_t i = 0; i < u.size(); ++i)
          u[i] = x[layout->unknowns<double>(e)[i]];
        for (unsigned int k = 0; k < d; ++k)
          if (mesh.elements[e].faces[2 * k] == FaceKind::interior)
            errors[p] +=
              radau * mean_square_jump(mesh,
                                       u,
                                       k,
                                       outer->face_values.values.data(),
                                       outer->face_values.input(layout->places[e], 2 * k));
          else
            {
              const auto coefficients = contract(factors_of(to_legendre), u);
              errors[p] += next_term({coefficients.begin(), coefficients.end()}, mesh.n, k);
            }
        points.reinit(geometry, p, 1, centre);
        errors[p] *= points.weights[0];
      }
    fine.to_parts(
      [&](const std::uint32_t remote_child, Buffer &buffer) { buffer.put(density(remote_child)); },
      [&](const std::uint32_t part, Buffer &buffer) { buffer.get(errors[part]); });
    for (std::size_t p = 0; p < errors.size(); ++p)
      if (const auto &cut = fine.parts->list[p].cut)
        errors[p] *= std::accumulate(
          cut->cell.volume.points.weights.begin(), cut->cell.volume.points.weights.end(), 0.);
    return errors;
  }
} // namespace lobatto::ldg::internal
