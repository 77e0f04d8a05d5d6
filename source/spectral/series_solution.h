// A global series, presented as cells of moderate degree so that output can take it piece by piece
// and rank by rank. The cells are a product grid in the coordinates of the Space, graded like its
// points, and just fine enough for the coefficients that matter. Evaluators sum the series itself,
// so no accuracy is lost.
#pragma once

#include <lobatto/problem/known_integral.h>
#include <lobatto/problem/solution.h>

#include "series.h"

namespace lobatto::spectral::internal
{
  class SeriesSolution : public Solution, public KnownIntegral
  {
  public:
    /// Every rank has all coefficients. The cells resolve the given degree along each axis.
    SeriesSolution(const Space                       &own_space,
                   Tensor                             own_coefficients,
                   const std::array<unsigned int, 3> &degrees,
                   MPI_Comm                           own_communicator);

    unsigned int
    dimension() const override
    {
      return space.dimension();
    }

    MPI_Comm
    communicator() const override
    {
      return ranks;
    }

    std::size_t
    n_cells() const override
    {
      return end - first;
    }

    SolutionCell
    cell(std::size_t index) const override;

    CellEvaluator
    evaluator(CellShape shape, const ReferencePoints &points, Sampled sampled) const override;

    double
    integral() const override
    {
      return space.integral(coefficients);
    }

    /// The position of a cell of this rank along each axis.
    Extents
    place(std::size_t index) const;

    Space  space;
    Tensor coefficients;

    /// The coordinates where cells meet, along each axis.
    std::array<std::vector<double>, 3> breaks;

  private:
    MPI_Comm     ranks;
    unsigned int cell_degree;
    std::size_t  first;
    std::size_t  end;
  };
} // namespace lobatto::spectral::internal
