// Collective operations on arrays of plain records.
#pragma once

#include <lobatto/base/parallel.h>

#include <cstdint>
#include <numeric>
#include <vector>

namespace lobatto::parallel
{
  namespace internal
  {
    /// The MPI type of a record, and where each rank's records start.
    template <typename T>
    class Records
    {
    public:
      static_assert(std::is_trivially_copyable_v<T>);

      Records()
      {
        MPI_Type_contiguous(sizeof(T), MPI_BYTE, &type);
        MPI_Type_commit(&type);
      }

      Records(const Records &) = delete;
      Records &
      operator=(const Records &) = delete;

      ~Records()
      {
        MPI_Type_free(&type);
      }

      /// With the total at the end.
      static std::vector<int>
      starts(const std::vector<int> &counts)
      {
        std::vector<int> result(counts.size() + 1);
        std::partial_sum(counts.begin(), counts.end(), result.begin() + 1);
        return result;
      }

      MPI_Datatype type = MPI_DATATYPE_NULL;
    };
  } // namespace internal

  /// The sum of the counts of the lower ranks.
  inline std::uint64_t
  offset(const std::uint64_t count, MPI_Comm communicator)
  {
    std::uint64_t end = 0;
    MPI_Scan(&count, &end, 1, MPI_UINT64_T, MPI_SUM, communicator);
    return end - count;
  }

  /// The records of all ranks, in rank order.
  template <typename T>
  std::vector<T>
  all_gather(const std::vector<T> &local, MPI_Comm communicator)
  {
    const internal::Records<T> records;
    const int                  count = static_cast<int>(local.size());
    std::vector<int>           counts(size(communicator));
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator);
    const std::vector<int> starts = internal::Records<T>::starts(counts);
    std::vector<T>         result(starts.back());
    MPI_Allgatherv(local.data(),
                   count,
                   records.type,
                   result.data(),
                   counts.data(),
                   starts.data(),
                   records.type,
                   communicator);
    return result;
  }

  /// Sends `outgoing[r]` to rank r, and returns what arrives, in rank order.
  template <typename T>
  std::vector<T>
  all_to_all(std::vector<std::vector<T>> outgoing, MPI_Comm communicator)
  {
    if (outgoing.size() == 1)
      return std::move(outgoing[0]);
    const internal::Records<T> records;
    std::vector<int>           sent_counts;
    std::vector<T>             sent;
    for (std::vector<T> &message : outgoing)
      {
        sent_counts.push_back(static_cast<int>(message.size()));
        sent.insert(sent.end(), message.begin(), message.end());
        message = std::vector<T>();
      }
    std::vector<int> counts(outgoing.size());
    MPI_Alltoall(sent_counts.data(), 1, MPI_INT, counts.data(), 1, MPI_INT, communicator);
    const std::vector<int> starts = internal::Records<T>::starts(counts);
    std::vector<T>         result(starts.back());
    MPI_Alltoallv(sent.data(),
                  sent_counts.data(),
                  internal::Records<T>::starts(sent_counts).data(),
                  records.type,
                  result.data(),
                  counts.data(),
                  starts.data(),
                  records.type,
                  communicator);
    return result;
  }
} // namespace lobatto::parallel
