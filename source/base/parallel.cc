#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>

#include <algorithm>
#include <cstdint>
#include <new>

namespace lobatto::parallel
{
  namespace
  {
    void
    reduce(const std::span<double> values, MPI_Op operation, MPI_Comm communicator)
    {
      MPI_Allreduce(MPI_IN_PLACE,
                    values.data(),
                    static_cast<int>(values.size()),
                    MPI_DOUBLE,
                    operation,
                    communicator);
    }
  } // namespace

  unsigned int
  rank(MPI_Comm communicator)
  {
    int result = 0;
    MPI_Comm_rank(communicator, &result);
    return result;
  }

  unsigned int
  size(MPI_Comm communicator)
  {
    int result = 1;
    MPI_Comm_size(communicator, &result);
    return result;
  }

  double
  share_of_this_machine(MPI_Comm communicator)
  {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    const double ranks = size(machine);
    MPI_Comm_free(&machine);
    return ranks / size(communicator);
  }

  double
  sum(double value, MPI_Comm communicator)
  {
    reduce({&value, 1}, MPI_SUM, communicator);
    return value;
  }

  void
  sum(const std::span<double> values, MPI_Comm communicator)
  {
    reduce(values, MPI_SUM, communicator);
  }

  double
  max(double value, MPI_Comm communicator)
  {
    reduce({&value, 1}, MPI_MAX, communicator);
    return value;
  }

  void
  max(const std::span<double> values, MPI_Comm communicator)
  {
    reduce(values, MPI_MAX, communicator);
  }

  double
  min(const double value, MPI_Comm communicator)
  {
    return -max(-value, communicator);
  }

  bool
  any(const bool value, MPI_Comm communicator)
  {
    return max(value ? 1. : 0., communicator) > 0;
  }

  void
  broadcast(std::string &bytes, const unsigned int root, MPI_Comm communicator)
  {
    std::uint64_t length = bytes.size();
    MPI_Bcast(&length, 1, MPI_UINT64_T, static_cast<int>(root), communicator);
    bytes.resize(length);
    // MPI counts are ints.
    constexpr std::uint64_t piece = 1U << 30U;
    for (std::uint64_t start = 0; start < length; start += piece)
      MPI_Bcast(&bytes[start],
                static_cast<int>(std::min(piece, length - start)),
                MPI_CHAR,
                static_cast<int>(root),
                communicator);
  }

  void
  collectively(MPI_Comm communicator, const std::function<void()> &work)
  {
    // kind is empty after success.
    std::string kind;
    std::string key;
    std::string cause;
    try
      {
        work();
      }
    catch (const InputError &error)
      {
        kind  = "input";
        key   = error.key();
        cause = error.cause();
      }
    catch (const std::bad_alloc &)
      {
        kind  = "failure";
        cause = "out of memory";
      }
    catch (const std::exception &error)
      {
        kind  = "failure";
        cause = error.what();
      }

    const unsigned int none = size(communicator);
    const auto         first =
      static_cast<unsigned int>(min(kind.empty() ? none : rank(communicator), communicator));
    if (first == none)
      return;
    for (std::string *text : {&kind, &key, &cause})
      broadcast(*text, first, communicator);
    if (kind == "input")
      throw InputError(key, cause);
    throw std::runtime_error(cause);
  }
} // namespace lobatto::parallel
