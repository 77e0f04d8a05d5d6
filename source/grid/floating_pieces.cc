#include <lobatto/base/assertions.h>
#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/grid/floating_pieces.h>
#include <lobatto/mesh/connectivity.h>
#include <lobatto/mesh/periodic.h>

#include <algorithm>
#include <mutex>

namespace lobatto::internal
{
  namespace
  {
    /// Below this share of the stiffness, all the absorption of a piece is lost in the rounding
    /// of a single entry of the matrix.
    constexpr double least_absorption = 1e-15;

    /// For each cell, a number that it shares with just the cells that it is connected to.
    std::vector<unsigned int>
    label_pieces(const CoarseMesh &mesh, const std::vector<BoundaryCondition> &conditions)
    {
      std::vector<unsigned int> labels = connected_pieces(mesh);
      if (std::ranges::max(labels) == 0)
        return labels;
      std::vector<bool> periodic(conditions.size());
      for (std::size_t part = 0; part < conditions.size(); ++part)
        periodic[part] = conditions[part].type == BoundaryType::periodic;
      for (const PeriodicPair &pair : match_periodic_faces(mesh, periodic))
        if (const unsigned int kept = labels[pair.trees[0]], joined = labels[pair.trees[1]];
            kept != joined)
          std::ranges::replace(labels, joined, kept);
      return labels;
    }
  } // namespace

  void
  OperatorSummary::record_negative_term(const Field &field)
  {
    static std::mutex      mutex;
    const std::scoped_lock lock(mutex);
    if (negative_key.empty())
      negative_key = field.key.empty() ? "Equation/Reaction" : field.key;
  }

  FloatingPieces
  find_floating_pieces(const CoarseMesh                     &mesh,
                       const std::vector<BoundaryCondition> &conditions,
                       const OperatorSummary                &summary,
                       MPI_Comm                              communicator)
  {
    LOBATTO_ASSERT(summary.cells.size() == mesh.cells.size());
    const std::vector<unsigned int> labels   = label_pieces(mesh, conditions);
    const std::size_t               n_labels = std::ranges::max(labels) + 1;
    std::vector<bool>               has_dirichlet_side(n_labels);
    std::vector<double>             absorption(n_labels);
    std::vector<double>             stiffness(n_labels);
    for (std::size_t c = 0; c < labels.size(); ++c)
      {
        for (const unsigned int part : mesh.cells[c].boundaries)
          if (part != interior_face && conditions[part].type == BoundaryType::dirichlet)
            has_dirichlet_side[labels[c]] = true;
        absorption[labels[c]] += summary.cells[c].absorption;
        stiffness[labels[c]] = std::max(stiffness[labels[c]], summary.cells[c].stiffness);
      }
    parallel::sum(absorption, communicator);
    parallel::max(stiffness, communicator);

    FloatingPieces            result;
    std::vector<unsigned int> numbers(n_labels, anchored);
    for (const unsigned int label : labels)
      {
        if (!has_dirichlet_side[label] && absorption[label] == 0 && numbers[label] == anchored)
          numbers[label] = result.n_pieces++;
        else if (!has_dirichlet_side[label] && absorption[label] > 0)
          {
            result.held_by_terms = true;
            if (absorption[label] < least_absorption * stiffness[label])
              refuse_singular("the only term that holds the solution is " +
                              format_number(absorption[label] / stiffness[label], 1) +
                              " of the diffusion");
          }
        result.of_cells.push_back(numbers[label]);
      }
    return result;
  }

  void
  refuse_singular(const std::string &evidence)
  {
    throw InputError("Equation/Reaction",
                     "the problem is singular to the accuracy of the method, so it has no unique "
                     "solution: " +
                       evidence +
                       "; change the reaction or a boundary condition, or set a tiny reaction or "
                       "Robin coefficient to zero");
  }

  void
  refuse_breakdown(const OperatorSummary &summary,
                   const std::string     &method,
                   MPI_Comm               communicator,
                   const std::string     &other_cause)
  {
    parallel::collectively(communicator, [&] {
      if (!summary.negative_key.empty())
        throw InputError(summary.negative_key,
                         "it makes the problem indefinite, and the " + method +
                           " method needs a positive definite one");
    });
    refuse_singular("the operator is not positive definite in double precision, as when the "
                    "coefficients or the cell sizes vary too much" +
                    (other_cause.empty() ? "" : ", or " + other_cause));
  }
} // namespace lobatto::internal
