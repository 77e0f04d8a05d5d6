#include <algorithm>
#include <numeric>

#include "cut_parts.h"
#include "robin_limit.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// In units of the energy of a lifted jump. Less lets coarse corrections overshoot, and more
    /// ties the phases so that the smoother cannot move either.
    constexpr double interface_penalty = 1.5;

    CutRule
    in_cell(const PointRule &rule, const Box &cell, const double sign = 1)
    {
      CutRule result{.points = {rule.points, rule.weights}, .normals = rule.normals};
      for (Point &point : result.points.points)
        for (unsigned int k = 0; k < 3; ++k)
          point[k] = cell.is_flat(k) ? 0 : (point[k] - cell.lower[k]) / cell.extent(k);
      for (Point &normal : result.normals)
        normal = sign * normal;
      return result;
    }

    double
    shortest_edge(const Box &box, const unsigned int dimension)
    {
      return std::min({box.extent(0), box.extent(1), box.extent(dimension - 1)});
    }

    std::vector<double>
    mean_eigenvalues(const SampledTerm &diffusion, const MappedPoints &points)
    {
      std::vector<double> values(points.size());
      for (std::size_t q = 0; q < values.size(); ++q)
        values[q] = mean_eigenvalue(diffusion, points.dimension, 0, q);
      return values;
    }

    double
    average(const std::vector<double> &values, const PointRule &rule)
    {
      return std::inner_product(values.begin(), values.end(), rule.weights.begin(), 0.) /
             rule.measure();
    }
  } // namespace

  Box
  bounding_box(const std::span<const Point> points,
               const Box                   &cell,
               const unsigned int           flat_direction)
  {
    Box box{points[0], points[0]};
    for (const Point &point : points)
      box.include({point, point});
    for (unsigned int k = 0; k < 3; ++k)
      if (k == flat_direction || cell.is_flat(k))
        box.upper[k] = box.lower[k];
      else
        {
          const double margin = 1e-10 * cell.extent(k) + 1e-14 * std::abs(box.lower[k]);
          box.lower[k] -= margin;
          box.upper[k] += margin;
        }
    return box;
  }

  Surface
  make_surface(const LevelMesh &mesh,
               const PointRule &rule,
               const Box       &box,
               const double     sign,
               const double     penalty)
  {
    Matrix weights(rule.points.size(), surface_measure::normal + mesh.dimension());
    for (std::size_t q = 0; q < weights.rows(); ++q)
      {
        weights(q, surface_measure::plain)   = rule.weights[q];
        weights(q, surface_measure::penalty) = rule.weights[q] * penalty;
        for (unsigned int k = 0; k < mesh.dimension(); ++k)
          weights(q, surface_measure::normal + k) = sign * rule.weights[q] * rule.normals[q][k];
      }
    Surface surface{BoxRule(box, 2 * mesh.n - 1, weights.columns())};
    surface.rule.add(rule.points, weights);
    return surface;
  }

  // Along the outer line of a plane cut, a product of two basis functions has degree 2dp.
  PartBuilder::PartBuilder(const Forest    &forest,
                           const Problem   &problem,
                           const Options   &its_options,
                           const LevelMesh &its_mesh,
                           OperatorSummary &summary_)
    : generator(problem,
                (its_mesh.dimension() + 1) * (its_mesh.n - 1) / 2 +
                  (its_mesh.dimension() == 2 ? 3 : 2))
    , mesh(its_mesh)
    , options(its_options)
    , geometry(forest, *mesh.background)
    , form(problem)
    , summary(summary_)
  {
  }

  MappedPoints
  PartBuilder::points_of(const CellPlace &place, const PointRule &rule) const
  {
    MappedPoints points;
    points.assign(mesh.dimension(), geometry.info(place), rule.points, rule.weights, rule.normals);
    return points;
  }

  double
  PartBuilder::add_volume(const CellPlace &place,
                          const PointRule &rule,
                          Element         &element,
                          BoxRule         &to) const
  {
    // The points are in real space, so the terms are A and c themselves.
    const unsigned int d      = mesh.dimension();
    const MappedPoints points = points_of(place, rule);
    CellTerms          terms;
    form.sample_operator(points, terms, nullptr);
    const std::vector<double> strengths = mean_eigenvalues(terms.diffusion, points);
    element.weakest                     = std::ranges::min(strengths);
    element.strongest                   = std::ranges::max(strengths);

    Matrix weights(points.size(), to.weights.columns());
    for (std::size_t q = 0; q < points.size(); ++q)
      {
        const double reaction                = terms.mass.is_zero() ? 0 : terms.mass.at(0, 0, q);
        weights(q, volume_measure::plain)    = rule.weights[q];
        weights(q, volume_measure::reaction) = rule.weights[q] * reaction;
        element.anchored                     = element.anchored || reaction != 0;
        summary.cells[place.octant.tree].absorption += std::abs(rule.weights[q] * reaction);
        if (reaction < 0)
          summary.record_negative_term(form.equations[points.infos[0].region].reaction);
        for (unsigned int k = 0; k < d; ++k)
          for (unsigned int l = mesh.background->isotropic ? k : 0; l <= k; ++l)
            weights(q, mesh.background->diffusion_measure(k, l)) =
              rule.weights[q] * terms.metric_at(symmetric_index(d, k, l), 0, q);
      }
    to.add(rule.points, weights);
    return average(strengths, rule);
  }

  void
  PartBuilder::add_boundary(const CellPlace   &place,
                            const PointRule   &rule,
                            const unsigned int boundary,
                            const CutPart     &part,
                            Element           &element,
                            BoxRule           &to) const
  {
    if (form.has_type(boundary, BoundaryType::neumann))
      return;
    const bool          dirichlet = form.has_type(boundary, BoundaryType::dirichlet);
    std::vector<double> factors(rule.points.size(), part.penalties.back());
    if (dirichlet)
      summary.cells[place.octant.tree].absorption += part.penalties.back() * rule.measure();
    else
      form.sample_robin_coefficient(points_of(place, rule), boundary, factors, &summary);
    Matrix weights(rule.points.size(), to.weights.columns());
    for (std::size_t q = 0; q < weights.rows(); ++q)
      {
        factors[q] *= dirichlet ? 1 : robin_scaling(factors[q], part.conductance);
        element.has_stiff_boundary =
          element.has_stiff_boundary ||
          (!dirichlet && factors[q] > most_biot_number_in_single * part.conductance);
        weights(q, volume_measure::penalty) = rule.weights[q] * factors[q];
        element.anchored                    = element.anchored || factors[q] != 0;
        for (unsigned int k = 0; k < mesh.dimension() && dirichlet; ++k)
          weights(q, volume_measure::normal + k) = rule.weights[q] * rule.normals[q][k];
      }
    to.add(rule.points, weights);
  }

  bool
  PartBuilder::has_neighbour(const CellPlace &place, const unsigned int face) const
  {
    const unsigned int part = geometry.boundary(place, face);
    return part == interior_face || form.has_type(part, BoundaryType::periodic);
  }

  PartBuilder::Piece
  PartBuilder::operator()(const CellPlace &place, const CutQuadrature &rules) const
  {
    const Box          cell   = mesh.background->box(place.octant);
    const unsigned int d      = mesh.dimension();
    const PointRule   &volume = rules.volumes[place.phase];

    // By the face of the cell, and last the level set's own boundary.
    std::vector<PointRule> sides(2 * d);
    std::vector<Point>     extremes = volume.points;
    for (unsigned int face = 0; face < 2 * d; ++face)
      if (!has_neighbour(place, face))
        {
          sides[face] =
            generator.generate(cell.face(face).lower, cell.face(face).upper).volumes[place.phase];
          sides[face].normals.assign(sides[face].points.size(),
                                     reference_cell(hypercube(d)).face_normals[face]);
        }
    sides.push_back(rules.boundaries[place.phase]);
    extremes.insert(extremes.end(), sides.back().points.begin(), sides.back().points.end());
    extremes.insert(extremes.end(), rules.interface.points.begin(), rules.interface.points.end());

    const auto data = std::make_shared<ElementData>();
    data->rule =
      BoxRule(bounding_box(extremes, cell), 2 * mesh.n - 1, mesh.background->n_volume_measures());
    Piece        piece{{{.id = {place.octant, place.phase}, .general = true}, data},
                std::make_shared<CutPart>()};
    const double strength = add_volume(place, volume, piece.element, data->rule);
    for (unsigned int k = 0; k < d; ++k)
      piece.element.penalty[2 * k] =
        options.interior_penalty * strength * cell.face(2 * k).measure() / cell.extent(k);

    CutPart &part      = *piece.part;
    part.conductance   = strength / shortest_edge(cell, d);
    part.cell.volume   = in_cell(volume, cell);
    part.cell.distance = [distances = generator, phase = place.phase](const Point &x) {
      return distances.distance(x, phase);
    };
    for (unsigned int side = 0; side <= 2 * d; ++side)
      if (!sides[side].points.empty())
        {
          CutRule &rule = part.cell.boundaries.emplace_back(in_cell(sides[side], cell));
          rule.face     = side < 2 * d ? side : interior_face;
          rule.boundary =
            side < 2 * d ? geometry.boundary(place, side) : form.conditions.size() - 1;
          part.penalties.push_back(options.dirichlet_penalty * part.conductance);
          add_boundary(place, sides[side], rule.boundary, part, piece.element, data->rule);
        }
    return piece;
  }

  Link
  PartBuilder::join_phases(const CellPlace                &place,
                           const PointRule                &interface,
                           const std::array<CutPart *, 2> &parts) const
  {
    const Box             cell      = mesh.background->box(place.octant);
    std::array<double, 2> strengths = {};
    for (std::uint32_t phase = 0; phase < 2; ++phase)
      {
        const MappedPoints points = points_of({place.octant, place.leaf, phase}, interface);
        SampledTerm        diffusion;
        form.sample_diffusion(points, diffusion);
        strengths[phase] = average(mean_eigenvalues(diffusion, points), interface);
      }
    const std::uint32_t receiver = strengths[0] < (1 - 1e-9) * strengths[1] ? 0 : 1;
    const double        penalty  = interface_penalty * mesh.n * mesh.n * strengths[receiver] /
                           shortest_edge(cell, mesh.dimension());
    for (std::uint32_t phase = 0; phase < 2; ++phase)
      {
        parts[phase]->cell.interface    = in_cell(interface, cell, phase == 0 ? 1 : -1);
        parts[phase]->interface_penalty = penalty;
        parts[phase]->receives          = phase == receiver;
      }
    return {
      {1 - receiver, receiver, curved, curved},
      std::make_shared<Surface>(make_surface(
        mesh, interface, bounding_box(interface.points, cell), receiver == 0 ? 1 : -1, penalty))};
  }
} // namespace lobatto::ldg::internal
