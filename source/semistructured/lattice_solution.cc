#include <algorithm>
#include <bit>

#include "lattice_solution.h"

namespace lobatto::internal::semistructured
{
  namespace
  {
    /// Its vertices are the corner, and one step from there along i and along j, forward in an
    /// upward triangle and backward in a downward one.
    struct Triangle
    {
      Point
      place_of(const Point &reference) const
      {
        return {corner.i + sign * reference[0], corner.j + sign * reference[1]};
      }

      Node corner;
      int  sign = 1;
    };

    /// The n² triangles of a patch fill a square, whose upper half is folded down.
    std::pair<std::size_t, Triangle>
    decode(const std::size_t index, const int n)
    {
      const int  bits = std::countr_zero(static_cast<unsigned int>(n));
      const Node node = {static_cast<int>(index & (n - 1)),
                         static_cast<int>(index >> bits & (n - 1))};
      return {index >> 2 * bits,
              node.i + node.j < n ? Triangle{node, 1} : Triangle{{n - node.i, n - node.j}, -1}};
    }

    Triangle
    containing(const Point &place, const int n)
    {
      const int j = std::clamp(static_cast<int>(place[1]), 0, n - 1);
      const int i = std::clamp(static_cast<int>(place[0]), 0, n - 1 - j);
      if (place[0] + place[1] > i + j + 1 && i + j + 1 < n)
        return {{i + 1, j + 1}, -1};
      return {{i, j}, 1};
    }

    /// Leaves the Jacobians those of the patch.
    void
    map_points(const DistributedTriangles &mesh,
               const Patch                &patch,
               const std::vector<Point>   &places,
               Samples                    &samples)
    {
      samples.positions.resize(places.size());
      samples.jacobians.resize(places.size());
      if (mesh.is_curved(patch.cell))
        return mesh.map(patch.cell, places, samples.positions, samples.jacobians);
      const Point &origin = mesh.vertices[patch.cell.vertices[0]];
      Jacobian     jacobian;
      for (unsigned int d = 0; d < 2; ++d)
        jacobian.columns[d] = mesh.vertices[patch.cell.vertices[d + 1]] - origin;
      for (std::size_t q = 0; q < places.size(); ++q)
        {
          samples.positions[q] = origin + jacobian.apply(places[q]);
          samples.jacobians[q] = jacobian;
        }
    }
  } // namespace

  SolutionCell
  LatticeSolution::cell(const std::size_t index) const
  {
    const auto [p, triangle]                 = decode(index, n);
    const DistributedTriangles       &mesh   = *nodal->patches->mesh;
    const DistributedTriangles::Cell &coarse = nodal->patches->own[p].cell;
    SolutionCell     result{CellShape::triangle, 1, mesh.is_curved(coarse), mesh.region(coarse)};
    const Node      &corner  = triangle.corner;
    const std::array on_side = {corner.j == 0, corner.i + corner.j == n - 1, corner.i == 0};
    for (unsigned int face = 0; face < 3; ++face)
      if (triangle.sign > 0 && on_side[face])
        result.boundaries[face] = coarse.boundaries[face];
    return result;
  }

  CellEvaluator
  LatticeSolution::evaluator(CellShape /*shape*/,
                             const ReferencePoints &points,
                             const Sampled          sampled) const
  {
    return [this, sampled, reference = points.points, places = points.points](
             const std::size_t index, Samples &samples) mutable {
      const auto [p, cell]   = decode(index, n);
      const Lattice &lattice = nodal->lattice;
      const Patches &patches = *nodal->patches;
      for (std::size_t q = 0; q < reference.size(); ++q)
        places[q] = (1. / n) * cell.place_of(reference[q]);
      map_points(*patches.mesh, patches.own[p], places, samples);

      samples.values.resize(sampled == Sampled::geometry ? 0 : reference.size());
      samples.gradients.resize(sampled == Sampled::gradients ? reference.size() : 0);
      const Point middle = (1. / n) * cell.place_of({1. / 3, 1. / 3});
      for (std::size_t q = 0; q < samples.values.size(); ++q)
        {
          // A point on the cell's boundary belongs to a fine triangle within the cell.
          const Triangle fine =
            n == lattice.n
              ? cell
              : containing(lattice.n * (places[q] + 1e-7 * (middle - places[q])), lattice.n);
          const double *values = &nodal->values[(p * patches.m + component) * lattice.size];
          const double  corner = values[lattice.index(fine.corner)];
          const Point   slope =
            fine.sign * Point(values[lattice.index(fine.corner + Node{fine.sign, 0})] - corner,
                              values[lattice.index(fine.corner + Node{0, fine.sign})] - corner);
          samples.values[q] = corner + dot(slope, lattice.n * places[q] - fine.place_of({}));
          if (const Jacobian &jacobian = samples.jacobians[q]; sampled == Sampled::gradients)
            samples.gradients[q] =
              (lattice.n / jacobian.determinant()) * jacobian.apply_cofactor(slope);
        }
      for (Jacobian &jacobian : samples.jacobians)
        for (unsigned int d = 0; d < 2; ++d)
          jacobian.columns[d] = (cell.sign * (1. / n)) * jacobian.columns[d];
    };
  }

  std::vector<std::shared_ptr<const Solution>>
  LatticeSolution::further_components() const
  {
    std::vector<std::shared_ptr<const Solution>> others;
    for (unsigned int k = 1; k < nodal->patches->m && component == 0; ++k)
      others.push_back(std::make_shared<LatticeSolution>(nodal, n, n_for_files, k));
    return others;
  }

  std::shared_ptr<const Solution>
  LatticeSolution::for_files() const
  {
    return n_for_files < n
             ? std::make_shared<LatticeSolution>(nodal, n_for_files, n_for_files, component)
             : nullptr;
  }
} // namespace lobatto::internal::semistructured
