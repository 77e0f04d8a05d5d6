#include <lobatto/base/parallel.h>

#include <algorithm>

#include "skeleton.h"

namespace lobatto::internal::semistructured
{
  void
  scale(const std::span<double> numbers, const int exponent)
  {
    for (double &number : numbers)
      number = std::ldexp(number, exponent);
  }

  Skeleton::Skeleton(const Patches &layout, const int intervals, const unsigned int numbers)
    : vertices(layout.fixed_at_vertex.size() * numbers)
    , patches(&layout)
    , n(intervals)
    , width(numbers)
    , edges(layout.edges.size() * (n + 1) * width)
    , messages(2 * layout.partners.size())
  {
  }

  void
  Skeleton::clear()
  {
    std::ranges::fill(edges, 0);
    std::ranges::fill(vertices, 0);
  }

  void
  Skeleton::scale(const int exponent)
  {
    semistructured::scale(edges, exponent);
    semistructured::scale(vertices, exponent);
  }

  void
  Skeleton::clear_edges(const Places &places)
  {
    for (unsigned int edge = 0; edge < patches->edges.size(); ++edge)
      std::fill(
        at_edge(edge, places.first).data, at_edge(edge, places[places.count - 1]).data + width, 0);
  }

  void
  Skeleton::sum_edges(const Places &places)
  {
    constexpr int            tag = 4817;
    std::vector<MPI_Request> requests(messages.size());
    std::size_t              k = 0;
    for (const auto &[rank, partner] : patches->partners)
      {
        std::vector<double> &in  = messages[k];
        std::vector<double> &out = messages[k + 1];
        in.resize(partner.received.size() * places.count * width);
        out.resize(partner.sent.size() * places.count * width);
        double *next = out.data();
        for (const unsigned int edge : partner.sent)
          for (int t = 0; t < places.count; ++t, next += width)
            copy(width, {next}, at_edge(edge, places[t]));
        MPI_Irecv(in.data(),
                  static_cast<int>(in.size()),
                  MPI_DOUBLE,
                  static_cast<int>(rank),
                  tag,
                  patches->communicator,
                  &requests[k]);
        MPI_Isend(out.data(),
                  static_cast<int>(out.size()),
                  MPI_DOUBLE,
                  static_cast<int>(rank),
                  tag,
                  patches->communicator,
                  &requests[k + 1]);
        k += 2;
      }
    if (k > 0)
      MPI_Waitall(static_cast<int>(k), requests.data(), MPI_STATUSES_IGNORE);

    // An edge has at most two patches, so the order of the sum cannot matter.
    k = 0;
    for (const auto &[rank, partner] : patches->partners)
      {
        const double *next = messages[k].data();
        for (const unsigned int edge : partner.received)
          for (int t = 0; t < places.count; ++t, next += width)
            add(width, at_edge(edge, places[t]), 1, {next});
        k += 2;
      }
  }

  void
  Skeleton::sum_vertices()
  {
    parallel::sum(vertices, patches->communicator);
  }

  void
  Skeleton::sum()
  {
    sum_edges({0, n + 1});
    sum_vertices();
  }

  double
  Skeleton::owned_square()
  {
    double     square  = 0;
    const auto include = [&](const In values, const ComponentSet fixed) {
      for (unsigned int k = 0; k < width; ++k)
        square += holds(fixed, k) ? 0 : values[k] * values[k];
    };
    for (unsigned int e = 0; e < patches->edges.size(); ++e)
      for (int place = 1; place < n && patches->edges[e].owned; ++place)
        include(at_edge(e, place), patches->edges[e].fixed);
    for (const Patch &patch : patches->own)
      for (unsigned int v = 0; v < 3; ++v)
        if (const unsigned int vertex = patch.cell.vertices[v]; patch.owns_vertex[v])
          include(at_vertex(vertex), patches->fixed_at_vertex[vertex]);
    return square;
  }
} // namespace lobatto::internal::semistructured
