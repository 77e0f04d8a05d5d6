#include <map>

#include "simplex_solution.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// Cells are mostly asked for in order, so a whole batch is evaluated and kept.
    class Evaluator
    {
    public:
      Evaluator(const SimplexSolution &solution_,
                std::vector<Point>     reference_,
                const Sampled          sampled_)
        : solution(solution_)
        , space(*solution.space)
        , reference(std::move(reference_))
        , sampled(sampled_)
      {
      }

      void
      operator()(const std::size_t cell, Samples &samples)
      {
        const std::size_t n = reference.size();
        samples.positions.resize(n);
        samples.jacobians.resize(n);
        space.mesh.map(cell, reference, samples.positions, samples.jacobians);
        if (sampled == Sampled::geometry)
          return;

        const Batch &batch = space.batch_of(cell);
        if (std::exchange(evaluated, &batch) != &batch)
          evaluate(batch);
        const double *own = results.data() + cell - batch.first_cell;
        samples.values.resize(n);
        for (std::size_t q = 0; q < n; ++q)
          samples.values[q] = own[q * lanes];
        if (sampled == Sampled::gradients)
          transform_gradients(batch, own + n * lanes, samples);
      }

    private:
      void
      evaluate(const Batch &batch)
      {
        const auto [entry, is_new] = tables.try_emplace({batch.element, batch.is_mirrored});
        if (is_new)
          entry->second = batch.element->basis.tabulate(mirror(reference, batch.is_mirrored),
                                                        sampled == Sampled::gradients);
        space.extract(batch, solution.component, solution.coefficients, coefficients);
        results.resize(entry->second.rows() * lanes);
        batched::multiply(entry->second, coefficients.data(), 1, results.data());
      }

      /// @param derivatives Those of one lane along the axes of the basis.
      void
      transform_gradients(const Batch &batch, const double *derivatives, Samples &samples) const
      {
        const std::size_t  n         = reference.size();
        const unsigned int dimension = batch.element->basis.dimension;
        samples.gradients.resize(n);

        // Each column is the gradient of one coordinate of the basis.
        Jacobian inverse;
        for (std::size_t q = 0; q < n; ++q)
          {
            if (q == 0 || batch.is_curved)
              {
                const auto &[x, y, z] = samples.jacobians[q].columns;
                const double scale    = 1 / samples.jacobians[q].determinant();
                inverse.columns = {scale * cross(y, z), scale * cross(z, x), scale * cross(x, y)};
                if (batch.is_mirrored)
                  std::swap(inverse.columns[0], inverse.columns[1]);
              }
            samples.gradients[q] =
              inverse.apply({derivatives[q * lanes],
                             derivatives[(n + q) * lanes],
                             dimension == 3 ? derivatives[(2 * n + q) * lanes] : 0});
          }
      }

      const SimplexSolution &solution;
      const Space           &space;
      std::vector<Point>     reference;
      Sampled                sampled;

      std::map<std::pair<const Element *, bool>, Matrix> tables;

      const Batch   *evaluated = nullptr;
      batched::Array coefficients;
      batched::Array results;
    };
  } // namespace

  SimplexSolution::SimplexSolution(std::shared_ptr<const Space> space_,
                                   batched::Array               coefficients_,
                                   const unsigned int           component_)
    : space(std::move(space_))
    , coefficients(std::move(coefficients_))
    , component(component_)
  {
  }

  unsigned int
  SimplexSolution::dimension() const
  {
    return space->mesh.dimension();
  }

  MPI_Comm
  SimplexSolution::communicator() const
  {
    return space->mesh.communicator;
  }

  std::size_t
  SimplexSolution::n_cells() const
  {
    return space->mesh.n_owned;
  }

  SolutionCell
  SimplexSolution::cell(const std::size_t index) const
  {
    const CellInfo info = space->mesh.info(index);
    return {info.shape,
            space->batch_of(index).element->basis.degree,
            info.curved,
            info.region,
            space->mesh.boundaries_by_face(space->mesh.cells[index])};
  }

  CellEvaluator
  SimplexSolution::evaluator(const CellShape /*shape*/,
                             const ReferencePoints &points,
                             const Sampled          sampled) const
  {
    return Evaluator(*this, points.points, sampled);
  }

  void
  SimplexSolution::add_constant(const std::size_t index, const double constant)
  {
    const HierarchicalBasis &basis = space->batch_of(index).element->basis;
    for (unsigned int vertex = 0; vertex <= basis.dimension; ++vertex)
      coefficients[space->entry(index, component, basis.n_interior + vertex)] += constant;
  }
} // namespace lobatto::internal::simplices
