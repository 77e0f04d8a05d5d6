// From the cells of a forest to the parts that level sets leave of them, and on to elements.
#include <lobatto/base/errors.h>
#include <lobatto/base/exchange.h>

#include <algorithm>
#include <utility>

#include "cut_parts.h"
#include "discretise.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// Whether a surface turns back on itself, as around a bubble, a slit or a cusp.
    bool
    turns_back(const std::vector<Point> &normals)
    {
      if (normals.empty())
        return false;
      Point normal = normals[0];
      Point other;
      for (unsigned int step = 0; step < 2; ++step)
        other = std::exchange(
          normal, std::ranges::min(normals, {}, [&](const Point &n) { return dot(n, normal); }));
      return dot(normal, other) < -0.9;
    }

    class Cutter
    {
    public:
      Cutter(FineMesh        &fine_mesh,
             const Problem   &its_problem,
             const Options   &its_options,
             OperatorSummary &summary_)
        : fine(fine_mesh)
        , cells(fine.mesh)
        , problem(its_problem)
        , options(its_options)
        , summary(summary_)
        , list(fine.parts->list)
        , places(fine.parts->places)
        , parts{.background = cells.background, .n = cells.n}
        , indices(cells.n_owned, {none, none})
      {
      }

      void
      run()
      {
        parallel::collectively(cells.communicator(), [&] {
          build.emplace(*fine.parts->forest, problem, options, parts, summary);
          const std::size_t expected = cells.elements.size() * cells.background->n_phases;
          list.reserve(expected);
          parts.elements.reserve(expected);
          for (std::uint32_t cell = 0; cell < cells.n_owned; ++cell)
            add_parts(cell);
          discretise_whole_cells();
        });
        parts.n_owned = parts.elements.size();
        if (parts.n_global_elements() == 0)
          refuse_empty_domain();
        report_small_features();

        add_ghosts();
        parallel::collectively(cells.communicator(), [&] { add_links(); });
        parts.find_borders();
        parts.share(parts.elements);
        parallel::collectively(cells.communicator(), [&] { add_surfaces(); });
        parts.find_borders();
        merge();
      }

    private:
      void
      add_part(const CellPlace &place, Element element, std::shared_ptr<CutPart> cut)
      {
        indices[place.leaf][place.phase] = list.size();
        list.push_back({std::move(cut)});
        places.push_back(place);
        parts.elements.push_back(std::move(element));
      }

      /// Where an interface only touches a cell, rounding errors leave crumbs and films of the
      /// other phase. They matter only if they lie along a face with a neighbour, which they then
      /// join.
      void
      drop_touching_phase(const Octant &octant, CutQuadrature &rules) const
      {
        const Box         cell  = cells.background->box(octant);
        const std::size_t phase = rules.volumes[0].measure() < rules.volumes[1].measure() ? 0 : 1;
        if (rules.volumes[phase].points.empty() ||
            rules.volumes[phase].measure() > 1e-12 * cell.measure() ||
            rules.volumes[1 - phase].measure() < 0.5 * cell.measure() ||
            !rules.boundaries[phase].points.empty())
          return;
        for (unsigned int number = 0; number < 2 * cells.dimension(); ++number)
          if (const Box face = cell.face(number);
              build->has_neighbour({octant}, number) &&
              build->generator.generate(face.lower, face.upper).volumes[phase].measure() >
                1e-8 * face.measure())
            return;
        rules.volumes[phase] = rules.interface = {};
      }

      void
      add_parts(const std::uint32_t cell)
      {
        const Octant      &octant = cells.elements[cell].id.octant;
        const Box          box    = cells.background->box(octant);
        const unsigned int kind   = build->generator.classify(box.lower, box.upper);
        if (kind < 2)
          add_part({octant, cell, kind}, {{.id = {octant, kind}}}, nullptr);
        if (kind != CutQuadratureGenerator::maybe_cut)
          return;

        CutQuadrature rules = build->generator.generate(box.lower, box.upper);
        if (!rules.resolved || turns_back(rules.boundaries[0].normals) ||
            turns_back(rules.boundaries[1].normals) || turns_back(rules.interface.normals))
          crowded_cells.push_back(box.lower + 0.5 * (box.upper - box.lower));
        drop_touching_phase(octant, rules);
        for (std::uint32_t phase = 0; phase < 2; ++phase)
          if (const double volume = rules.volumes[phase].measure();
              volume > (1 - 1e-12) * box.measure() && rules.boundaries[phase].points.empty() &&
              rules.interface.points.empty())
            return add_part({octant, cell, phase}, {{.id = {octant, phase}}}, nullptr);
        for (std::uint32_t phase = 0; phase < 2; ++phase)
          if (rules.volumes[phase].measure() > 0)
            {
              auto [element, part] = (*build)({octant, cell, phase}, rules);
              add_part({octant, cell, phase}, std::move(element), std::move(part));
            }
        if (const auto ends = indices[cell];
            std::ranges::max(ends) != none && rules.interface.measure() > 0)
          {
            Link &link    = parts.links.emplace_back(build->join_phases(
              {octant, cell}, rules.interface, {list[ends[0]].cut.get(), list[ends[1]].cut.get()}));
            link.donor    = ends[link.donor];
            link.receiver = ends[link.receiver];
          }
      }

      void
      discretise_whole_cells()
      {
        std::vector<std::size_t> whole;
        for (std::size_t p = 0; p < list.size(); ++p)
          if (!list[p].cut)
            whole.push_back(p);
        discretise_cells(
          *fine.parts->forest, WeakForm(problem), options, places, whole, parts, &summary);
      }

      void
      report_small_features()
      {
        const std::vector<Point> all = parallel::all_gather(crowded_cells, cells.communicator());
        if (!all.empty())
          fine.notes.push_back(
            "The level set has features smaller than a cell in " + std::to_string(all.size()) +
            (all.size() == 1 ? " cell, at " : " cells, the first at ") +
            format_point(all[0], cells.dimension()) +
            ". They are integrated, but one polynomial spans each; refine the mesh there.");
      }

      void
      add_ghosts()
      {
        cells.share(indices);
        for (std::size_t cell = cells.n_owned; cell < indices.size(); ++cell)
          for (std::uint32_t phase = 0; phase < 2; ++phase)
            if (indices[cell][phase] != none)
              {
                indices[cell][phase] = parts.elements.size();
                parts.elements.push_back({{.id = {cells.elements[cell].id.octant, phase}}});
                parts.owners.push_back(cells.owners[cell - cells.n_owned]);
              }
      }

      /// The face that two cells share, on the side of the receiver.
      Box
      shared_face(const Octant &donor, const Octant &receiver, const unsigned int k) const
      {
        const Box low = cells.background->box(receiver).face(2 * k);
        Box       box = donor.level > receiver.level ? cells.background->box(donor) : low;
        box.lower[k] = box.upper[k] = low.lower[k];
        return box;
      }

      [[noreturn]] void
      refuse_gap(const Link &link) const
      {
        const Box box = cells.background->box(cells.elements[link.receiver].id.octant)
                          .face(2 * link.receiver_direction);
        throw InputError(problem.geometry.domain_level_set ? "Geometry/Domain level set"
                                                           : "Geometry/Interface level set",
                         std::string(link.periodic ? "the level set is not periodic"
                                                   : "the level set is not continuous") +
                           " near " + format_point(box.lower, cells.dimension()));
      }

      void
      check_periodic(const Link &link) const
      {
        const unsigned int k     = link.receiver_direction;
        const Octant      &donor = cells.elements[link.donor].id.octant;
        const Box          low   = shared_face(donor, cells.elements[link.receiver].id.octant, k);
        Box                high  = low;
        high.lower[k] = high.upper[k] = cells.background->box(donor).upper[k];
        const auto here               = build->generator.generate(low.lower, low.upper).volumes;
        const auto there              = build->generator.generate(high.lower, high.upper).volumes;
        for (std::size_t phase = 0; phase < 2; ++phase)
          if (std::abs(here[phase].measure() - there[phase].measure()) > 1e-5 * low.measure())
            refuse_gap(link);
      }

      void
      add_links()
      {
        const auto is_whole = [&](const std::uint32_t part) {
          return part < parts.n_owned && !list[part].cut;
        };
        parts.links.reserve(parts.links.size() + cells.links.size());
        for (const Link &link : cells.links)
          {
            if (link.periodic)
              check_periodic(link);
            for (std::size_t phase = 0; phase < 2; ++phase)
              {
                Link between     = link;
                between.donor    = indices[link.donor][phase];
                between.receiver = indices[link.receiver][phase];
                if (between.donor != none && between.receiver != none)
                  parts.links.push_back(between);
                else if (is_whole(between.donor) || is_whole(between.receiver))
                  refuse_gap(link);
              }
          }
      }

      /// Both ranks of a link find the same surface. Links that have none go.
      void
      add_surfaces()
      {
        for (Link &link : parts.links)
          {
            const Element &donor    = parts.elements[link.donor];
            const Element &receiver = parts.elements[link.receiver];
            if (link.surface || !(donor.general || receiver.general))
              continue;
            Surface whole = face_surface(parts, donor, receiver, link);
            if (!donor.general || !receiver.general)
              {
                link.surface = std::make_shared<Surface>(std::move(whole));
                continue;
              }
            const Box &face = whole.rule.box;
            PointRule  rule =
              build->generator.generate(face.lower, face.upper).volumes[receiver.id.phase];
            if (!(rule.measure() > 0))
              continue;
            rule.normals.assign(rule.points.size(),
                                reference_cell(hypercube(parts.dimension()))
                                  .face_normals[2 * link.receiver_direction]);
            Surface surface =
              make_surface(parts,
                           rule,
                           bounding_box(rule.points, face, link.receiver_direction),
                           1,
                           total(whole.rule, surface_measure::penalty) / face.measure());
            surface.shift = whole.shift;
            link.surface  = std::make_shared<Surface>(std::move(surface));
          }
        std::erase_if(parts.links, [&](const Link &link) {
          return !link.surface && parts.elements[link.donor].general;
        });
      }

      /// An uncut cell in a general element gets quadrature like the others, but keeps its
      /// penalties.
      std::shared_ptr<CutPart>
      as_cut_part(const std::size_t index) const
      {
        const Box                box = cells.background->box(places[index].octant);
        std::shared_ptr<CutPart> part =
          (*build)(places[index], build->generator.generate(box.lower, box.upper)).part;
        part->whole = true;
        for (std::size_t i = 0; i < part->penalties.size(); ++i)
          {
            const unsigned int face = part->cell.boundaries[i].face;
            part->penalties[i] = parts.elements[index].penalty.at(face) / box.face(face).measure();
          }
        return part;
      }

      void
      merge()
      {
        auto [mesh, parent_map] = agglomerate(parts, choose_hosts(parts), parts.n);
        parent_map.remote_children.clear();
        fine.mesh       = std::move(mesh);
        fine.parent_map = std::move(parent_map);

        const auto element = [&](const std::uint32_t part) -> const Element & {
          return fine.mesh.elements[fine.parent_map.parents[part]];
        };
        parallel::collectively(cells.communicator(), [&] {
          for (std::uint32_t p = 0; p < list.size(); ++p)
            if (fine.parent_map.parents[p] != none && element(p).general)
              {
                if (!list[p].cut)
                  list[p].cut = as_cut_part(p);
                list[p].cut->box = element(p).data->rule.box;
              }
        });
        fine.to_parts(
          [&](const std::uint32_t remote_child, Buffer &buffer) {
            buffer.put(element(remote_child).data->rule.box);
          },
          [&](const std::uint32_t part, Buffer &buffer) { buffer.get(list[part].cut->box); });
      }

      FineMesh                  &fine;
      const LevelMesh           &cells;
      const Problem             &problem;
      const Options             &options;
      OperatorSummary           &summary;
      simd::Vector<Part>        &list;
      std::vector<CellPlace>    &places;
      LevelMesh                  parts;
      std::optional<PartBuilder> build;

      /// For each cell and phase, the index of its part.
      std::vector<std::array<std::uint32_t, 2>> indices;
      std::vector<Point>                        crowded_cells;
    };
  } // namespace

  void
  refuse_empty_domain()
  {
    throw InputError("Geometry/Domain level set",
                     "the domain is empty: the level set is nowhere negative in the box");
  }

  void
  cut_cells(FineMesh        &fine,
            const Problem   &problem,
            const Options   &options,
            OperatorSummary &summary)
  {
    Cutter(fine, problem, options, summary).run();
  }
} // namespace lobatto::ldg::internal
