#include <algorithm>

#include "ldg_solution.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    bool
    is_cut(const Part &part)
    {
      return part.cut && !part.cut->whole;
    }

    /// A tensor-product basis and its derivatives at some points.
    class Tables
    {
    public:
      Tables() = default;

      Tables(const BoxBasis        &basis,
             const ReferencePoints &points,
             const unsigned int     its_dimension,
             const bool             with_slopes)
        : dimension(its_dimension)
        , is_product(!points.axes.empty())
      {
        for (unsigned int k = 0; k < dimension; ++k)
          {
            std::vector<double> coordinates = is_product ? points.axes[k] : std::vector<double>();
            for (std::size_t q = 0; !is_product && q < points.points.size(); ++q)
              coordinates.push_back(points.points[q][k]);
            factors[0][k] = basis.values(k, coordinates);
            if (with_slopes)
              factors[1][k] = basis.values(k, coordinates, true);
          }
      }

      /// The function with those coefficients, or one derivative. It lasts until the next call.
      std::span<const double>
      evaluate(const std::span<const double> coefficients, const unsigned int derivative)
      {
        Factors chosen = {};
        for (unsigned int k = 0; k < dimension; ++k)
          chosen[k] = &factors[k == derivative ? 1 : 0][k];
        if (is_product)
          return contract(chosen, coefficients);

        // The first direction is a matrix product; the others go point by point.
        const std::size_t count   = chosen[0]->rows();
        const std::size_t n       = chosen[0]->columns();
        const std::size_t n_lines = coefficients.size() / n;
        lines.resize(count * n_lines);
        blas::gemm(Transpose::no,
                   Transpose::no,
                   count,
                   n_lines,
                   n,
                   1,
                   chosen[0]->data(),
                   count,
                   coefficients.data(),
                   n,
                   0,
                   lines.data(),
                   count);
        sums.assign(count, 0);
        for (std::size_t line = 0; line < n_lines; ++line)
          for (std::size_t q = 0; q < count; ++q)
            sums[q] += lines[line * count + q] * (*chosen[1])(q, line % n) *
                       (dimension == 3 ? (*chosen[2])(q, line / n) : 1);
        return sums;
      }

    private:
      unsigned int                         dimension  = 0;
      bool                                 is_product = false;
      std::array<std::array<Matrix, 3>, 2> factors;
      Contraction                          contract;
      std::vector<double>                  lines;
      std::vector<double>                  sums;
    };

    class Evaluator
    {
    public:
      Evaluator(const LDGSolution &its_solution,
                ReferencePoints    its_points,
                const Sampled      its_sampled)
        : solution(its_solution)
        , parts(*solution.parts)
        , points(std::move(its_points))
        , sampled(its_sampled)
        , dimension(solution.dimension())
      {
      }

      void
      operator()(const std::size_t index, Samples &samples)
      {
        const bool        affine = map(parts.places[index].leaf, samples);
        const std::size_t size   = power(parts.n, dimension);
        if (sampled == Sampled::geometry || points.points.empty())
          return;
        const std::span<const double> coefficients(&solution.values[index * size], size);
        Tables                       &tables = tables_for(index);
        const auto                    values = tables.evaluate(coefficients, no_derivative);
        samples.values.assign(values.begin(), values.end());
        if (sampled == Sampled::values)
          return;

        samples.gradients.assign(values.size(), {});
        for (unsigned int k = 0; k < dimension; ++k)
          {
            Point axis;
            axis[k]                 = 1;
            const Point direction   = samples.jacobians[0].gradient(axis);
            const auto  derivatives = tables.evaluate(coefficients, k);
            for (std::size_t q = 0; q < derivatives.size(); ++q)
              samples.gradients[q] =
                samples.gradients[q] +
                derivatives[q] * (affine ? direction : samples.jacobians[q].gradient(axis));
          }
      }

    private:
      /// Returns whether the cell is affine.
      bool
      map(const std::size_t leaf, Samples &samples) const
      {
        Point      origin;
        Jacobian   jacobian;
        const bool affine = parts.forest->affine_map(leaf, origin, jacobian);
        samples.positions.resize(points.points.size());
        samples.jacobians.assign(points.points.size(), jacobian);
        if (!affine)
          parts.forest->map(leaf, points.points, samples.positions, samples.jacobians);
        for (std::size_t q = 0; affine && q < points.points.size(); ++q)
          samples.positions[q] = origin + jacobian.apply(points.points[q]);
        return affine;
      }

      Tables &
      tables_for(const std::size_t index)
      {
        const Part &part = parts.list[index];
        Box         box{{}, {1, 1, dimension == 3 ? 1. : 0.}};
        if (!is_cut(part))
          {
            if (!nodal)
              nodal.emplace(BoxBasis{box, parts.n, BoxBasis::Kind::nodal},
                            points,
                            dimension,
                            sampled == Sampled::gradients);
            return *nodal;
          }
        const Box cell = parts.background->box(parts.places[index].octant);
        for (unsigned int k = 0; k < dimension; ++k)
          {
            box.lower[k] = (part.cut->box.lower[k] - cell.lower[k]) / cell.extent(k);
            box.upper[k] = (part.cut->box.upper[k] - cell.lower[k]) / cell.extent(k);
          }
        return modal = Tables({box, parts.n}, points, dimension, sampled == Sampled::gradients);
      }

      const LDGSolution    &solution;
      const Parts          &parts;
      ReferencePoints       points;
      Sampled               sampled;
      unsigned int          dimension;
      std::optional<Tables> nodal;
      Tables                modal;
    };
  } // namespace

  LDGSolution::LDGSolution(std::shared_ptr<const Parts> its_parts, simd::Vector<double> its_values)
    : parts(std::move(its_parts))
    , values(std::move(its_values))
  {
  }

  unsigned int
  LDGSolution::dimension() const
  {
    return parts->background->dimension;
  }

  MPI_Comm
  LDGSolution::communicator() const
  {
    return parts->background->communicator;
  }

  std::size_t
  LDGSolution::n_cells() const
  {
    return parts->list.size();
  }

  SolutionCell
  LDGSolution::cell(const std::size_t index) const
  {
    const Part             &part   = parts->list[index];
    const Octant           &octant = parts->forest->cells()[parts->places[index].leaf];
    const CoarseMesh::Cell &tree   = parts->forest->coarse_mesh().cells[octant.tree];
    SolutionCell            result{.shape  = tree.shape,
                                   .degree = parts->n - 1,
                                   .curved = tree.map != nullptr,
                                   .region =
                          tree.region * parts->background->n_phases + parts->places[index].phase,
                                   .cut = is_cut(part) ? &part.cut->cell : nullptr};
    for (unsigned int face = 0; face < 2 * dimension() && !is_cut(part); ++face)
      result.boundaries[face] = parts->forest->boundary(octant, face);
    return result;
  }

  CellEvaluator
  LDGSolution::evaluator(CellShape /*shape*/,
                         const ReferencePoints &points,
                         const Sampled          sampled) const
  {
    return Evaluator(*this, points, sampled);
  }

  void
  LDGSolution::shift(const std::size_t index, const double constant)
  {
    const std::size_t size = power(parts->n, dimension());
    for (std::size_t i = 0; i < (is_cut(parts->list[index]) ? 1 : size); ++i)
      values[index * size + i] += constant;
  }
} // namespace lobatto::ldg::internal
