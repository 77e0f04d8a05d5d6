#include <lobatto/base/memory.h>
#include <lobatto/base/parallel.h>

#include "entity_blocks.h"
#include "preconditioners.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// The fill of a factorisation grows quickly in 3D. Up to this many vertices, times the square
    /// of the degree, it is a small part of the set-up. Beyond, algebraic multigrid is the faster.
    constexpr double most_factorised_vertices = 1000;

    /// Iterations grow with the aspect ratio of the cells that the blocks must serve: a hundred
    /// slivers with this one add half to them. Flatter cells are factorised.
    constexpr double most_aspect_ratio = 8;

    /// That factorisation may take this share of the machine's memory.
    constexpr double memory_share = 0.25;

    SparseSolver::Kind
    coarse_solver_for(const Skeleton &skeleton, const double degree)
    {
      const SimplexMesh &mesh = skeleton.space.mesh;
      if (mesh.dimension() == 2 || parallel::size(mesh.communicator) > 1)
        return SparseSolver::Kind::automatic;
      const auto n_vertices =
        static_cast<double>(std::ranges::count(skeleton.entities.dimensions, 0));
      return n_vertices <= most_factorised_vertices * degree * degree
               ? SparseSolver::Kind::cholesky
               : SparseSolver::Kind::classical_multigrid;
    }

    /// The aspect ratio beyond which cells are factorised. It rises until those fit in memory.
    double
    find_flat_limit(const Space              &space,
                    const std::vector<float> &aspect_ratios,
                    const double              degree)
    {
      MPI_Comm     communicator = space.mesh.communicator;
      const double budget       = memory_share * parallel::min(available_memory(), communicator);
      for (double limit = most_aspect_ratio;; limit *= 2)
        {
          const auto count = std::ranges::count_if(
            aspect_ratios, [limit](const float ratio) { return ratio > limit; });
          if (factorisation_bytes(space.mesh.dimension(),
                                  parallel::sum(static_cast<double>(count), communicator),
                                  degree) <= budget)
            return limit;
        }
    }

    /// For each entity, a number that is positive if it belongs to a flat cell.
    std::vector<double>
    flag_flat_entities(const Skeleton           &skeleton,
                       const std::vector<float> &aspect_ratios,
                       const double              limit)
    {
      std::vector<double> flags(skeleton.degrees.size());
      for (std::size_t cell = 0; cell < aspect_ratios.size(); ++cell)
        for (unsigned int k = 0; aspect_ratios[cell] > limit && k < skeleton.entities.n_per_cell;
             ++k)
          flags[skeleton.entities.index(cell, k)] = 1;
      skeleton.entities.partition->add_ghosts_to_owners(flags);
      return flags;
    }

    LinearSystem::Operator
    as_operator(std::shared_ptr<const SubspaceSolver> solver)
    {
      return [solver = std::move(solver)](const std::span<double> in, const std::span<double> out) {
        std::ranges::fill(out, 0.);
        solver->add_correction(in, out);
      };
    }
  } // namespace

  LinearSystem::Operator
  make_low_energy_preconditioner(const CondensedOperator &condensed,
                                 CellMatrices            &cell_matrices,
                                 const NullSpace         &null_space)
  {
    const Skeleton    &skeleton = condensed.skeleton;
    const Space       &space    = condensed.space;
    const unsigned int degree   = space.highest_degree();
    const auto         coarse   = std::make_shared<const SubspaceSolver>(
      condensed,
      [&](const unsigned int entity) { return skeleton.entities.dimensions[entity] == 0; },
      null_space,
      coarse_solver_for(skeleton, degree));
    if (degree == 1)
      return as_operator(coarse);

    const std::vector<float> &ratios = cell_matrices.aspect_ratios;
    const std::vector<double> flags =
      flag_flat_entities(skeleton, ratios, find_flat_limit(space, ratios, degree));
    const auto flat = std::make_shared<const SubspaceSolver>(
      condensed,
      [&](const unsigned int entity) { return flags[entity] > 0; },
      null_space,
      SparseSolver::Kind::cholesky);
    const auto blocks = std::make_shared<const EntityBlocks>(condensed, cell_matrices);
    return [=](const std::span<double> in, const std::span<double> out) {
      blocks->apply(in, out);
      coarse->add_correction(in, out);
      flat->add_correction(in, out);
    };
  }

  LinearSystem::Operator
  make_factorisation(const CondensedOperator &condensed, const NullSpace &null_space)
  {
    return as_operator(std::make_shared<const SubspaceSolver>(
      condensed, [](unsigned int) { return true; }, null_space, SparseSolver::Kind::cholesky));
  }
} // namespace lobatto::internal::simplices
