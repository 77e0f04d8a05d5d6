// A global series, presented as cells of moderate degree so that output can take it piece by piece
// and rank by rank. The cells are a product grid in the coordinates of the Space, graded like its
// points, and just fine enough for the coefficients that matter. Evaluators sum the series itself,
// so no accuracy is lost.
#pragma once

#include <lobatto/analysis/flux_balance.h>
#include <lobatto/problem/known_integral.h>

#include "series.h"

namespace lobatto::spectral::internal
{
  class SeriesSolution : public lobatto::internal::DiscreteSolution, public KnownIntegral
  {
  public:
    /// The degrees that the cells resolve along each axis.
    struct Detail
    {
      std::array<unsigned int, 3> full;
      std::array<unsigned int, 3> in_files;
    };

    /// Files that would be huge leave out detail that is too small to see. Collective.
    static Detail
    detail_of(const Space &space, const Decay &decay, MPI_Comm communicator);

    /// Every rank has all coefficients.
    SeriesSolution(const Space  &own_space,
                   Tensor        own_coefficients,
                   const Detail &detail,
                   MPI_Comm      own_communicator);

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

    std::shared_ptr<const Solution>
    for_files() const override;

    double
    integral() const override
    {
      return space.integral(*coefficients);
    }

    /// The faces are sampled only now, since that costs more than a solve. Collective.
    std::optional<lobatto::internal::FluxBalance>
    flux_balance(const lobatto::internal::WeakForm &form, double time) const override;

    /// The position of a cell of this rank along each axis.
    Extents
    place(std::size_t index) const;

    Space                         space;
    std::shared_ptr<const Tensor> coefficients;

    /// See series_residuals(). Every rank has them all.
    std::optional<lobatto::internal::BoundaryResiduals> residuals;

    /// The coordinates where cells meet, along each axis.
    std::array<std::vector<double>, 3> breaks;

  private:
    void
    make_cells(const std::array<unsigned int, 3> &degrees);

    Detail      resolved;
    MPI_Comm    ranks;
    std::size_t first = 0;
    std::size_t end   = 0;
  };
} // namespace lobatto::spectral::internal
