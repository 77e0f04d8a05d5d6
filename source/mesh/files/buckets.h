#pragma once

#include <numeric>
#include <span>
#include <vector>

namespace lobatto::internal
{
  /// Items sorted into numbered buckets by counting, in linear time and four bytes an item.
  class Buckets
  {
  public:
    /// @param list Calls its argument with the bucket and the item, for every item. It runs twice.
    template <typename List>
    Buckets(const std::size_t n_buckets, const List &list)
      : starts(n_buckets + 2)
    {
      list([&](const unsigned int bucket, unsigned int /*item*/) { ++starts[bucket + 2]; });
      std::partial_sum(starts.begin(), starts.end(), starts.begin());
      items.resize(starts.back());
      list([&](const unsigned int bucket, const unsigned int item) {
        items[starts[bucket + 1]++] = item;
      });
      starts.pop_back();
    }

    std::size_t
    size() const
    {
      return starts.size() - 1;
    }

    std::span<const unsigned int>
    operator[](const std::size_t bucket) const
    {
      return std::span(items).subspan(starts[bucket], starts[bucket + 1] - starts[bucket]);
    }

    std::span<unsigned int>
    operator[](const std::size_t bucket)
    {
      return std::span(items).subspan(starts[bucket], starts[bucket + 1] - starts[bucket]);
    }

  private:
    std::vector<unsigned int> starts;
    std::vector<unsigned int> items;
  };
} // namespace lobatto::internal
