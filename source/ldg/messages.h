// Messages between ranks: buffers of any content during set-up, and fixed plans during a solve.
#pragma once

#include <lobatto/numerics/dense.h>

#include <mpi.h>

#include <cstring>
#include <map>
#include <vector>

namespace lobatto::ldg::internal
{
  /// Values come out in the order in which they went in.
  class Buffer
  {
  public:
    template <typename T>
    requires std::is_trivially_copyable_v<T>
    void
    put(const T &value)
    {
      write(&value, sizeof(T));
    }

    template <typename T>
    void
    put(const std::vector<T> &values)
    {
      put(values.size());
      write(values.data(), values.size() * sizeof(T));
    }

    void
    put(const Matrix &matrix);

    template <typename T>
    requires std::is_trivially_copyable_v<T>
    void
    get(T &value)
    {
      read(&value, sizeof(T));
    }

    template <typename T>
    void
    get(std::vector<T> &values)
    {
      values.resize(take<std::size_t>());
      read(values.data(), values.size() * sizeof(T));
    }

    void
    get(Matrix &matrix);

    template <typename T>
    T
    take()
    {
      T value{};
      get(value);
      return value;
    }

    bool
    exhausted() const
    {
      return position == bytes.size();
    }

    std::vector<char> bytes;

  private:
    void
    write(const void *data, std::size_t size);

    void
    read(void *data, std::size_t size);

    std::size_t position = 0;
  };

  /// By the rank of the recipient, or of the sender.
  using Buffers = std::map<unsigned int, Buffer>;

  /// Delivers the buffers that are not empty, one to this rank itself too. Collective.
  Buffers
  deliver(Buffers buffers, MPI_Comm communicator);

  /// Entries of an array that are copied to entries of the same array on other ranks.
  template <typename Number>
  class ExchangePlan
  {
  public:
    struct Neighbour
    {
      std::vector<std::size_t> sources;
      std::vector<std::size_t> targets;
    };

    /// By the other rank, whose targets match the sources here.
    std::map<unsigned int, Neighbour> neighbours;

    void
    copy(Number *values, MPI_Comm communicator);

    /// The transpose: adds the targets to their sources.
    void
    add_back(Number *values, MPI_Comm communicator);

  private:
    void
    move(Number *values, bool forward, MPI_Comm communicator);

    std::vector<Number>      buffer;
    std::vector<MPI_Request> requests;
  };
} // namespace lobatto::ldg::internal
