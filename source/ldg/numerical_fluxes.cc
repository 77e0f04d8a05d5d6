#include <lobatto/base/exchange.h>

#include "numerical_fluxes.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// A receiver publishes the derivative of its energy by the trace, which is its n·A grad u
    /// with the weights of the face.
    class LinkFluxes
    {
    public:
      LinkFluxes(const System &system_, const WeakForm &form_, BoundaryResiduals &residuals_)
        : system(system_)
        , mesh(system.fine.mesh)
        , face_values(system.outer->face_values)
        , geometry(system.fine.parts->geometry(CellGeometry::Frame::reflected))
        , form(form_)
        , residuals(residuals_)
      {
      }

      void
      add_tensor_cell(BoundaryResiduals::Cell &cell)
      {
        constexpr std::uint32_t lanes   = FaceValues<double>::lanes;
        const std::uint32_t     element = system.fine.parent_map.parents[cell.index];
        const std::uint32_t     slot    = system.layout->places[element];
        for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
          if (mesh.elements[element].faces[face] == FaceKind::interior)
            {
              const StridedRange own{static_cast<std::uint32_t>(
                                       face_values.face_start(slot / lanes, face) + slot % lanes),
                                     lanes};
              const double flux = face % 2 == 0 ? sum(own) : -sum(face_values.input(slot, face));
              cell.residuals[0] -= flux;
              if (const unsigned int part =
                    geometry.boundary(system.fine.parts->places[cell.index], face);
                  part != interior_face)
                residuals.periodic_fluxes[part] += flux;
            }
      }

      /// Returns the residual.
      double
      add_general_element(const std::uint32_t element)
      {
        double     total_flux = 0;
        const auto add        = [&](const Link &link, const unsigned int face, const double flux) {
          total_flux += flux;
          if (link.periodic)
            residuals.periodic_fluxes[periodic_part(face)] += flux;
        };
        const System::General &general = system.general(element);
        for (const std::uint32_t l : general.received)
          {
            // Between general elements the first function of a link is the constant.
            const Link        &link      = mesh.links[l];
            const StridedRange published = face_values.published(LinkData::fluxes, l);
            add(link,
                2 * link.receiver_direction,
                mesh.elements[link.donor].general ? face_values.values[published[0]]
                                                  : sum(published));
          }
        for (const auto &[l, constant] : general.donated)
          {
            double flux = 0;
            for (std::size_t i = 0; i < constant.size(); ++i)
              flux -=
                constant[i] * face_values.values[face_values.published(LinkData::fluxes, l)[i]];
            add(mesh.links[l], 2 * mesh.links[l].donor_direction + 1, flux);
          }
        return -total_flux;
      }

    private:
      double
      sum(const StridedRange face) const
      {
        double result = 0;
        for (unsigned int q = 0; q < mesh.face_size(); ++q)
          result += face_values.values[face[q]];
        return result;
      }

      /// General elements lie in a mesh of boxes, whose periodic faces of one number form a side.
      unsigned int
      periodic_part(const unsigned int face) const
      {
        const std::vector<CoarseMesh::Cell> &trees = system.fine.parts->forest->coarse_mesh().cells;
        return std::ranges::find_if(trees,
                                    [&](const CoarseMesh::Cell &tree) {
                                      return form.has_type(tree.boundaries[face],
                                                           BoundaryType::periodic);
                                    })
          ->boundaries[face];
      }

      const System             &system;
      const LevelMesh          &mesh;
      const FaceValues<double> &face_values;
      CellGeometry              geometry;
      const WeakForm           &form;
      BoundaryResiduals        &residuals;
    };
  } // namespace

  BoundaryResiduals
  element_tests(const System &system)
  {
    const FineMesh     &fine     = system.fine;
    const CellGeometry  geometry = fine.parts->geometry(CellGeometry::Frame::reflected);
    const std::uint64_t first    = parallel::offset(fine.mesh.n_owned, fine.mesh.communicator());
    BoundaryResiduals   tests{
        .tests     = BoundaryResiduals::Tests::constants,
        .face_rule = [](const unsigned int degree) { return Rule1D(interval(degree + 1)); }};
    for (std::size_t p = 0; p < fine.parts->list.size(); ++p)
      {
        bool is_listed = fine.parts->list[p].cut != nullptr;
        for (unsigned int face = 0; face < 2 * fine.mesh.dimension(); ++face)
          is_listed = is_listed || geometry.boundary(fine.parts->places[p], face) != interior_face;
        if (is_listed)
          tests.cells.push_back({p, {first + fine.parent_map.parents[p]}});
      }
    fine.to_parts(
      [&](const std::uint32_t remote_child, Buffer &buffer) {
        buffer.put(first + fine.parent_map.parents[remote_child]);
      },
      [&](const std::uint32_t part, Buffer &buffer) { buffer.get(tests.find(part)->ids[0]); });
    return tests;
  }

  void
  add_link_fluxes(System                       &system,
                  const BoundaryLoads          &boundary_loads,
                  const WeakForm               &form,
                  const std::span<const double> x,
                  BoundaryResiduals            &residuals)
  {
    const FineMesh     &fine  = system.fine;
    const std::uint64_t first = parallel::offset(fine.mesh.n_owned, fine.mesh.communicator());
    residuals.periodic_fluxes.assign(form.conditions.size(), 0.);
    boundary_loads.publish(x.data(), [&] {
      for (std::size_t group = 0; group < system.layout->groups.size(); ++group)
        system.outer->face_values.collect(LinkData::fluxes, group);
      LinkFluxes fluxes(system, form, residuals);
      for (BoundaryResiduals::Cell &cell : residuals.cells)
        if (!fine.parts->list[cell.index].cut)
          fluxes.add_tensor_cell(cell);
      for (const std::uint32_t element : system.layout->generals)
        residuals.other_shares.emplace_back(first + element, fluxes.add_general_element(element));
    });

    for (const auto &[part, load] : boundary_loads.interface_loads)
      residuals.find(part)->residuals[0] -= load;
    residuals.source.net += boundary_loads.interface_source.net;
    residuals.source.gross += boundary_loads.interface_source.gross;
  }
} // namespace lobatto::ldg::internal
