#include <lobatto/base/progress.h>

#include <algorithm>

#include "discretise.h"
#include "system.h"

namespace lobatto::ldg::internal
{
  System::System(std::shared_ptr<const Forest> forest,
                 const Problem                &problem,
                 const unsigned int            degree,
                 const Options                &options)
    : fine(std::move(forest), problem, degree, options)
  {
    for (unsigned int reflections = 0; reflections < orders.size(); ++reflections)
      orders[reflections] = reflected_order(fine.mesh.n, fine.mesh.dimension(), reflections);
    report_progress("setting up", 0.3);
    Blueprint blueprint(fine.mesh, options.smoother, true);
    layout = blueprint.layout;
    outer  = std::make_unique<Level<double>>(blueprint, Level<double>::Purpose::outer_operator);
    fluxes = std::move(blueprint.fluxes);
    for (const std::uint32_t e : layout->generals)
      received.emplace_back(blueprint.received[e].begin(), blueprint.received[e].end());
    report_progress("setting up", 0.6);
    multigrid = Multigrid::create(blueprint, options, coarsener(problem, options));
    find_null_space();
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
        const Stripe stripe = layout->unknowns<double>(e);
        for (std::size_t i = 0; i < (fine.mesh.elements[e].general ? 1 : layout->cell_size); ++i)
          null_space.pieces[stripe[i]] = elements.pieces[e];
      }
    const auto piece = [&](const std::uint32_t part) {
      return fine.descent.parents[part] == none ? anchored
                                                : elements.pieces[fine.descent.parents[part]];
    };
    for (std::uint32_t part = 0; part < fine.parts->list.size(); ++part)
      floating.pieces.push_back(piece(part));
    fine.to_parts(
      [&](const std::uint32_t guest, Parcel &parcel) { parcel.put(piece(guest)); },
      [&](const std::uint32_t part, Parcel &parcel) { parcel.get(floating.pieces[part]); });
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
        const Stripe        stripe  = layout->unknowns<double>(e);
        const std::uint64_t key     = element.id.hash();
        for (std::size_t i = 0; i < layout->cell_size; ++i)
          if (!element.general || std::ranges::any_of(element.details->basis.column(i),
                                                      [](const double z) { return z != 0; }))
            x[stripe[i]] = seeded_random(key + i);
      }
  }

  std::vector<double>
  System::legendre_coefficients(const std::uint32_t element, const std::span<const double> x) const
  {
    std::vector<double> coefficients(layout->cell_size);
    multiply(fine.mesh.elements[element].details->basis,
             x.subspan(layout->unknowns<double>(element).first, layout->cell_size),
             coefficients);
    return coefficients;
  }

  std::shared_ptr<LDGSolution>
  System::solution(const std::span<const double> x) const
  {
    const simd::Vector<Part> &list      = fine.parts->list;
    const std::size_t         cell_size = layout->cell_size;
    simd::Vector<double>      values(list.size() * cell_size);
    Contraction               contract;
    for (std::size_t p = 0; p < list.size(); ++p)
      {
        const std::uint32_t element = fine.descent.parents[p];
        double *const       target  = &values[p * cell_size];
        if (!list[p].cut)
          {
            const Stripe stripe = layout->unknowns<double>(element);
            const auto  &order =
              orders[fine.mesh.background->reflections[list[p].place.octant.tree]];
            for (std::size_t i = 0; i < cell_size; ++i)
              target[order[i]] = x[stripe[i]];
          }
        else if (list[p].cut->whole)
          {
            const BoxBasis nodal{
              fine.mesh.background->box(list[p].place.octant), fine.mesh.n, BoxBasis::Kind::nodal};
            std::ranges::copy(
              contract(factors_of(BoxBasis{list[p].cut->box, fine.mesh.n}.restriction_to(nodal)),
                       legendre_coefficients(element, x)),
              target);
          }
        else if (element != none)
          std::ranges::copy(legendre_coefficients(element, x), target);
      }
    fine.to_parts(
      [&](const std::uint32_t guest, Parcel &parcel) {
        parcel.put(legendre_coefficients(fine.descent.parents[guest], x));
      },
      [&](const std::uint32_t part, Parcel &parcel) {
        std::ranges::copy(parcel.take<std::vector<double>>(), &values[part * cell_size]);
      });

    auto result = std::make_shared<LDGSolution>(fine.parts, std::move(values));
    if (floating.n_pieces > 0)
      {
        const std::vector<double> means = floating.means(*result);
        for (std::size_t p = 0; p < list.size(); ++p)
          if (floating.pieces[p] != anchored)
            result->shift(p, -means[floating.pieces[p]]);
      }
    return result;
  }
} // namespace lobatto::ldg::internal
