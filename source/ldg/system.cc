#include <lobatto/base/progress.h>

#include <algorithm>

#include "discretise.h"
#include "system.h"

namespace lobatto::ldg::internal
{
  System::System(std::shared_ptr<const Forest> forest,
                 const Problem                &problem,
                 const unsigned int            degree,
                 const Options                &options,
                 OperatorSummary              &summary)
    : fine(std::move(forest), problem, degree, options, summary)
  {
    // Level sets may cut the mesh into more pieces, so this search only refuses a singular
    // operator.
    find_floating_pieces(
      fine.parts->forest->coarse_mesh(), problem.conditions(), summary, fine.mesh.communicator());
    for (unsigned int reflections = 0; reflections < orders.size(); ++reflections)
      orders[reflections] = reflected_order(fine.mesh.n, fine.mesh.dimension(), reflections);
    report_progress("setting up", 0.3);
    LevelAssembly assembly(fine.mesh, options.smoother, true);
    layout = assembly.layout;
    outer  = std::make_unique<Level<double>>(assembly, Level<double>::Purpose::outer_operator);
    keep_general_elements(assembly);
    report_progress("setting up", 0.6);
    multigrid = Multigrid::create(assembly, options, coarsener(problem, options));
    find_null_space();
  }

  void
  System::keep_general_elements(LevelAssembly &assembly)
  {
    // Their values follow the order of the elements, which a new operator does not change.
    std::size_t next = fine.parts->list.size() * layout->cell_size;
    generals.resize(layout->generals.size());
    for (std::uint32_t e = 0; e < fine.mesh.n_owned && !generals.empty(); ++e)
      if (fine.mesh.elements[e].general)
        {
          const std::size_t index = layout->places[e] - layout->slots.size();
          General          &entry = generals[index];
          entry.flux              = std::move(assembly.fluxes[index]);
          entry.first_value       = std::exchange(next, next + layout->cell_size);
          entry.received.assign(assembly.received[e].begin(), assembly.received[e].end());
          for (const std::uint32_t l : assembly.donated[e])
            {
              const std::span<const double> constant = assembly.general_links.at(l).trace.column(0);
              entry.donated.emplace_back(l, std::vector(constant.begin(), constant.end()));
            }
        }
  }

  template <typename Copy>
  void
  System::for_each_unknown(const Copy &copy) const
  {
    const Parts      &parts = *fine.parts;
    const std::size_t size  = layout->cell_size;
    for (std::size_t p = 0; p < parts.list.size(); ++p)
      if (!parts.list[p].cut)
        {
          const StridedRange  range = layout->unknowns<double>(fine.parent_map.parents[p]);
          const unsigned int *order =
            orders[parts.background->reflections[parts.places[p].octant.tree]].data();
          for (std::size_t i = 0; i < size; ++i)
            copy(p * size + order[i], range[i]);
        }
    for (const std::uint32_t element : layout->generals)
      for (std::size_t i = 0; i < size; ++i)
        copy(general(element).first_value + i, layout->unknowns<double>(element)[i]);
  }

  simd::Vector<double>
  System::to_layout(const std::span<const double> values) const
  {
    LOBATTO_ASSERT(values.size() == n_values());
    simd::Vector<double> x(size(), 0.);
    for_each_unknown([&](const std::size_t i, const std::size_t j) { x[j] = values[i]; });
    return x;
  }

  simd::Vector<double>
  System::from_layout(const std::span<const double> x) const
  {
    LOBATTO_ASSERT(x.size() == size());
    simd::Vector<double> values(n_values());
    if (!fine.mesh.background->boxes.empty())
      std::ranges::fill(values, 0.);
    for_each_unknown([&](const std::size_t i, const std::size_t j) { values[i] = x[j]; });
    return values;
  }

  Coarsener
  System::coarsener(const Problem &problem, const Options &options) const
  {
    return {options, [this, &problem, &options](LevelMesh &mesh) {
              rediscretise(mesh, *fine.parts->forest, problem, options);
            }};
  }

  void
  System::find_null_space()
  {
    static_assert(none == anchored);
    const FloatingElements elements = find_floating_elements(fine.mesh);
    null_space                      = {fine.mesh.communicator(), elements.n_pieces};
    floating.n_pieces               = elements.n_pieces;
    if (elements.n_pieces == 0)
      return;

    null_space.pieces.assign(size(), anchored);
    for (std::size_t e = 0; e < fine.mesh.n_owned; ++e)
      {
        const StridedRange range = layout->unknowns<double>(e);
        for (std::size_t i = 0; i < (fine.mesh.elements[e].general ? 1 : layout->cell_size); ++i)
          null_space.pieces[range[i]] = elements.pieces[e];
      }
    const auto piece = [&](const std::uint32_t part) {
      return fine.parent_map.parents[part] == none ? anchored
                                                   : elements.pieces[fine.parent_map.parents[part]];
    };
    for (std::uint32_t part = 0; part < fine.parts->list.size(); ++part)
      floating.pieces.push_back(piece(part));
    fine.to_parts(
      [&](const std::uint32_t remote_child, Buffer &buffer) { buffer.put(piece(remote_child)); },
      [&](const std::uint32_t part, Buffer &buffer) { buffer.get(floating.pieces[part]); });
  }

  LinearSystem
  System::linear_system()
  {
    LinearSystem system{.communicator = fine.mesh.communicator(), .n_owned = size()};
    system.apply = [this](const std::span<double> in, const std::span<double> out) {
      outer->defect(in.data(), nullptr, out.data());
    };
    system.precondition = [this](const std::span<double> in, const std::span<double> out) {
      multigrid->cycle(in, out);
    };
    if (null_space.n_pieces > 0)
      system.project = [this](const std::span<double> vector) { null_space.project(vector); };
    return system;
  }

  void
  System::fill_with_random_numbers(const std::span<double> x) const
  {
    std::ranges::fill(x, 0);
    for (std::size_t e = 0; e < fine.mesh.n_owned; ++e)
      {
        const Element      &element = fine.mesh.elements[e];
        const StridedRange  range   = layout->unknowns<double>(e);
        const std::uint64_t key     = element.id.hash();
        for (std::size_t i = 0; i < layout->cell_size; ++i)
          if (!element.general || std::ranges::any_of(element.data->basis.column(i),
                                                      [](const double z) { return z != 0; }))
            x[range[i]] = seeded_random(key + i);
      }
  }

  std::vector<double>
  System::legendre_coefficients(const std::uint32_t element, const std::span<const double> x) const
  {
    std::vector<double> coefficients(layout->cell_size);
    multiply(fine.mesh.elements[element].data->basis,
             x.subspan(layout->unknowns<double>(element).first, layout->cell_size),
             coefficients);
    return coefficients;
  }

  std::shared_ptr<LDGSolution>
  System::solution(const std::span<const double> x) const
  {
    const simd::Vector<Part> &list      = fine.parts->list;
    const std::size_t         cell_size = layout->cell_size;
    simd::Vector<double>      values    = from_layout(x);
    Contraction               contract;
    for (std::size_t p = 0; p < list.size(); ++p)
      {
        const std::uint32_t element = fine.parent_map.parents[p];
        double *const       target  = &values[p * cell_size];
        if (!list[p].cut)
          continue;
        if (list[p].cut->whole)
          {
            const BoxBasis nodal{fine.mesh.background->box(fine.parts->places[p].octant),
                                 fine.mesh.n,
                                 BoxBasis::Kind::nodal};
            std::ranges::copy(
              contract(factors_of(BoxBasis{list[p].cut->box, fine.mesh.n}.restriction_to(nodal)),
                       legendre_coefficients(element, x)),
              target);
          }
        else if (element != none)
          std::ranges::copy(legendre_coefficients(element, x), target);
      }
    fine.to_parts(
      [&](const std::uint32_t remote_child, Buffer &buffer) {
        buffer.put(legendre_coefficients(fine.parent_map.parents[remote_child], x));
      },
      [&](const std::uint32_t part, Buffer &buffer) {
        std::ranges::copy(buffer.take<std::vector<double>>(), &values[part * cell_size]);
      });

    auto result = std::make_shared<LDGSolution>(fine.parts, std::move(values));
    if (floating.n_pieces > 0)
      {
        const std::vector<double> means = floating.means(*result);
        for (std::size_t p = 0; p < list.size(); ++p)
          if (floating.pieces[p] != anchored)
            result->shift(p, -means[floating.pieces[p]]);
        for (const std::uint32_t element : layout->generals)
          if (const unsigned int piece = null_space.pieces[layout->unknowns<double>(element).first];
              piece != anchored)
            result->values[general(element).first_value] -= means[piece];
      }
    return result;
  }
} // namespace lobatto::ldg::internal
