#include <lobatto/base/parallel.h>

#include <array>
#include <limits>
#include <stdexcept>

#include "messages.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    constexpr int parcel_tag = 4101;
    constexpr int route_tag  = 4102;

    int
    message_size(const std::size_t bytes)
    {
      if (bytes > std::numeric_limits<int>::max())
        throw std::length_error("a message between ranks exceeds 2 GB");
      return static_cast<int>(bytes);
    }
  } // namespace

  void
  Buffer::put(const Matrix &matrix)
  {
    put(std::array{matrix.rows(), matrix.columns()});
    write(matrix.data(), matrix.rows() * matrix.columns() * sizeof(double));
  }

  void
  Buffer::get(Matrix &matrix)
  {
    const auto [rows, columns] = take<std::array<std::size_t, 2>>();
    matrix                     = Matrix(rows, columns);
    read(matrix.data(), rows * columns * sizeof(double));
  }

  void
  Buffer::write(const void *data, const std::size_t size)
  {
    const auto *first = static_cast<const char *>(data);
    bytes.insert(bytes.end(), first, first + size);
  }

  void
  Buffer::read(void *data, const std::size_t size)
  {
    if (position + size > bytes.size())
      throw std::logic_error("ranks disagree on the content of a message");
    if (size > 0)
      std::memcpy(data, bytes.data() + position, size);
    position += size;
  }

  Buffers
  deliver(Buffers buffers, MPI_Comm communicator)
  {
    const unsigned int n_ranks = parallel::size(communicator);
    if (n_ranks == 1)
      return buffers;
    std::vector<int> sent(n_ranks);
    std::vector<int> expected(n_ranks);
    for (const auto &[rank, buffer] : buffers)
      sent[rank] = message_size(buffer.bytes.size());
    MPI_Alltoall(sent.data(), 1, MPI_INT, expected.data(), 1, MPI_INT, communicator);

    Buffers                  received;
    std::vector<MPI_Request> requests;
    for (int rank = 0; rank < static_cast<int>(n_ranks); ++rank)
      {
        if (expected[rank] > 0)
          {
            received[rank].bytes.resize(expected[rank]);
            MPI_Irecv(received[rank].bytes.data(),
                      expected[rank],
                      MPI_BYTE,
                      rank,
                      parcel_tag,
                      communicator,
                      &requests.emplace_back());
          }
        if (sent[rank] > 0)
          MPI_Isend(buffers[rank].bytes.data(),
                    sent[rank],
                    MPI_BYTE,
                    rank,
                    parcel_tag,
                    communicator,
                    &requests.emplace_back());
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    return received;
  }

  template <typename Number>
  void
  ExchangePlan<Number>::copy(Number *values, MPI_Comm communicator)
  {
    move(values, true, communicator);
  }

  template <typename Number>
  void
  ExchangePlan<Number>::add_back(Number *values, MPI_Comm communicator)
  {
    move(values, false, communicator);
  }

  template <typename Number>
  void
  ExchangePlan<Number>::move(Number *values, const bool forward, MPI_Comm communicator)
  {
    if (neighbours.empty())
      return;
    std::size_t size = 0;
    for (const auto &[rank, neighbour] : neighbours)
      size += neighbour.sources.size() + neighbour.targets.size();
    buffer.resize(size);
    requests.clear();

    Number *place = buffer.data();
    for (const auto &[rank, neighbour] : neighbours)
      if (const std::size_t count = (forward ? neighbour.targets : neighbour.sources).size();
          count > 0)
        {
          MPI_Irecv(place,
                    message_size(count * sizeof(Number)),
                    MPI_BYTE,
                    rank,
                    route_tag,
                    communicator,
                    &requests.emplace_back());
          place += count;
        }
    for (const auto &[rank, neighbour] : neighbours)
      if (const auto &indices = forward ? neighbour.sources : neighbour.targets; !indices.empty())
        {
          const Number *first = place;
          for (const std::size_t i : indices)
            *place++ = values[i];
          MPI_Isend(first,
                    message_size(indices.size() * sizeof(Number)),
                    MPI_BYTE,
                    rank,
                    route_tag,
                    communicator,
                    &requests.emplace_back());
        }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);

    place = buffer.data();
    for (const auto &[rank, neighbour] : neighbours)
      for (const std::size_t i : forward ? neighbour.targets : neighbour.sources)
        values[i] = (forward ? 0 : values[i]) + *place++;
  }

  template class ExchangePlan<float>;
  template class ExchangePlan<double>;
} // namespace lobatto::ldg::internal
