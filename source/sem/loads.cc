#include <lobatto/base/parallel.h>

#include "loads.h"
#include "nodal_solution.h"
#include "sites.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// For each local node, the number of Dirichlet faces that it lies on.
    Array
    count_dirichlet_faces(const Space &space, const std::vector<BoundaryCondition> &conditions)
    {
      Array counts(space.partition->n_local(), 0.);
      for_each_face(space,
                    conditions,
                    {BoundaryType::dirichlet},
                    [&](const std::size_t cell, const unsigned int face, const auto &) {
                      for (const unsigned int q : space.batch_of(cell).basis->face_nodes[face])
                        ++counts[space.node(cell, q)];
                    });
      space.partition->add_ghosts_to_owners(counts);
      space.partition->update_ghosts(counts);
      return counts;
    }

    /// The weighted sum of the earlier solutions; empty without any.
    Array
    sum_history(const Space &space, const Load &load)
    {
      Array sum(load.history.empty() ? 0 : space.partition->n_local(), 0.);
      for (const auto &[weight, solution] : load.history)
        {
          const auto *earlier = dynamic_cast<const NodalSolution *>(solution.get());
          if (earlier == nullptr || earlier->space.get() != &space)
            throw std::invalid_argument("the history holds a solution of another solver or mesh");
          for (std::size_t i = 0; i < sum.size(); ++i)
            sum[i] += weight * earlier->values[i];
        }
      return sum;
    }
  } // namespace

  std::vector<std::uint32_t>
  find_fixed_nodes(const Space &space, const std::vector<BoundaryCondition> &conditions)
  {
    const Array                counts = count_dirichlet_faces(space, conditions);
    std::vector<std::uint32_t> fixed;
    for (std::uint32_t node = 0; node < counts.size(); ++node)
      if (counts[node] > 0)
        fixed.push_back(node);
    return fixed;
  }

  Array
  dirichlet_values(const Space                          &space,
                   const std::vector<BoundaryCondition> &conditions,
                   const double                          time)
  {
    const Array counts = count_dirichlet_faces(space, conditions);
    Array       result(counts.size(), 0.);
    Sites       sites(space);
    const auto  add = [&](const std::size_t cell, const unsigned int face, const auto &condition) {
      if (condition.value.is_zero())
        return;
      sites.visit(cell, face);
      const Array &values = sites.interpolate(condition.value, time);
      const auto  &nodes  = space.batch_of(cell).basis->face_nodes[face];
      for (std::size_t i = 0; i < nodes.size(); ++i)
        {
          const std::uint32_t node = space.node(cell, nodes[i]);
          result[node] += values[i] / counts[node];
        }
    };
    parallel::collectively(space.communicator, [&] {
      for_each_face(space, conditions, {BoundaryType::dirichlet}, add);
    });
    space.partition->add_ghosts_to_owners(result);
    return result;
  }

  Array
  integrate_loads(const Space &space, const Problem &problem, const Load &load)
  {
    Array      result(space.partition->n_local(), 0.);
    Sites      sites(space);
    const auto add_face =
      [&](const std::size_t cell, const unsigned int face, const auto &condition) {
        if (condition.value.is_zero())
          return;
        sites.visit(cell, face);
        const Array &values = sites.sample(condition.value, load.time);
        const auto  &nodes  = space.batch_of(cell).basis->face_nodes[face];
        for (std::size_t i = 0; i < nodes.size(); ++i)
          result[space.node(cell, nodes[i])] += sites.weights[i] * values[i];
      };
    parallel::collectively(space.communicator, [&] {
      const std::vector<Equation> equations = problem.equations();
      const Array                 history   = sum_history(space, load);
      for (const Batch &batch : space.batches)
        {
          const Field &source = equations[batch.region].source;
          if (source.is_zero() && history.empty())
            continue;
          sites.visit(batch);
          const Array         &values = sites.sample(source, load.time);
          const std::uint32_t *nodes  = &space.nodes[batch.offset];
          for (std::size_t i = 0; i < values.size(); ++i)
            result[nodes[i]] +=
              sites.weights[i] * (values[i] + (history.empty() ? 0 : history[nodes[i]]));
        }
      for_each_face(
        space, problem.conditions(), {BoundaryType::neumann, BoundaryType::robin}, add_face);
    });
    space.partition->add_ghosts_to_owners(result);
    return result;
  }
} // namespace lobatto::internal::sem
