#include <lobatto/base/parallel.h>
#include <lobatto/problem/coefficients.h>

#include <algorithm>

#include "discretise.h"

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

    /// The entries of |det J| J⁻¹ A J⁻ᵀ, for the n_fields entries `a[i * stride]` of A.
    std::array<double, 6>
    pull_back(const Jacobian    &jacobian,
              const unsigned int d,
              const double      *a,
              const std::size_t  n_fields,
              const std::size_t  stride)
    {
      std::array<Point, 3> rows;
      for (unsigned int k = 0; k < d; ++k)
        rows[k] = cross(jacobian.columns[(k + 1) % 3], jacobian.columns[(k + 2) % 3]);
      const double          scale  = 1 / std::abs(dot(jacobian.columns[0], rows[0]));
      std::array<double, 6> tensor = {};
      for (unsigned int k = 0; k < d; ++k)
        {
          Point flux = n_fields == 1 ? a[0] * rows[k] : Point();
          for (unsigned int i = 0; i < n_fields && n_fields > 1; ++i)
            flux[i / d] += a[i * stride] * rows[k][i % d];
          for (unsigned int l = 0; l <= k; ++l)
            tensor[symmetric_index(d, k, l)] = scale * dot(flux, rows[l]);
        }
      return tensor;
    }

    bool
    is_diagonal(const std::array<double, 6> &tensor, const unsigned int d)
    {
      for (unsigned int k = 0; k < d; ++k)
        for (unsigned int l = 0; l < k; ++l)
          if (std::pow(tensor[symmetric_index(d, k, l)], 2) > 1e-27 * tensor[k] * tensor[l])
            return false;
      return true;
    }

    bool
    has_nonzero(const std::span<const double> values)
    {
      return std::ranges::any_of(values, [](const double value) { return value != 0; });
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

  Discretiser::Discretiser(const Forest    &forest,
                           const Problem   &problem,
                           const Options   &its_options,
                           const LevelMesh &its_mesh)
    : mesh(its_mesh)
    , options(its_options)
    , geometry(forest, *mesh.background, mesh.n)
    , equations(problem.equations())
    , conditions(problem.conditions())
  {
  }

  Discretiser::Values
  Discretiser::evaluate(const Equation &equation, const Coordinates &points) const
  {
    Values values{.n_fields = equation.diffusion.size(),
                  .constant = std::ranges::all_of(equation.diffusion, [](const Field &field) {
                    return field.constant().has_value();
                  })};
    values.diffusion.resize(values.n_fields * (values.constant ? 1 : points.size()));
    evaluate_diffusion(equation, mesh.dimension(), points.at(0), values.diffusion);
    const std::optional<double> reaction = equation.reaction.constant();
    values.reaction = reaction ? std::vector{*reaction} : points.values_of(equation.reaction);
    return values;
  }

  void
  Discretiser::run(const std::span<const CellPlace> places, const std::span<Element *const> cells)
  {
    const bool all_constant = std::ranges::all_of(equations, [](const Equation &equation) {
      return equation.reaction.constant() &&
             std::ranges::all_of(equation.diffusion,
                                 [](const Field &a) { return a.constant().has_value(); });
    });
    const auto discretise =
      [&](const std::size_t first, const std::size_t last, const Coordinates &points) {
        const Values values = evaluate(equations[geometry.region(places[first])], points);
        for (std::size_t c = first; c < last; ++c)
          {
            set_interior(*cells[c], places[c], values, (c - first) * mesh.cell_size());
            set_faces(*cells[c], places[c]);
          }
      };
    if (!all_constant)
      return geometry.for_each_run(places, discretise);
    for (std::size_t first = 0, last = 0; first < places.size(); first = last)
      {
        while (last < places.size() &&
               geometry.region(places[last]) == geometry.region(places[first]))
          ++last;
        Coordinates points;
        geometry.add_points(places[first], points);
        discretise(first, last, points);
      }
  }

  void
  Discretiser::set_interior(Element          &cell,
                            const CellPlace  &place,
                            const Values     &values,
                            const std::size_t first_point)
  {
    const unsigned int              d         = mesh.dimension();
    const std::size_t               size      = mesh.cell_size();
    const std::span<const Jacobian> jacobians = geometry.jacobians(place);
    const bool                      affine    = jacobians.size() == 1;
    const std::size_t               stride    = values.diffusion.size() / values.n_fields;
    const double *const diffusion = &values.diffusion[values.constant ? 0 : first_point];
    const std::size_t   step      = values.constant ? 0 : 1;

    // An affine cell with a constant or scalar diffusion has one tensor for all its points.
    Details               pointwise;
    const double          unit   = 1;
    const bool            scalar = values.n_fields == 1 && !values.constant;
    std::array<double, 6> tensor =
      pull_back(jacobians[0], d, scalar ? &unit : diffusion, values.n_fields, stride);
    std::copy_n(tensor.begin(), d, cell.diffusion.begin());
    if (!affine || !(scalar || values.constant) || !is_diagonal(tensor, d))
      {
        pointwise.diffusion.resize(n_symmetric_entries(d) * size);
        for (std::size_t q = 0; q < size; ++q)
          {
            tensor = pull_back(
              jacobians[affine ? 0 : q], d, diffusion + q * step, values.n_fields, stride);
            for (unsigned int entry = 0; entry < n_symmetric_entries(d); ++entry)
              pointwise.diffusion[entry * size + q] = tensor[entry];
          }
      }
    else if (scalar)
      pointwise.diffusion.assign(diffusion, diffusion + size);

    cell.weakest   = HUGE_VAL;
    cell.strongest = 0;
    for (std::size_t q = 0; q < (values.constant ? 1 : size); ++q)
      {
        double strength = diffusion[q];
        for (unsigned int k = 1; k < d && values.n_fields > 1; ++k)
          strength += diffusion[k * (d + 1) * stride + q];
        strength /= values.n_fields > 1 ? d : 1;
        cell.weakest   = std::min(cell.weakest, strength);
        cell.strongest = std::max(cell.strongest, strength);
      }

    const bool uniform = values.reaction.size() == 1;
    cell.reaction      = uniform ? values.reaction[0] * std::abs(jacobians[0].determinant()) : 0;
    if (!uniform || (!affine && cell.reaction != 0))
      for (std::size_t q = 0; q < size; ++q)
        pointwise.reaction.push_back(values.reaction[uniform ? 0 : first_point + q] *
                                     std::abs(jacobians[affine ? 0 : q].determinant()));
    cell.anchored = cell.reaction != 0 || has_nonzero(pointwise.reaction);
    mesh.set_coefficients(cell, std::move(pointwise));
  }

  void
  Discretiser::set_faces(Element &cell, const CellPlace &place)
  {
    std::vector<double> robin;
    for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
      {
        const unsigned int part = geometry.boundary(place, face);
        const BoundaryType type =
          part == interior_face ? BoundaryType::periodic : conditions[part].type;
        cell.faces[face]   = FaceKind::natural;
        cell.penalty[face] = 0;
        if (type == BoundaryType::periodic)
          {
            cell.faces[face] = FaceKind::interior;
            cell.penalty[face] =
              face % 2 == 0 ? options.interior_penalty * cell.diffusion[face / 2] : 0;
          }
        else if (type == BoundaryType::dirichlet)
          {
            cell.faces[face]   = FaceKind::dirichlet;
            cell.penalty[face] = options.dirichlet_penalty * cell.diffusion[face / 2];
            cell.anchored      = true;
          }
        else if (type == BoundaryType::robin)
          {
            Coordinates         points;
            std::vector<double> areas;
            geometry.face_points(place, face, points, areas);
            robin.resize(2 * mesh.dimension() * areas.size());
            std::ranges::transform(points.values_of(conditions[part].coefficient),
                                   areas,
                                   &robin[face * areas.size()],
                                   std::multiplies());
          }
      }
    if (!has_nonzero(robin))
      return;
    for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
      if (cell.faces[face] != FaceKind::natural)
        std::fill_n(
          &robin[std::size_t(face) * mesh.face_size()], mesh.face_size(), cell.penalty[face]);
    Details pointwise = cell.details ? *cell.details : Details();
    pointwise.penalty = std::move(robin);
    cell.anchored     = true;
    mesh.set_coefficients(cell, std::move(pointwise));
  }

  void
  rediscretise(LevelMesh     &mesh,
               const Forest  &forest,
               const Problem &problem,
               const Options &options)
  {
    const simd::Vector<Element> inherited = mesh.elements;
    std::vector<CellPlace>      places;
    std::vector<Element *>      cells;
    for (std::size_t e = 0; e < mesh.n_owned; ++e)
      {
        places.push_back({mesh.elements[e].id.octant});
        cells.push_back(&mesh.elements[e]);
      }
    parallel::collectively(mesh.communicator(),
                           [&] { Discretiser(forest, problem, options, mesh).run(places, cells); });
    for (std::size_t e = 0; e < mesh.n_owned; ++e)
      {
        Element &cell      = mesh.elements[e];
        Details  pointwise = cell.details ? *cell.details : Details();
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
