#include <lobatto/base/parallel.h>
#include <lobatto/solvers/partition.h>

#include <deal.II/base/partitioner.h>

#include <limits>

namespace lobatto
{
  using Host = dealii::MemorySpace::Host;

  struct Partition::Exchange
  {
    /// Combines the ghosts with their owners' entries, and clears them.
    void
    compress(const std::span<double> vector, const dealii::VectorOperation::values operation)
    {
      const std::size_t               n_owned = partitioner.locally_owned_size();
      const dealii::ArrayView<double> ghosts(vector.data() + n_owned,
                                             partitioner.n_ghost_indices());
      partitioner.import_from_ghosted_array_start<double, Host>(
        operation, 0, ghosts, buffer, requests);
      partitioner.import_from_ghosted_array_finish<double, Host>(
        operation, buffer, {vector.data(), n_owned}, ghosts, requests);
      std::fill(ghosts.begin(), ghosts.end(), 0.);
    }

    dealii::Utilities::MPI::Partitioner partitioner;
    std::vector<double>                 buffer;
    std::vector<MPI_Request>            requests;
  };

  Partition::Partition(const std::size_t                 n_owned,
                       const std::vector<std::uint64_t> &ghosts,
                       MPI_Comm                          communicator)
  {
    const std::uint64_t count = n_owned;
    std::uint64_t       end   = 0;
    std::uint64_t       total = 0;
    MPI_Scan(&count, &end, 1, MPI_UINT64_T, MPI_SUM, communicator);
    MPI_Allreduce(&count, &total, 1, MPI_UINT64_T, MPI_SUM, communicator);
    if (total >= std::numeric_limits<dealii::types::global_dof_index>::max())
      throw std::runtime_error("so many unknowns need a deal.II with 64-bit indices");

    dealii::IndexSet owned_set(total);
    dealii::IndexSet ghost_set(total);
    owned_set.add_range(end - count, end);
    ghost_set.add_indices(ghosts.begin(), ghosts.end());
    exchange = std::make_unique<Exchange>(Exchange{{owned_set, ghost_set, communicator}, {}, {}});
    exchange->buffer.resize(exchange->partitioner.n_import_indices());
  }

  Partition::Partition(Partition &&) noexcept = default;

  Partition &
  Partition::operator=(Partition &&) noexcept = default;

  Partition::~Partition() = default;

  void
  Partition::update_ghosts(const std::span<double> vector) const
  {
    const dealii::ArrayView<double> ghosts(vector.data() + n_owned(), n_local() - n_owned());
    exchange->partitioner.export_to_ghosted_array_start<double, Host>(
      0, {vector.data(), n_owned()}, exchange->buffer, ghosts, exchange->requests);
    exchange->partitioner.export_to_ghosted_array_finish(ghosts, exchange->requests);
  }

  void
  Partition::add_ghosts_to_owners(const std::span<double> vector) const
  {
    exchange->compress(vector, dealii::VectorOperation::add);
  }

  void
  Partition::take_minimum(const std::span<double> vector) const
  {
    exchange->compress(vector, dealii::VectorOperation::min);
    update_ghosts(vector);
  }

  std::size_t
  Partition::n_owned() const
  {
    return exchange->partitioner.locally_owned_size();
  }

  std::size_t
  Partition::n_local() const
  {
    return n_owned() + exchange->partitioner.n_ghost_indices();
  }

  std::uint64_t
  Partition::n_global() const
  {
    return exchange->partitioner.size();
  }

  std::uint64_t
  Partition::global_index(const std::size_t local_index) const
  {
    return exchange->partitioner.local_to_global(local_index);
  }

  MPI_Comm
  Partition::communicator() const
  {
    return exchange->partitioner.get_mpi_communicator();
  }
} // namespace lobatto
