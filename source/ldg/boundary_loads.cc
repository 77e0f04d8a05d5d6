#include <lobatto/base/parallel.h>

#include <algorithm>
#include <numeric>

#include "boundary_loads.h"
#include "part_points.h"
#include "robin_limit.h"

namespace lobatto::ldg::internal
{
  BoundaryLoads::BoundaryLoads(System                   &system_,
                               const WeakForm           &form,
                               const std::vector<Jumps> &jumps,
                               const double              time)
    : system(system_)
    , rules(system.fine.mesh.dimension(), system.fine.mesh.n)
  {
    const FineMesh                 &fine     = system.fine;
    const CellGeometry              geometry = fine.parts->geometry(CellGeometry::Frame::reflected);
    std::map<std::uint32_t, Matrix> moments;
    parallel::collectively(fine.mesh.communicator(), [&] {
      for (std::uint32_t p = 0; p < fine.parts->list.size(); ++p)
        if (fine.parts->list[p].cut)
          moments[p] = integrate_part(geometry, form, jumps, p, time);
        else
          for (unsigned int face = 0; face < 2 * fine.mesh.dimension(); ++face)
            if (fine.mesh.elements[fine.parent_map.parents[p]].faces[face] != FaceKind::interior)
              sample_face(geometry, form, p, face, time);
    });
    fine.to_elements(
      [&](const std::uint32_t part, Buffer &buffer) { buffer.put(moments.at(part)); },
      [&](const std::uint32_t remote_child, Buffer &buffer) { buffer.get(moments[remote_child]); });
    for (const auto &[part, sums] : moments)
      if (fine.parent_map.parents[part] != none)
        add_to_element(fine.parent_map.parents[part], sums);
  }

  void
  BoundaryLoads::add_to(simd::Vector<double> &rhs) const
  {
    for (const auto &[index, value] : loads)
      rhs[index] += value;
    if (!parallel::any(!traces.empty() || !fluxes.empty(), system.fine.mesh.communicator()))
      return;

    // What the data adds to A u at u = 0 moves to the right.
    const simd::Vector<double> zero(system.size(), 0.);
    publish(zero.data(),
            [&] { system.outer->published_defect(zero.data(), rhs.data(), rhs.data()); });
    std::ranges::transform(rhs, rhs.begin(), std::negate());
  }

  void
  BoundaryLoads::publish(const double *u, const std::function<void()> &read) const
  {
    FaceValues<double> &face_values = system.outer->face_values;
    for (const auto &[index, value] : traces)
      face_values.values[index] = value;
    system.outer->publish(u);
    for (const auto &[index, value] : fluxes)
      face_values.values[index] += value;
    face_values.exchange(LinkData::fluxes);
    read();
    for (const auto &[index, value] : traces)
      face_values.values[index] = 0;
  }

  void
  BoundaryLoads::sample_face(const CellGeometry &geometry,
                             const WeakForm     &form,
                             const std::uint32_t part,
                             const unsigned int  face,
                             const double        time)
  {
    const unsigned int boundary = geometry.boundary(system.fine.parts->places[part], face);
    if (form.conditions[boundary].value.is_zero())
      return;
    points.reinit(geometry, part, 1, rules.faces[face], face);
    std::vector<double> values(points.size());
    form.sample_boundary_value(points, boundary, time, values);

    const std::uint32_t element = system.fine.parent_map.parents[part];
    std::vector<double> robin(form.has_type(boundary, BoundaryType::robin) ? values.size() : 0);
    if (!robin.empty())
      form.sample_robin_coefficient(points, boundary, robin, nullptr);
    for (std::size_t q = 0; q < robin.size(); ++q)
      values[q] *= robin_scaling(robin[q] * (points.weights[q] / rules.faces[face].weights[q]),
                                 system.fine.mesh.elements[element].diffusion[face / 2]);

    const unsigned int n = system.fine.mesh.n;
    const StridedRange input =
      system.outer->face_values.input(system.layout->places[element], face);
    const StridedRange range = system.layout->unknowns<double>(element);
    for (unsigned int q = 0; q < values.size(); ++q)
      if (form.has_type(boundary, BoundaryType::dirichlet))
        traces.emplace_back(input[q], values[q]);
      else
        for (unsigned int j = 0; j < n; ++j)
          loads.emplace_back(range[line_start(n, face / 2, q) + j * power(n, face / 2)],
                             points.weights[q] * values[q] * interval(n).ends[face % 2][j]);
  }

  Matrix
  BoundaryLoads::integrate_part(const CellGeometry       &geometry,
                                const WeakForm           &form,
                                const std::vector<Jumps> &jumps,
                                const std::uint32_t       index,
                                const double              time)
  {
    const Parts        &parts = *system.fine.parts;
    const CutPart      &part  = *parts.list[index].cut;
    Matrix              sums(system.layout->cell_size, 1 + geometry.dimension());
    std::vector<double> values;
    const auto add = [&](const CutRule &rule, const double load_factor, const double lift_factor) {
      apply_weights(points, values, values);
      Matrix weights(values.size(), lift_factor == 0 ? 1 : sums.columns());
      for (std::size_t q = 0; q < values.size(); ++q)
        for (std::size_t c = 0; c < weights.columns(); ++c)
          weights(q, c) = values[q] * (c == 0 ? load_factor : lift_factor * rule.normals[q][c - 1]);
      add_block(sums, 0, 0, legendre_moments(parts, index, points, weights));
    };

    for (std::size_t b = 0; b < part.cell.boundaries.size(); ++b)
      if (const CutRule &rule = part.cell.boundaries[b];
          !form.conditions[rule.boundary].value.is_zero())
        {
          const bool is_fixed = form.has_type(rule.boundary, BoundaryType::dirichlet);
          map_cut_rule(geometry, index, rule, points);
          values.resize(points.size());
          form.sample_boundary_value(points, rule.boundary, time, values);
          std::vector<double> robin(
            form.has_type(rule.boundary, BoundaryType::robin) ? values.size() : 0);
          if (!robin.empty())
            form.sample_robin_coefficient(points, rule.boundary, robin, nullptr);
          for (std::size_t q = 0; q < robin.size(); ++q)
            values[q] *= robin_scaling(robin[q], part.conductance);
          add(rule, is_fixed ? part.penalties[b] : 1, is_fixed ? 1 : 0);
        }
    const CutRule &interface = part.cell.interface;
    if (interface.normals.empty())
      return sums;

    // The receiver's trace is the donor's plus the jump toward it, and the donor's flux is the
    // receiver's less the jump. The jumps expect the normals of the first phase.
    const Jumps &jump    = jumps[geometry.info(index).region / 2];
    const double outward = parts.places[index].phase == 0 ? 1 : -1;
    map_cut_rule(geometry, index, interface, points, outward);
    values.resize(points.size());
    sample_field(jump.value, points, time, values);
    add(interface, -outward * part.interface_penalty, part.receives ? -outward : 0);
    double load = -outward * part.interface_penalty * std::reduce(values.begin(), values.end());
    if (!part.receives)
      {
        sample_field(jump.flux, points, time, values);
        std::ranges::transform(values, values.begin(), std::negate());
        add(interface, 1, 0);
        load += std::reduce(values.begin(), values.end());
        interface_source.add(values);
      }
    interface_loads.emplace_back(index, load);
    return sums;
  }

  // The lifted traces act on the element's unknowns, and on its donors through its fluxes.
  void
  BoundaryLoads::add_to_element(const std::uint32_t element, const Matrix &moments)
  {
    const LevelMesh       &mesh    = system.fine.mesh;
    const ElementData     &data    = *mesh.elements[element].data;
    const System::General &general = system.general(element);
    const std::size_t      size    = system.layout->cell_size;
    const double           volume  = total(data.rule, volume_measure::plain);
    const Matrix           sums    = multiply(data.basis, moments, Transpose::yes);
    std::vector<double>    action(general.flux.columns());
    multiply(general.flux, entries(sums).subspan(size), action, Transpose::yes);

    const StridedRange range = system.layout->unknowns<double>(element);
    for (std::size_t i = 0; i < size; ++i)
      loads.emplace_back(range[i], sums(i, 0) - action[i] / volume);
    std::size_t next = size;
    for (const std::uint32_t l : general.received)
      for (unsigned int i = 0; i < port_size(mesh, mesh.links[l]); ++i)
        fluxes.emplace_back(system.outer->face_values.published(LinkData::fluxes, l)[i],
                            action[next++] / volume);
  }
} // namespace lobatto::ldg::internal
