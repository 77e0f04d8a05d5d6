#include <lobatto/base/exchange.h>
#include <lobatto/grid/dof_map.h>

#include <algorithm>
#include <limits>
#include <map>

namespace lobatto::internal
{
  namespace
  {
    /// For each number that gives way to another, the least of those that it is joined with.
    std::map<std::uint64_t, std::uint64_t>
    find_replacements(std::vector<std::array<std::uint64_t, 2>> labels_and_numbers)
    {
      std::map<std::uint64_t, std::uint64_t> replacements;
      const auto                             root = [&replacements](std::uint64_t number) {
        while (replacements.contains(number))
          number = replacements[number];
        return number;
      };
      std::ranges::sort(labels_and_numbers);
      for (std::size_t i = 1; i < labels_and_numbers.size(); ++i)
        if (labels_and_numbers[i][0] == labels_and_numbers[i - 1][0])
          if (const auto [low, high] =
                std::minmax({root(labels_and_numbers[i][1]), root(labels_and_numbers[i - 1][1])});
              low != high)
            replacements[high] = low;
      for (auto &[number, replacement] : replacements)
        replacement = root(replacement);
      return replacements;
    }
  } // namespace

  void
  EntityNumbers::assign(const std::span<const unsigned int> numbers,
                        const std::span<const std::uint8_t> in_cell,
                        const std::size_t                   n_owned,
                        MPI_Comm                            communicator)
  {
    const std::uint64_t first = parallel::offset(n_owned, communicator);
    const auto is_ghost = [=](const std::uint64_t number) { return number - first >= n_owned; };
    std::vector<std::uint64_t> ghosts;
    std::ranges::copy_if(numbers, std::back_inserter(ghosts), is_ghost);
    std::ranges::sort(ghosts);
    ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
    partition = std::make_unique<Partition>(n_owned, ghosts, communicator);

    n_per_cell = in_cell.size();
    dimensions.resize(n_owned + ghosts.size());
    global_numbers.resize(dimensions.size());
    indices.resize(numbers.size());
    for (std::size_t start = 0; start < numbers.size(); start += n_per_cell)
      for (unsigned int k = 0; k < n_per_cell; ++k)
        {
          const std::uint64_t number = numbers[start + k];
          const std::size_t   local =
            is_ghost(number) ? n_owned + (std::ranges::lower_bound(ghosts, number) - ghosts.begin())
                               : number - first;
          indices[start + k]    = local;
          dimensions[local]     = in_cell[k];
          global_numbers[local] = number;
        }
  }

  void
  EntityNumbers::join(const std::span<const Label> labels)
  {
    MPI_Comm                                  communicator = partition->communicator();
    std::vector<std::array<std::uint64_t, 2>> own;
    for (const auto &[label, entity] : labels)
      own.push_back({label, global_numbers[entity]});
    const auto replacements = find_replacements(parallel::all_gather(own, communicator));
    if (replacements.empty())
      return;

    // The numbers that remain close up, and keep their owners.
    std::vector<std::uint64_t> dropped;
    dropped.reserve(replacements.size());
    for (const auto &[number, replacement] : replacements)
      dropped.push_back(number);
    std::size_t n_owned = partition->n_owned();
    for (std::size_t entity = 0; entity < global_numbers.size(); ++entity)
      {
        std::uint64_t &number = global_numbers[entity];
        if (const auto found = replacements.find(number); found != replacements.end())
          {
            number = found->second;
            n_owned -= entity < partition->n_owned() ? 1 : 0;
          }
        number -= std::ranges::lower_bound(dropped, number) - dropped.begin();
      }

    std::vector<unsigned int> numbers(indices.size());
    std::vector<std::uint8_t> in_cell(n_per_cell);
    for (std::size_t i = 0; i < indices.size(); ++i)
      {
        numbers[i]              = global_numbers[indices[i]];
        in_cell[i % n_per_cell] = dimensions[indices[i]];
      }
    assign(numbers, in_cell, n_owned, communicator);
  }

  std::vector<unsigned int>
  EntityNumbers::least_of(const std::function<unsigned int(std::size_t, unsigned int)> &value) const
  {
    std::vector<double> least(dimensions.size(), std::numeric_limits<unsigned int>::max());
    for (std::size_t cell = 0; cell < n_cells(); ++cell)
      for (unsigned int k = 0; k < n_per_cell; ++k)
        {
          double &entry = least[index(cell, k)];
          entry         = std::min<double>(entry, value(cell, k));
        }
    partition->take_minimum(least);
    return {least.begin(), least.end()};
  }
} // namespace lobatto::internal
