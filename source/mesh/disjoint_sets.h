#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace lobatto::internal
{
  /// Union-find on the numbers below a size. Each set is represented by its least member.
  class DisjointSets
  {
  public:
    explicit DisjointSets(const std::size_t size)
      : parents(size)
    {
      std::iota(parents.begin(), parents.end(), 0);
    }

    unsigned int
    root(unsigned int item)
    {
      for (; parents[item] != item; item = parents[item])
        parents[item] = parents[parents[item]];
      return item;
    }

    void
    join(const unsigned int a, const unsigned int b)
    {
      const auto [low, high] = std::minmax({root(a), root(b)});
      parents[high]          = low;
    }

    /// The number of each item's set, counted from zero in the order of their least members.
    std::vector<unsigned int>
    numbers()
    {
      std::vector<unsigned int> result(parents.size());
      unsigned int              count = 0;
      for (unsigned int item = 0; item < parents.size(); ++item)
        result[item] = parents[item] == item ? count++ : result[root(item)];
      return result;
    }

  private:
    std::vector<unsigned int> parents;
  };
} // namespace lobatto::internal
