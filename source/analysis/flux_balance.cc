#include <lobatto/base/exchange.h>
#include <lobatto/grid/solution_sampling.h>

#include "face_fluxes.h"

namespace lobatto::internal
{
  namespace
  {
    /// What one cell or face contributes to one test function.
    struct Share
    {
      std::uint64_t id = 0;

      /// A periodic vertex is one unknown in several places, and each place has its own flux. These
      /// are the vertex, and the distance within which another is the same; zero if not needed.
      Point  position;
      double radius = 0;

      /// The share in R(v) + ∮ b·n u v.
      double residual = 0;

      /// The rest is as in FaceFlux, unless the part is `interior_face`.
      unsigned int part      = interior_face;
      bool         is_held   = false;
      double       flux      = 0;
      double       magnitude = 0;
      double       measure   = 0;
    };

    /// Makes the shares of this rank, sorted by the rank that sums each test function.
    class ShareCollector
    {
    public:
      ShareCollector(const WeakForm          &form,
                     const Solution          &solution,
                     const BoundaryResiduals &residuals_)
        : outgoing(parallel::size(solution.communicator()))
        , maps(solution)
        , residuals(residuals_)
        , needs_positions(residuals.tests == BoundaryResiduals::Tests::vertex_hats &&
                          std::ranges::count(form.conditions,
                                             BoundaryType::periodic,
                                             &BoundaryCondition::type) > 0)
      {
        // This is room for the residuals of the vertices, and for one face of each cell.
        for (std::vector<Share> &shares : outgoing)
          shares.reserve((solution.dimension() + 1) * residuals.cells.size() / outgoing.size());
        std::vector<std::pair<std::uint64_t, double>> unplaced = residuals.other_shares;
        for (const BoundaryResiduals::Cell &cell : residuals.cells)
          {
            visit(cell);
            for (unsigned int v = 0, n = residuals.n_tests(shape); v < n; ++v)
              if (cell.residuals[v] != 0)
                (needs_positions ? add(cell, v).residual
                                 : unplaced.emplace_back(cell.ids[v], 0).second) =
                  cell.residuals[v];
          }

        // A vertex has some twenty tetrahedra, whose residuals need only one share.
        std::ranges::sort(unplaced, {}, [](const auto &entry) { return entry.first; });
        for (std::size_t i = 0; i < unplaced.size(); ++i)
          {
            const auto [id, residual]  = unplaced[i];
            std::vector<Share> &shares = outgoing[id % outgoing.size()];
            if (i == 0 || id != unplaced[i - 1].first)
              shares.push_back({.id = id});
            shares.back().residual += residual;
          }
      }

      void
      add_face(const FaceFlux &face)
      {
        const BoundaryResiduals::Cell &cell = *std::ranges::lower_bound(
          residuals.cells, face.cell, {}, &BoundaryResiduals::Cell::index);
        visit(cell);
        for (unsigned int v = 0; v < residuals.n_tests(shape); ++v)
          if (residuals.tests == BoundaryResiduals::Tests::constants ||
              std::ranges::count(reference_cell(shape).faces[face.face], v) > 0)
            {
              Share &share = share_of_face(cell, v, face);
              share.residual += face.outflow[v];
              share.flux += face.flux[v];
              share.magnitude += std::abs(face.magnitude[v]);
              share.measure += face.measure[v];
            }
      }

      std::vector<std::vector<Share>> outgoing;

    private:
      void
      visit(const BoundaryResiduals::Cell &cell)
      {
        shape = maps.info(cell.index).shape;
        if (needs_positions)
          vertices = maps.vertices(cell.index);
      }

      Share &
      add(const BoundaryResiduals::Cell &cell, const unsigned int v)
      {
        constexpr double share_of_edge = 1e-3;
        return outgoing[cell.ids[v] % outgoing.size()].emplace_back(
          Share{cell.ids[v], vertices[v], share_of_edge * norm(vertices[1] - vertices[0])});
      }

      /// Faces that touch mostly come in turn, and then need only one share for each vertex.
      Share &
      share_of_face(const BoundaryResiduals::Cell &cell, const unsigned int v, const FaceFlux &face)
      {
        constexpr std::size_t n_recent = 4;
        std::vector<Share>   &shares   = outgoing[cell.ids[v] % outgoing.size()];
        for (Share &share : std::span(shares).last(std::min(n_recent, shares.size())))
          if (!needs_positions && share.id == cell.ids[v] && share.part == face.part &&
              share.is_held == face.is_held)
            return share;
        Share &share  = add(cell, v);
        share.part    = face.part;
        share.is_held = face.is_held;
        return share;
      }

      SolutionMaps             maps;
      const BoundaryResiduals &residuals;
      bool                     needs_positions;
      CellShape                shape = CellShape::triangle;
      std::array<Point, 8>     vertices;
    };

    /// The flux through each part, and the sum of the magnitudes of what makes it up.
    struct PartFluxes
    {
      explicit PartFluxes(const std::size_t n_parts)
        : net(n_parts)
        , gross(n_parts)
      {
      }

      /// Takes all the shares of one test function.
      void
      add_test_function(const std::span<const Share> shares)
      {
        double remainder = 0;
        double magnitude = 0;
        double measure   = 0;
        for (const Share &share : shares)
          {
            remainder += share.residual - share.flux;
            magnitude += share.magnitude;
            measure += share.measure;
          }

        // The gradient errs most where the flux is largest, so the correction goes there.
        of_function.clear();
        for (const Share &share : shares)
          if (share.part != interior_face)
            {
              double flux = share.flux;
              if (share.is_held && measure > 0)
                flux += remainder *
                        (magnitude > 0 ? share.magnitude / magnitude : share.measure / measure);
              if (!share.is_held)
                gross_natural += std::abs(flux);
              if (of_function.empty() || of_function.back().first != share.part)
                of_function.emplace_back(share.part, 0);
              of_function.back().second += flux;
            }
        for (const auto &[part, flux] : of_function)
          {
            net[part] += flux;
            gross[part] += std::abs(flux);
          }
      }

      std::vector<double> net;
      std::vector<double> gross;
      double              gross_natural = 0;

    private:
      std::vector<std::pair<unsigned int, double>> of_function;
    };

    PartFluxes
    sum_shares(std::vector<Share> shares, const std::size_t n_parts, MPI_Comm communicator)
    {
      std::ranges::sort(shares, {}, [](const Share &s) { return std::pair(s.id, s.part); });
      PartFluxes fluxes(n_parts);
      for (auto first = shares.begin(); first != shares.end();)
        {
          auto last =
            std::find_if(first, shares.end(), [&](const Share &s) { return s.id != first->id; });
          if (const Share place = *first; place.radius > 0)
            last = std::stable_partition(first, last, [&](const Share &s) {
              return norm(s.position - place.position) <= place.radius;
            });
          fluxes.add_test_function({first, last});
          first = last;
        }
      parallel::sum(fluxes.net, communicator);
      parallel::sum(fluxes.gross, communicator);
      fluxes.gross_natural = parallel::sum(fluxes.gross_natural, communicator);
      return fluxes;
    }

    /// Without sources, a solution that is constant on the boundary is constant everywhere. Its
    /// fluxes are then errors of the iteration, and their balance means nothing.
    bool
    is_at_rest(const BoundarySummary &faces, const PartFluxes &fluxes, MPI_Comm communicator)
    {
      constexpr double noise   = 1e-8;
      const double     least   = parallel::min(faces.least_value, communicator);
      const double     largest = parallel::max(faces.largest_value, communicator);
      const double     data    = parallel::sum(faces.gross_data, communicator);
      return largest - least <= noise * std::abs(largest) && fluxes.gross_natural <= noise * data;
    }
  } // namespace

  FluxBalance
  balance_fluxes(const WeakForm          &form,
                 const Solution          &solution,
                 const double             time,
                 const BoundaryResiduals &residuals)
  {
    LOBATTO_ASSERT(std::ranges::is_sorted(residuals.cells, {}, &BoundaryResiduals::Cell::index));
    MPI_Comm                        communicator = solution.communicator();
    BoundarySummary                 faces;
    VolumeTerm                      outflow;
    std::vector<std::vector<Share>> outgoing;
    parallel::collectively(communicator, [&] {
      ShareCollector collector(form, solution, residuals);
      faces    = integrate_faces(form, solution, time, residuals, [&](const FaceFlux &face) {
        collector.add_face(face);
        outflow.add(face.outflow);
      });
      outgoing = std::move(collector.outgoing);
    });
    PartFluxes          fluxes = sum_shares(parallel::all_to_all(std::move(outgoing), communicator),
                                   form.conditions.size(),
                                   communicator);
    std::vector<double> periodic = residuals.periodic_fluxes;
    parallel::sum(periodic, communicator);
    for (std::size_t part = 0; part < periodic.size(); ++part)
      {
        fluxes.net[part] += periodic[part];
        fluxes.gross[part] += std::abs(periodic[part]);
      }

    const double defect = std::reduce(fluxes.net.begin(), fluxes.net.end()) +
                          parallel::sum(residuals.source.net + residuals.history.net -
                                          residuals.reaction.net - outflow.net,
                                        communicator);
    std::array terms = {
      residuals.source.gross, residuals.history.gross, residuals.reaction.gross, outflow.gross};
    parallel::sum(terms, communicator);
    const double largest_in_volume = std::ranges::max(terms);
    const double largest           = std::max(largest_in_volume, std::ranges::max(fluxes.gross));
    if (largest == 0 || (largest_in_volume == 0 && is_at_rest(faces, fluxes, communicator)))
      return {fluxes.net, 0.};
    return {fluxes.net, std::abs(defect) / largest};
  }

  FluxBalance
  fluxes_from_gradient(const WeakForm                            &form,
                       const Solution                            &solution,
                       const double                               time,
                       const std::function<Rule1D(unsigned int)> &face_rule)
  {
    BoundaryResiduals none{.tests = BoundaryResiduals::Tests::constants, .face_rule = face_rule};
    FluxBalance       result{std::vector<double>(form.conditions.size())};
    parallel::collectively(solution.communicator(), [&] {
      none.cells = cells_with_boundary_faces(solution);
      integrate_faces(form, solution, time, none, [&](const FaceFlux &face) {
        result.by_part[face.part] += face.flux[0];
      });
    });
    parallel::sum(result.by_part, solution.communicator());
    return result;
  }

  std::vector<BoundaryResiduals::Cell>
  cells_with_boundary_faces(const Solution &solution)
  {
    std::vector<BoundaryResiduals::Cell> cells;
    for (std::size_t c = 0, n = solution.n_cells(); c < n; ++c)
      if (const SolutionCell cell = solution.cell(c);
          std::ranges::min(cell.boundaries) != interior_face ||
          (cell.cut != nullptr && !cell.cut->boundaries.empty()))
        cells.push_back({c});
    return cells;
  }
} // namespace lobatto::internal
