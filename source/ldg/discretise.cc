#include <lobatto/base/parallel.h>
#include <lobatto/physics/solution_field.h>

#include <algorithm>

#include "discretise.h"
#include "robin_limit.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    Link
    to_link(const Forest &forest, const LevelMesh &mesh, const ForestFace &face)
    {
      const auto reflected = [&](const std::uint32_t cell, const unsigned int k) {
        return (mesh.background->reflections[mesh.elements[cell].id.octant.tree] >> k & 1U) != 0;
      };
      const bool first_is_high =
        (face.faces[0] % 2 == 1) != reflected(face.cells[0], face.faces[0] / 2);
      const unsigned int from   = first_is_high ? 0 : 1;
      const Octant       octant = mesh.background->reflect(mesh.elements[face.cells[0]].id.octant);
      Link               link{{.donor           = face.cells[from],
                               .receiver        = face.cells[1 - from],
                               .donor_direction = static_cast<std::uint8_t>(face.faces[from] / 2),
                               .receiver_direction = static_cast<std::uint8_t>(face.faces[1 - from] / 2),
                               .periodic = forest.boundary(octant, face.faces[0]) != interior_face,
                               .orientation = first_is_high ? face.orientation : face.orientation.inverse()}};
      for (unsigned int j = 0; j + 1 < mesh.dimension(); ++j)
        if (reflected(link.donor, tangent(link.donor_direction, j)) !=
            reflected(link.receiver,
                      tangent(link.receiver_direction, link.orientation.swapped ? 1 - j : j)))
          link.orientation.reversed[j] = !link.orientation.reversed[j];
      return link;
    }

    /// Whether the entries off the diagonal of a cell's single tensor are only rounding errors.
    bool
    is_diagonal(const SampledTerm &metric, const std::size_t slot, const unsigned int d)
    {
      constexpr double squared_rounding = 1e-27;
      const auto       entry = [&](const unsigned int k) { return metric.component(k)[slot]; };
      for (unsigned int k = 0; k < d; ++k)
        for (unsigned int l = 0; l < k; ++l)
          if (std::pow(entry(symmetric_index(d, k, l)), 2) > squared_rounding * entry(k) * entry(l))
            return false;
      return true;
    }

    bool
    has_nonzero(const std::span<const double> values)
    {
      return std::ranges::any_of(values, [](const double value) { return value != 0; });
    }

    void
    set_interior(const LevelMesh    &mesh,
                 const MappedPoints &points,
                 const CellTerms    &terms,
                 const std::size_t   slot,
                 Element            &cell)
    {
      const unsigned int d     = mesh.dimension();
      const std::size_t  size  = mesh.cell_size();
      const std::size_t  first = points.index(slot, 0);
      LOBATTO_ASSERT(points.n_points == size || !(terms.diffusion.varies || terms.metric.varies));

      // An affine cell with a constant or scalar diffusion has one tensor for all its points.
      ElementData pointwise;
      for (unsigned int k = 0; k < d; ++k)
        cell.diffusion[k] = terms.metric.at(k, slot, first);
      if (terms.metric.varies || !is_diagonal(terms.metric, slot, d))
        {
          pointwise.diffusion.resize(n_symmetric_entries(d) * size);
          for (unsigned int entry = 0; entry < n_symmetric_entries(d); ++entry)
            for (std::size_t q = 0; q < size; ++q)
              pointwise.diffusion[entry * size + q] = terms.metric_at(entry, slot, first + q);
        }
      else if (terms.metric_is_factored)
        pointwise.diffusion.assign(&terms.diffusion.values[first],
                                   &terms.diffusion.values[first] + size);

      cell.weakest   = HUGE_VAL;
      cell.strongest = 0;
      for (std::size_t q = 0; q < (terms.diffusion.varies ? size : 1); ++q)
        {
          const double strength = mean_eigenvalue(terms.diffusion, d, slot, first + q);
          cell.weakest          = std::min(cell.weakest, strength);
          cell.strongest        = std::max(cell.strongest, strength);
        }

      cell.reaction = terms.mass.is_zero() || terms.mass.varies ? 0 : terms.mass.values[slot];
      if (!terms.mass.is_zero() && terms.mass.varies)
        pointwise.reaction.assign(&terms.mass.values[first], &terms.mass.values[first] + size);
      cell.anchored = cell.reaction != 0 || has_nonzero(pointwise.reaction);
      mesh.set_coefficients(cell, std::move(pointwise));
    }

    /// @param sample_robin Gives the coefficient times the area element on one face.
    void
    set_faces(const LevelMesh                                            &mesh,
              const Options                                              &options,
              const std::array<BoundaryType, 6>                          &types,
              const std::function<void(unsigned int, std::span<double>)> &sample_robin,
              Element                                                    &cell)
    {
      const std::size_t   size = mesh.face_size();
      std::vector<double> robin;
      for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
        {
          cell.faces[face]   = FaceKind::natural;
          cell.penalty[face] = 0;
          if (types[face] == BoundaryType::periodic)
            {
              cell.faces[face] = FaceKind::interior;
              cell.penalty[face] =
                face % 2 == 0 ? options.interior_penalty * cell.diffusion[face / 2] : 0;
            }
          else if (types[face] == BoundaryType::dirichlet)
            {
              cell.faces[face]   = FaceKind::dirichlet;
              cell.penalty[face] = options.dirichlet_penalty * cell.diffusion[face / 2];
              cell.anchored      = true;
            }
          else if (types[face] == BoundaryType::robin)
            {
              robin.resize(2 * mesh.dimension() * size);
              const std::span on_face(&robin[face * size], size);
              sample_robin(face, on_face);
              for (double &coefficient : on_face)
                coefficient *= robin_scaling(coefficient, cell.diffusion[face / 2]);
            }
        }
      if (!has_nonzero(robin))
        return;
      for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
        if (cell.faces[face] != FaceKind::natural)
          std::fill_n(&robin[face * size], size, cell.penalty[face]);
      ElementData pointwise = cell.data ? *cell.data : ElementData();
      pointwise.penalty     = std::move(robin);
      cell.anchored         = true;
      mesh.set_coefficients(cell, std::move(pointwise));
    }
  } // namespace

  LevelMesh
  connect_cells(const Forest                     &forest,
                std::shared_ptr<const Background> background,
                const unsigned int                n)
  {
    LevelMesh mesh{.background = std::move(background), .n = n, .n_owned = forest.cells().size()};
    mesh.elements.reserve(mesh.n_owned + forest.ghosts().size());
    for (const Octant &octant : forest.cells())
      mesh.elements.push_back({{.id = {mesh.background->reflect(octant)}}});
    for (const auto &[octant, owner] : forest.ghosts())
      {
        mesh.elements.push_back({{.id = {mesh.background->reflect(octant)}}});
        mesh.owners.push_back(owner);
      }
    mesh.links.reserve(forest.faces().size());
    for (const ForestFace &face : forest.faces())
      mesh.links.push_back(to_link(forest, mesh, face));
    mesh.find_borders();
    return mesh;
  }

  void
  discretise_cells(const Forest                      &forest,
                   const WeakForm                    &form,
                   const Options                     &options,
                   const std::span<const CellPlace>   places,
                   const std::span<const std::size_t> chosen,
                   LevelMesh                         &mesh,
                   OperatorSummary                   *summary)
  {
    const CellGeometry    geometry(forest, *mesh.background, places);
    const GaussRules      rules(mesh.dimension(), mesh.n);
    const ReferencePoints centre{{reference_cell(hypercube(mesh.dimension())).centre()}};
    MappedPoints          points;
    MappedPoints          face_points;
    CellTerms             terms;

    std::size_t         current      = 0;
    const std::function sample_robin = [&](const unsigned int      face,
                                           const std::span<double> values) {
      face_points.reinit(geometry, current, 1, rules.faces[face], face);
      form.sample_robin_coefficient(
        face_points, geometry.boundary(places[current], face), values, summary);
      for (std::size_t q = 0; q < values.size(); ++q)
        values[q] *= face_points.weights[q] / rules.faces[face].weights[q];
    };
    geometry.for_each_run(chosen, mesh.cell_size(), [&](const std::span<const std::size_t> run) {
      // One point tells all about an affine cell with constant coefficients.
      const bool is_constant =
        has_constant_coefficients(form.equations[geometry.info(run[0]).region]);
      points.reinit(geometry, run, is_constant ? centre : rules.cell);
      if (is_constant && !points.affine)
        points.reinit(geometry, run, rules.cell);
      form.sample_operator(points, terms, summary);
      for (std::size_t slot = 0; slot < run.size(); ++slot)
        {
          current                           = run[slot];
          std::array<BoundaryType, 6> types = {};
          for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
            {
              const unsigned int part = geometry.boundary(places[current], face);
              types[face] =
                part == interior_face ? BoundaryType::periodic : form.conditions[part].type;
            }
          set_interior(mesh, points, terms, slot, mesh.elements[current]);
          set_faces(mesh, options, types, sample_robin, mesh.elements[current]);
        }
    });
  }

  void
  rediscretise(LevelMesh     &mesh,
               const Forest  &forest,
               const Problem &problem,
               const Options &options)
  {
    const simd::Vector<Element> inherited = mesh.elements;
    std::vector<CellPlace>      places;
    std::vector<std::size_t>    all;
    for (std::size_t e = 0; e < mesh.n_owned; ++e)
      {
        places.push_back({mesh.elements[e].id.octant});
        all.push_back(e);
      }
    fetch_fields(problem, CellGeometry(forest, *mesh.background, places));
    parallel::collectively(mesh.communicator(), [&] {
      discretise_cells(forest, WeakForm(problem), options, places, all, mesh, nullptr);
    });
    for (std::size_t e = 0; e < mesh.n_owned; ++e)
      {
        Element    &cell      = mesh.elements[e];
        ElementData pointwise = cell.data ? *cell.data : ElementData();
        for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
          if (cell.faces[face] != FaceKind::natural)
            {
              cell.penalty[face] = inherited[e].penalty[face];
              if (!pointwise.penalty.empty())
                std::fill_n(&pointwise.penalty[std::size_t(face) * mesh.face_size()],
                            mesh.face_size(),
                            cell.penalty[face]);
            }
        mesh.set_coefficients(cell, std::move(pointwise));
      }
    mesh.share(mesh.elements);
  }
} // namespace lobatto::ldg::internal
