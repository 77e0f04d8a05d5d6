// Substructuring. An unknown is on the interface if a rank other than its owner gives an entry for
// it. Each rank eliminates its other unknowns, and every rank solves for the whole interface.
#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

#include "sparse_cholesky.h"
#include "sparse_solvers.h"

namespace lobatto::internal
{
  namespace
  {
    using Entry = SymmetricMatrix::Entry;

    constexpr std::uint32_t absent = std::numeric_limits<std::uint32_t>::max();

    /// A breakdown on one rank is thrown on all.
    std::unique_ptr<SparseCholesky>
    factorise(const std::size_t  size,
              const std::size_t  n_kept,
              std::vector<Entry> entries,
              MPI_Comm           communicator)
    {
      std::unique_ptr<SparseCholesky> factor;
      bool                            indefinite = false;
      parallel::collectively(communicator, [&] {
        try
          {
            if (size > 0)
              factor = std::make_unique<SparseCholesky>(size, n_kept, std::move(entries));
          }
        catch (const IndefiniteOperator &)
          {
            indefinite = true;
          }
      });
      if (parallel::any(indefinite, communicator))
        throw IndefiniteOperator();
      return factor;
    }

    class DistributedCholesky : public SparseSolver
    {
    public:
      explicit DistributedCholesky(SymmetricMatrix matrix)
        : communicator(matrix.communicator)
      {
        find_interface(matrix);
        std::vector<Entry> interface_entries =
          parallel::all_gather(split_off_interface(matrix.entries), communicator);

        // With the whole interface block, the local matrix is a principal submatrix and so positive
        // definite. That block is taken out of the Schur complement again.
        Matrix added(neighbours.size(), neighbours.size());
        for (const Entry &entry : interface_entries)
          if (const std::uint32_t i = neighbour_index[entry.row], j = neighbour_index[entry.column];
              i != absent && j != absent)
            {
              matrix.entries.push_back({n_interior + i, n_interior + j, entry.value});
              added(std::max(i, j), std::min(i, j)) += entry.value;
            }
        local.resize(n_interior + neighbours.size());
        interior_factor =
          factorise(local.size(), neighbours.size(), std::move(matrix.entries), communicator);

        std::vector<Entry> updates;
        if (interior_factor)
          {
            const Matrix schur = interior_factor->schur_complement();
            for (std::size_t j = 0; j < neighbours.size(); ++j)
              for (std::size_t i = j; i < neighbours.size(); ++i)
                updates.push_back({neighbours[i], neighbours[j], schur(i, j) - added(i, j)});
          }
        std::ranges::copy(parallel::all_gather(updates, communicator),
                          std::back_inserter(interface_entries));
        shared.resize(interface.size());
        interface_factor = factorise(shared.size(), 0, std::move(interface_entries), communicator);
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        std::ranges::fill(shared, 0.);
        std::fill(local.begin() + n_interior, local.end(), 0.);
        for (std::size_t i = 0; i < places.size(); ++i)
          entry(places[i]) = rhs[i];
        if (interior_factor)
          interior_factor->eliminate(local);
        if (interface_factor)
          solve_interface();
        if (interior_factor)
          interior_factor->recover(local);
        for (std::size_t i = 0; i < places.size(); ++i)
          solution[i] = entry(places[i]);
      }

    private:
      void
      find_interface(const SymmetricMatrix &matrix)
      {
        first_owned = parallel::offset(matrix.n_owned, communicator);
        places.resize(matrix.n_owned);
        const auto sort_out = [this] {
          std::ranges::sort(interface);
          interface.erase(std::unique(interface.begin(), interface.end()), interface.end());
        };
        for (const Entry &entry : matrix.entries)
          for (const std::uint32_t index : {entry.row, entry.column})
            if (!owns(index))
              interface.push_back(index);
        sort_out();
        interface = parallel::all_gather(interface, communicator);
        sort_out();

        for (std::uint32_t k = 0; k < interface.size(); ++k)
          if (owns(interface[k]))
            places[interface[k] - first_owned] = {true, k};
        for (Place &place : places)
          if (!place.on_interface)
            place.index = n_interior++;
      }

      /// Returns the entries within the interface. The others stay, in the local numbering: the
      /// interior, and then its neighbours on the interface.
      std::vector<Entry>
      split_off_interface(std::vector<Entry> &entries)
      {
        neighbour_index.assign(interface.size(), absent);
        const auto local_index = [this](const Place &place) {
          if (!place.on_interface)
            return place.index;
          if (neighbour_index[place.index] == absent)
            {
              neighbour_index[place.index] = neighbours.size();
              neighbours.push_back(place.index);
            }
          return n_interior + neighbour_index[place.index];
        };

        std::vector<Entry> within;
        std::size_t        n_staying = 0;
        for (const Entry entry : entries)
          if (const Place row = place_of(entry.row), column = place_of(entry.column);
              row.on_interface && column.on_interface)
            within.push_back({row.index, column.index, entry.value});
          else
            entries[n_staying++] = {local_index(row), local_index(column), entry.value};
        entries.resize(n_staying);
        return within;
      }

      void
      solve_interface() const
      {
        for (std::size_t k = 0; k < neighbours.size(); ++k)
          shared[neighbours[k]] += local[n_interior + k];
        parallel::sum(shared, communicator);
        interface_factor->eliminate(shared);
        interface_factor->recover(shared);
        for (std::size_t k = 0; k < neighbours.size(); ++k)
          local[n_interior + k] = shared[neighbours[k]];
      }

      /// An index into the interface, or into this rank's interior.
      struct Place
      {
        bool          on_interface = false;
        std::uint32_t index        = 0;
      };

      bool
      owns(const std::uint64_t index) const
      {
        return index >= first_owned && index - first_owned < places.size();
      }

      Place
      place_of(const std::uint32_t index) const
      {
        if (owns(index))
          return places[index - first_owned];
        return {true,
                static_cast<std::uint32_t>(std::ranges::lower_bound(interface, index) -
                                           interface.begin())};
      }

      double &
      entry(const Place &place) const
      {
        return (place.on_interface ? shared : local)[place.index];
      }

      MPI_Comm           communicator;
      std::uint64_t      first_owned = 0;
      std::uint32_t      n_interior  = 0;
      std::vector<Place> places; ///< Of the owned unknowns.

      /// Global indices, in increasing order.
      std::vector<std::uint32_t> interface;

      /// The interface unknowns next to this rank's interior, and the inverse of that list.
      std::vector<std::uint32_t> neighbours;
      std::vector<std::uint32_t> neighbour_index;

      std::unique_ptr<SparseCholesky> interior_factor;
      std::unique_ptr<SparseCholesky> interface_factor;
      mutable std::vector<double>     local;
      mutable std::vector<double>     shared;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_distributed_cholesky(SymmetricMatrix matrix)
  {
    return std::make_unique<DistributedCholesky>(std::move(matrix));
  }
} // namespace lobatto::internal
