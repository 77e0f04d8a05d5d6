#include <algorithm>

#include "level.h"

namespace lobatto::ldg::internal
{
  template <typename Number>
  Level<Number>::Level(const LevelAssembly &assembly, const Purpose purpose)
    : layout(assembly.layout)
    , face_values(assembly, purpose == Purpose::outer_operator)
    , tensor_cells(assembly, purpose == Purpose::multigrid)
    , general_elements(assembly, face_values, purpose == Purpose::multigrid)
  {
  }

  template <typename Number>
  void
  Level<Number>::visit(const Pass<Number> &pass, const std::size_t group)
  {
    if (pass.task != Task::traces)
      face_values.collect(LinkData::traces, group);
    if (pass.task == Task::defect || pass.task == Task::relax)
      face_values.collect(LinkData::fluxes, group);
    tensor_cells.run(pass, layout->groups[group], face_values);
    general_elements.run(pass, layout->groups[group], face_values);
  }

  template <typename Number>
  void
  Level<Number>::publish(const Number *u)
  {
    // The first colour publishes its traces with its fluxes, unless it may need its own.
    const std::size_t n_groups = layout->groups.size();
    for (std::size_t group = 1; group < n_groups; ++group)
      visit({Task::traces, u}, group);
    face_values.exchange(LinkData::traces);
    visit({Task::fluxes, u}, 0);
    face_values.exchange(LinkData::traces);
    for (std::size_t group = 1; group < n_groups; ++group)
      visit({Task::fluxes, u}, group);
    face_values.exchange(LinkData::fluxes);
  }

  template <typename Number>
  void
  Level<Number>::published_defect(const Number *u, const Number *rhs, Number *out)
  {
    for (std::size_t group = 0; group < layout->groups.size(); ++group)
      visit({Task::defect, u, rhs, out}, group);
  }

  template <typename Number>
  void
  Level<Number>::defect(const Number *u, const Number *rhs, Number *out)
  {
    publish(u);
    published_defect(u, rhs, out);
  }

  template <typename Number>
  void
  Level<Number>::relax(const std::size_t colour,
                       Number           *u,
                       const Number     *rhs,
                       const bool        last_sweep)
  {
    if (layout->needs_refresh[colour])
      {
        for (const std::size_t group : layout->stale_groups[colour])
          visit({Task::fluxes, u}, group);
        face_values.exchange(LinkData::fluxes);
      }
    visit({Task::relax, u, rhs, u, last_sweep}, 2 * colour);
    visit({Task::relax, u, rhs, u}, 2 * colour + 1);
    face_values.exchange(LinkData::traces);
    face_values.exchange(LinkData::fluxes);
  }

  template <typename Number>
  void
  Level<Number>::presmooth(Number *u, const Number *rhs, const unsigned int sweeps, Number *out)
  {
    const std::size_t n_groups = layout->groups.size();
    std::ranges::fill(face_values.values, 0);
    if (!tensor_cells.all_separable || std::ranges::count(layout->needs_refresh, true) > 0)
      std::fill_n(u, layout->slots.size() * layout->cell_size, 0);
    std::fill(u + layout->slots.size() * layout->cell_size, u + layout->size(), 0);
    for (unsigned int sweep = 1; sweep <= sweeps; ++sweep)
      for (std::size_t colour = 0; 2 * colour < n_groups; ++colour)
        relax(colour, u, rhs, sweep == sweeps);

    // Only the last colour has seen the final traces.
    for (std::size_t group = 0; group < n_groups; ++group)
      if (group != n_groups - 2)
        visit({Task::fluxes, u}, group);
    face_values.exchange(LinkData::fluxes);
    published_defect(u, rhs, out);
  }

  template <typename Number>
  void
  Level<Number>::postsmooth(Number *u, const Number *rhs, const unsigned int sweeps)
  {
    publish(u);
    for (unsigned int sweep = 1; sweep <= sweeps; ++sweep)
      for (std::size_t colour = layout->groups.size() / 2; colour-- > 0;)
        relax(colour, u, rhs, sweep == sweeps);
  }

  template class Level<float>;
  template class Level<double>;
} // namespace lobatto::ldg::internal
