// Which siblings join. Along the space-filling curve a family is a run of elements, which may go on
// over several ranks; it is made of leaves unless a deeper element of its parent adjoins the run.
#include <lobatto/base/exchange.h>

#include <algorithm>

#include "agglomerate.h"

namespace lobatto::ldg::internal
{
  namespace
  {

    struct Run
    {
      /// This is any one of its members.
      Octant member;

      /// Owned elements; empty for a rank that has none.
      std::uint32_t first = 0;
      std::uint32_t last  = 0;

      unsigned int owner       = 0;
      bool         is_complete = true;

      /// In each phase.
      std::array<double, 2> weakest   = {HUGE_VAL, HUGE_VAL};
      std::array<double, 2> strongest = {};

      bool
      has_sibling(const Octant &other) const
      {
        return member.level == other.level &&
               (member.level == 0 ? member == other : member.parent() == other.parent());
      }

      /// Takes note of the run before or after this one; true if it is of the same family.
      bool
      meet(const Run &other)
      {
        if (!has_sibling(other.member))
          {
            is_complete =
              is_complete && (member.level == 0 || !member.parent().contains(other.member));
            return false;
          }
        owner       = std::min(owner, other.owner);
        is_complete = is_complete && other.is_complete;
        for (unsigned int phase = 0; phase < 2; ++phase)
          include(phase, other.weakest[phase], other.strongest[phase]);
        return true;
      }

      void
      include(const unsigned int phase, const double least, const double most)
      {
        weakest[phase]   = std::min(weakest[phase], least);
        strongest[phase] = std::max(strongest[phase], most);
      }

      bool
      joins() const
      {
        return is_complete && member.level > 0 && strongest[0] <= max_contrast * weakest[0] &&
               strongest[1] <= max_contrast * weakest[1];
      }
    };

    std::vector<Run>
    local_runs(const LevelMesh &mesh, const unsigned int rank)
    {
      // A receiver with a jump holds its donors' traces as stiffly as its own unknowns.
      std::vector<double> held(mesh.elements.size());
      for (const Link &link : mesh.links)
        if (const Element &receiver = mesh.elements[link.receiver]; has_jump(receiver))
          held[link.donor] = std::max(held[link.donor], receiver.strongest);

      std::vector<Run> runs;
      for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
        {
          const Element &element = mesh.elements[e];
          if (runs.empty() || !runs.back().has_sibling(element.id.octant))
            runs.push_back({.member = element.id.octant, .first = e, .owner = rank});
          runs.back().last = e + 1;
          runs.back().include(
            element.id.phase, element.weakest, std::max(element.strongest, held[e]));
        }
      for (std::size_t i = 1; i < runs.size(); ++i)
        {
          runs[i].meet(runs[i - 1]);
          runs[i - 1].meet(runs[i]);
        }
      return runs;
    }

    /// Follows the first and last run on to the ranks before and after this one.
    void
    extend_over_ranks(std::vector<Run> &runs, const int rank, MPI_Comm communicator)
    {
      using Ends                  = std::array<Run, 2>;
      const std::vector<Ends> all = parallel::all_gather(
        std::vector<Ends>(1, runs.empty() ? Ends() : Ends{runs.front(), runs.back()}),
        communicator);
      if (runs.empty())
        return;
      for (const int step : {-1, 1})
        for (int other = rank + step; other >= 0 && other < std::ssize(all); other += step)
          {
            const Ends &ends = all[other];
            if (ends[0].last == 0)
              continue;
            Run &run = step < 0 ? runs.front() : runs.back();
            if (!run.meet(ends[step < 0 ? 1 : 0]) || ends[0].first != ends[1].first)
              break;
          }
    }
  } // namespace

  std::vector<Parent>
  tree_parents(const LevelMesh &mesh)
  {
    const unsigned int rank = parallel::rank(mesh.communicator());
    std::vector<Run>   runs = local_runs(mesh, rank);
    extend_over_ranks(runs, static_cast<int>(rank), mesh.communicator());

    std::vector<Parent> parents = same_elements(mesh);
    for (const Run &run : runs)
      for (std::uint32_t e = run.first; e < run.last && run.joins(); ++e)
        parents[e] = {{run.member.parent(), mesh.elements[e].id.phase}, run.owner};
    return parents;
  }
} // namespace lobatto::ldg::internal
