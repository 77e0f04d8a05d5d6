#include <lobatto/base/exchange.h>

#include "subspace_solver.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// A sparse matrix takes this much for each entry of a cell while it is being assembled.
    constexpr double bytes_per_entry = 60;

    /// @param rows For each entry of a skeleton vector, its global row, or a negative number.
    std::vector<SymmetricMatrix::Entry>
    collect_entries(const CondensedOperator &condensed, const std::vector<double> &rows)
    {
      std::vector<SymmetricMatrix::Entry> entries;

      // The place in the cell and the global row of each chosen unknown.
      std::vector<std::pair<std::size_t, std::uint32_t>> chosen;
      for (const Batch &batch : condensed.space.batches)
        for (unsigned int lane = 0; lane < batch.n_cells; ++lane)
          {
            const std::span<const unsigned int> unknowns = condensed.skeleton.unknowns_of(batch);
            const double                       *matrix = condensed.schur_complements(batch) + lane;
            chosen.clear();
            for (std::size_t i = 0; i < unknowns.size() / lanes; ++i)
              if (const double number = rows[unknowns[i * lanes + lane]]; number >= 0)
                for (const std::uint32_t row = chosen.emplace_back(i, number).second;
                     const auto &[j, column] : chosen)
                  {
                    // A cell between periodic sides may have one unknown in two places.
                    const double copies = i != j && row == column ? 2 : 1;
                    entries.push_back(
                      {row, column, copies * matrix[batched::packed_index(i, j) * lanes]});
                  }
          }
      return entries;
    }
  } // namespace

  SubspaceSolver::SubspaceSolver(const CondensedOperator                 &condensed,
                                 const std::function<bool(unsigned int)> &is_chosen,
                                 const NullSpace                         &null_space,
                                 const SparseSolver::Kind                 kind)
  {
    const Skeleton &skeleton     = condensed.skeleton;
    MPI_Comm        communicator = skeleton.space.mesh.communicator;
    for (unsigned int entity = 0, n = skeleton.entities.partition->n_owned(); entity < n; ++entity)
      for (unsigned int k = 0; k < skeleton.dofs.n_dofs[entity] && is_chosen(entity); ++k)
        if (const unsigned int unknown = skeleton.dofs.first_dofs[entity] + k;
            !skeleton.is_fixed[unknown])
          unknowns.push_back(unknown);
    if (!parallel::any(!unknowns.empty(), communicator))
      return;
    work.resize(unknowns.size());

    std::vector<double> rows(skeleton.vector_size(), -1.);
    for (std::uint64_t      row = parallel::offset(unknowns.size(), communicator);
         const unsigned int unknown : unknowns)
      rows[unknown] = static_cast<double>(row++);
    skeleton.partition.update_ghosts(rows);
    SymmetricMatrix matrix{communicator, unknowns.size(), collect_entries(condensed, rows)};
    rows = {};

    NullSpace constants{communicator, null_space.n_pieces, {}};
    for (std::size_t row = 0; row < unknowns.size() && constants.n_pieces > 0; ++row)
      constants.pieces.push_back(null_space.pieces[unknowns[row]]);
    constants.pin(matrix);
    solver = SparseSolver::create(std::move(matrix), kind);
  }

  void
  SubspaceSolver::add_correction(const std::span<const double> residual,
                                 const std::span<double>       correction) const
  {
    if (!solver)
      return;
    for (std::size_t row = 0; row < unknowns.size(); ++row)
      work[row] = residual[unknowns[row]];
    solver->solve(work, work);
    for (std::size_t row = 0; row < unknowns.size(); ++row)
      correction[unknowns[row]] += work[row];
  }

  double
  factorisation_bytes(const unsigned int dimension, const double cells, const double degree)
  {
    // Nested dissection of a compact body leaves about this many entries for each cell.
    const double n_skeleton = dimension == 2 ? 3 * degree : 2 * degree * degree + 2;
    const double fill       = dimension == 2 ? 2.7 * degree * degree * std::log2(cells + 1)
                                             : 0.9 * std::pow(degree, 4) * std::cbrt(cells);
    return cells * (bytes_per_entry * n_skeleton * (n_skeleton + 1) / 2 + sizeof(double) * fill);
  }
} // namespace lobatto::internal::simplices
