#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace lobatto
{
  /// The layout of a distributed vector: each rank owns a range of the global indices, in rank
  /// order, and stores copies of some others, its ghosts, behind them. This is deal.II's
  /// Partitioner on plain arrays, without its headers.
  class Partition
  {
  public:
    /// Collective. `ghosts` are global indices in increasing order.
    Partition(std::size_t n_owned, const std::vector<std::uint64_t> &ghosts, MPI_Comm communicator);
    Partition(Partition &&) noexcept;
    Partition &
    operator=(Partition &&) noexcept;
    ~Partition();

    /// Copies the owners' entries to the ghosts. Collective.
    void
    update_ghosts(std::span<double> vector) const;

    /// Adds the ghosts to their owners' entries, and clears them. Collective.
    void
    add_ghosts_to_owners(std::span<double> vector) const;

    /// Gives the owner and all ghosts of an entry the least of their values. Collective.
    void
    take_minimum(std::span<double> vector) const;

    std::size_t
    n_owned() const;

    /// Owned entries and ghosts.
    std::size_t
    n_local() const;

    std::uint64_t
    n_global() const;

    std::uint64_t
    global_index(std::size_t local_index) const;

    MPI_Comm
    communicator() const;

  private:
    struct Exchange;
    std::unique_ptr<Exchange> exchange;
  };
} // namespace lobatto
