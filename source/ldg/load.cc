// The right-hand side (thesis, 4.2.14). Sources and natural data are integrated against the basis.
// Dirichlet data and jumps of the value enter as traces, through the penalty and the lifting.
#include <lobatto/base/parallel.h>

#include <algorithm>

#include "system.h"

namespace lobatto::ldg::internal
{
  class System::LoadAssembler
  {
  public:
    LoadAssembler(System &its_system, const Problem &problem, const Load &its_load)
      : system(its_system)
      , mesh(system.fine.mesh)
      , list(system.fine.parts->list)
      , elements(system.fine.descent.parents)
      , layout(*system.layout)
      , ports(system.outer->ports)
      , load(its_load)
      , geometry(*system.fine.parts->forest, *mesh.background, mesh.n)
      , equations(problem.equations())
      , conditions(problem.conditions())
      , jumps(problem.jumps())
    {
    }

    simd::Vector<double>
    run()
    {
      rhs.assign(system.size(), 0);
      std::map<std::uint32_t, Matrix> moments;
      parallel::collectively(mesh.communicator(), [&] {
        add_tensor_cells();
        for (std::uint32_t p = 0; p < list.size(); ++p)
          if (list[p].cut)
            moments[p] = integrate_part(p);
      });
      system.fine.to_elements(
        [&](const std::uint32_t part, Parcel &parcel) { parcel.put(moments.at(part)); },
        [&](const std::uint32_t guest, Parcel &parcel) { parcel.get(moments[guest]); });
      if (!parallel::any(!dirichlet_data.empty() || !moments.empty(), mesh.communicator()))
        return std::move(rhs);

      // What the data adds to A u at u = 0 moves to the right.
      simd::Vector<double> zero;
      zero.assign(system.size(), 0);
      set_boundary_inboxes(1);
      system.outer->publish(zero.data());
      for (const auto &[part, sums] : moments)
        add_to_element(elements[part], sums);
      ports.exchange(Traffic::fluxes);
      system.outer->published_defect(zero.data(), rhs.data(), rhs.data());
      set_boundary_inboxes(0);
      for (double &value : rhs)
        value = -value;
      return std::move(rhs);
    }

  private:
    void
    set_boundary_inboxes(const double factor)
    {
      for (const auto &[inbox, values] : dirichlet_data)
        for (std::size_t q = 0; q < values.size(); ++q)
          ports.values[inbox[q]] = factor * values[q];
    }

    const LDGSolution &
    own_solution(const Load::Term &term) const
    {
      const auto *solution = dynamic_cast<const LDGSolution *>(term.solution.get());
      if (solution == nullptr || solution->parts->forest != system.fine.parts->forest ||
          solution->parts->n != mesh.n)
        throw std::invalid_argument("an earlier solution is not on this solver's mesh");
      return *solution;
    }

    void
    add_tensor_cells()
    {
      std::vector<CellPlace>     places;
      std::vector<std::uint32_t> indices;
      for (std::uint32_t p = 0; p < list.size(); ++p)
        if (!list[p].cut)
          {
            places.push_back(list[p].place);
            indices.push_back(p);
          }
      geometry.for_each_run(
        places, [&](const std::size_t first, const std::size_t last, const Coordinates &points) {
          std::vector<double> source =
            points.values_of(equations[geometry.region(places[first])].source, load.time);
          for (std::size_t c = first; c < last; ++c)
            {
              add_source(indices[c], &source[(c - first) * layout.cell_size]);
              for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
                if (mesh.elements[elements[indices[c]]].faces[face] != FaceKind::interior)
                  add_face(indices[c], face);
            }
        });
    }

    void
    add_source(const std::uint32_t part, double *source)
    {
      const CellPlace &place = list[part].place;
      const auto      &order = system.orders[mesh.background->reflections[place.octant.tree]];
      for (const Load::Term &term : load.history)
        {
          const double *earlier = &own_solution(term).values[part * layout.cell_size];
          for (std::size_t q = 0; q < layout.cell_size; ++q)
            source[q] += term.weight * earlier[order[q]];
        }
      const std::vector<double>      &weights = interval(mesh.n).product_weights[mesh.dimension()];
      const std::span<const Jacobian> jacobians = geometry.jacobians(place);
      const Stripe                    stripe    = layout.unknowns<double>(elements[part]);
      const double                    first     = jacobians[0].determinant();
      for (std::size_t q = 0; q < weights.size(); ++q)
        rhs[stripe[q]] = weights[q] * source[q] *
                         std::abs(jacobians.size() == 1 ? first : jacobians[q].determinant());
    }

    void
    add_face(const std::uint32_t part, const unsigned int face)
    {
      const BoundaryCondition &condition = conditions[geometry.boundary(list[part].place, face)];
      if (condition.value.is_zero())
        return;
      Coordinates         points;
      std::vector<double> areas;
      geometry.face_points(list[part].place, face, points, areas);
      std::vector<double> values = points.values_of(condition.value, load.time);
      if (condition.type == BoundaryType::dirichlet)
        {
          dirichlet_data.emplace_back(ports.input(layout.places[elements[part]], face),
                                      std::move(values));
          return;
        }
      const Interval &line   = interval(mesh.n);
      const Stripe    stripe = layout.unknowns<double>(elements[part]);
      for (unsigned int q = 0; q < values.size(); ++q)
        for (unsigned int j = 0; j < mesh.n; ++j)
          rhs[stripe[line_start(mesh.n, face / 2, q) + j * power(mesh.n, face / 2)]] +=
            line.product_weights[mesh.dimension() - 1][q] * areas[q] * values[q] *
            line.ends[face % 2][j];
    }

    /// The integrals over one part against the Legendre basis of its element's box: a column for
    /// the load, and one for each component of the lifted traces.
    class PartIntegrals
    {
    public:
      PartIntegrals(const LevelMesh &mesh, const Part &part)
        : sums(mesh.cell_size(), 1 + mesh.dimension())
        , cell(mesh.background->box(part.place.octant))
        , basis{part.cut->box, mesh.n}
      {
      }

      /// The field's values; `sign` turns the rule's normals into those that it expects.
      std::vector<double>
      sample(const CutRule &rule,
             const Field   &field,
             const double   time,
             const double   sign = 1) const
      {
        Coordinates              coordinates;
        const std::vector<Point> points = positions(rule);
        for (std::size_t q = 0; q < points.size(); ++q)
          coordinates.add(points[q], rule.normals.empty() ? Point() : sign * rule.normals[q]);
        return coordinates.values_of(field, time);
      }

      void
      add(const CutRule             &rule,
          const std::vector<double> &values,
          const double               load_factor,
          const double               lift_factor = 0)
      {
        Matrix weights(values.size(), lift_factor == 0 ? 1 : sums.columns());
        for (std::size_t q = 0; q < values.size(); ++q)
          for (std::size_t c = 0; c < weights.columns(); ++c)
            weights(q, c) = rule.points.weights[q] * values[q] *
                            (c == 0 ? load_factor : lift_factor * rule.normals[q][c - 1]);
        add_block(sums, 0, 0, basis.moments(positions(rule), weights));
      }

      Matrix sums;

    private:
      std::vector<Point>
      positions(const CutRule &rule) const
      {
        std::vector<Point> points = rule.points.points;
        for (Point &point : points)
          for (unsigned int k = 0; k < 3; ++k)
            point[k] = cell.lower[k] + cell.extent(k) * point[k];
        return points;
      }

      Box      cell;
      BoxBasis basis;
    };

    Matrix
    integrate_part(const std::uint32_t index)
    {
      const CutPart      &part   = *list[index].cut;
      const CutCell      &cell   = part.cell;
      const unsigned int  region = geometry.region(list[index].place);
      PartIntegrals       integrals(mesh, list[index]);
      std::vector<double> source =
        integrals.sample(cell.volume, equations[region].source, load.time);
      for (const Load::Term &term : load.history)
        {
          Samples earlier;
          own_solution(term).evaluator(
            hypercube(mesh.dimension()), cell.volume.points, Sampled::values)(index, earlier);
          for (std::size_t q = 0; q < source.size(); ++q)
            source[q] += term.weight * earlier.values[q];
        }
      integrals.add(cell.volume, source, 1);

      for (std::size_t b = 0; b < cell.boundaries.size(); ++b)
        {
          const BoundaryCondition &condition = conditions[cell.boundaries[b].boundary];
          const bool               dirichlet = condition.type == BoundaryType::dirichlet;
          integrals.add(cell.boundaries[b],
                        integrals.sample(cell.boundaries[b], condition.value, load.time),
                        dirichlet ? part.penalties[b] : 1,
                        dirichlet ? 1 : 0);
        }
      if (cell.interface.normals.empty())
        return integrals.sums;

      // The receiver's trace is the donor's plus the jump toward it, and the donor's flux is the
      // receiver's less the jump.
      const Jumps &jump    = jumps[region / 2];
      const double outward = list[index].place.phase == 0 ? 1 : -1;
      integrals.add(cell.interface,
                    integrals.sample(cell.interface, jump.value, load.time, outward),
                    -outward * part.interface_penalty,
                    part.receives ? -outward : 0);
      if (!part.receives)
        integrals.add(
          cell.interface, integrals.sample(cell.interface, jump.flux, load.time, outward), -1);
      return integrals.sums;
    }

    /// The lifted traces act on the element's unknowns, and on its donors through its fluxes.
    void
    add_to_element(const std::uint32_t element, const Matrix &moments)
    {
      if (element == none)
        return;
      const Details      &details = *mesh.elements[element].details;
      const std::size_t   index   = layout.places[element] - layout.slots.size();
      const std::size_t   size    = layout.cell_size;
      const double        volume  = total(details.rule, volume_measure::plain);
      const Matrix        sums    = multiply(details.basis, moments, Transpose::yes);
      std::vector<double> action(system.fluxes[index].columns());
      multiply(system.fluxes[index], entries(sums).subspan(size), action, Transpose::yes);
      const Stripe stripe = layout.unknowns<double>(element);
      for (std::size_t i = 0; i < size; ++i)
        rhs[stripe[i]] += sums(i, 0) - action[i] / volume;
      std::size_t next = size;
      for (const std::uint32_t l : system.received[index])
        for (unsigned int i = 0; i < port_size(mesh, mesh.links[l]); ++i)
          ports.values[ports.published(Traffic::fluxes, l)[i]] += action[next++] / volume;
    }

    System                           &system;
    const LevelMesh                  &mesh;
    const simd::Vector<Part>         &list;
    const std::vector<std::uint32_t> &elements;
    const Layout                     &layout;
    Ports<double>                    &ports;
    const Load                       &load;
    CellGeometry                      geometry;
    std::vector<Equation>             equations;
    std::vector<BoundaryCondition>    conditions;
    std::vector<Jumps>                jumps;

    simd::Vector<double>                                rhs;
    std::vector<std::pair<Stripe, std::vector<double>>> dirichlet_data;
  };

  simd::Vector<double>
  System::right_hand_side(const Problem &problem, const Load &load)
  {
    if (load.history.empty())
      floating.require_compatible_data(problem, LDGSolution(fine.parts, {}), load.time);
    simd::Vector<double> rhs = LoadAssembler(*this, problem, load).run();
    if (null_space.n_pieces > 0)
      null_space.project(rhs);
    return rhs;
  }
} // namespace lobatto::ldg::internal
