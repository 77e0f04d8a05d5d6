// An entity has as many inner nodes as modes, so the values at the nodes pass through a skeleton
// vector too, in which faces that meet take their mean.
#include <lobatto/base/parallel.h>
#include <lobatto/fekete/points.h>
#include <lobatto/grid/dirichlet_data.h>

#include <map>

#include "dirichlet_values.h"

namespace lobatto::internal::simplices
{
  namespace
  {
    /// The inner nodes of an entity of that degree, in the axes of the cell's basis.
    std::vector<Point>
    nodes_on(const CellShape shape, const Entity entity, const unsigned int degree)
    {
      std::vector<Point> own(1);
      if (dimension_of(entity) > 0)
        {
          // A triangle's nodes are its vertices, those on each side from (0, 1) on, and the rest.
          const std::vector<Point> all = fekete_points(degree);
          const Point *first           = all.data() + (dimension_of(entity) == 1 ? 3 : 3 * degree);
          own.assign(first, first + n_modes(dimension_of(entity), degree));
        }
      const auto corner = [&](const unsigned int v) {
        return reference_cell(shape).vertices[std::countr_zero(embed(1U << v, entity))];
      };
      for (Point &node : own)
        {
          const Point coordinates = std::exchange(node, corner(0));
          for (unsigned int d = 0; d < dimension_of(entity); ++d)
            node = node + coordinates[d] * (corner(d + 1) - corner(0));
        }
      return own;
    }

    struct FaceInterpolation
    {
      ReferencePoints nodes;

      /// The function that belongs to each node, and the matrix that gives their coefficients.
      std::vector<unsigned int> functions;
      Matrix                    nodes_to_modes;
    };

    /// Faces share their interpolation if they have the same place in cells that are alike, and
    /// the same degrees.
    class FaceInterpolations
    {
    public:
      explicit FaceInterpolations(const Skeleton &skeleton_)
        : skeleton(skeleton_)
      {
      }

      const FaceInterpolation &
      find(const std::size_t cell, const unsigned int opposite)
      {
        const Batch             &batch    = skeleton.space.batch_of(cell);
        const HierarchicalBasis &basis    = batch.element->basis;
        const Entity             off_face = 1U << skeleton.space.mesh.cells[cell].place(opposite);
        Degrees                  degrees  = {};
        for (const Entity entity : basis.entities)
          if ((entity & off_face) == 0)
            degrees[entity] =
              dimension_of(entity) == 0 ? 1 : skeleton.degrees[skeleton.entity_index(cell, entity)];
        const auto [entry, is_new] = known.try_emplace({basis.degree, batch.is_mirrored, degrees});
        if (is_new)
          entry->second = make(batch, degrees);
        return entry->second;
      }

    private:
      /// The degree of each entity on the face, and zero for the others.
      using Degrees = std::array<unsigned int, 16>;

      static FaceInterpolation
      make(const Batch &batch, const Degrees &degrees)
      {
        const HierarchicalBasis &basis = batch.element->basis;
        FaceInterpolation        result;
        std::vector<Point>       nodes;
        for (const Entity entity : basis.entities)
          if (degrees[entity] > 0)
            for (unsigned int function = basis.first[entity];
                 const Point &node : nodes_on(batch.element->shape, entity, degrees[entity]))
              {
                nodes.push_back(node);
                result.functions.push_back(function++);
              }
        const Matrix all = basis.tabulate(nodes);
        Matrix       vandermonde(nodes.size(), nodes.size());
        for (std::size_t k = 0; k < nodes.size(); ++k)
          std::ranges::copy(all.column(result.functions[k]), vandermonde.column(k).begin());
        result.nodes_to_modes = inverse(vandermonde);
        result.nodes.points   = mirror(std::move(nodes), batch.is_mirrored);
        return result;
      }

      const Skeleton                                                      &skeleton;
      std::map<std::tuple<unsigned int, bool, Degrees>, FaceInterpolation> known;
    };

    struct DirichletFace
    {
      const FaceInterpolation  *interpolation;
      std::vector<unsigned int> unknowns;
    };
  } // namespace

  batched::Array
  interpolate_dirichlet_data(const Skeleton                 &skeleton,
                             const std::span<const WeakForm> forms,
                             const double                    time)
  {
    const Space               &space = skeleton.space;
    FaceInterpolations         interpolations(skeleton);
    std::vector<DirichletFace> faces;
    DirichletMeans             at_nodes(skeleton.vector_size());
    std::vector<double>        values;
    parallel::collectively(space.mesh.communicator, [&] {
      MappedPoints points;
      for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
        for (unsigned int opposite = 0; opposite < 4; ++opposite)
          for (unsigned int component = 0; component < forms.size(); ++component)
            if (const unsigned int part = space.mesh.cells[cell].boundaries[opposite];
                forms[component].has_type(part, BoundaryType::dirichlet))
              {
                auto &[interpolation, unknowns] =
                  faces.emplace_back(DirichletFace{&interpolations.find(cell, opposite)});
                space.map_face(cell, opposite, interpolation->nodes, points);
                values.resize(points.size());
                forms[component].sample_boundary_value(points, part, time, values);
                for (std::size_t k = 0; k < values.size(); ++k)
                  at_nodes.add(unknowns.emplace_back(
                                 skeleton.unknown(cell, component, interpolation->functions[k])),
                               values[k]);
              }
    });
    const auto sum = [&skeleton](const std::span<double> vector) {
      skeleton.sum_over_ranks(vector);
    };
    const batched::Array nodal = std::move(at_nodes).finish(sum);

    // All faces at an entity find the same modes, and their mean takes those to every rank.
    DirichletMeans      of_modes(skeleton.vector_size());
    std::vector<double> modes;
    for (const auto &[interpolation, unknowns] : faces)
      {
        values.resize(unknowns.size());
        modes.resize(unknowns.size());
        std::ranges::transform(
          unknowns, values.begin(), [&](const unsigned int i) { return nodal[i]; });
        multiply(interpolation->nodes_to_modes, values, modes);
        for (std::size_t k = 0; k < modes.size(); ++k)
          of_modes.add(unknowns[k], modes[k]);
      }
    return std::move(of_modes).finish(sum);
  }
} // namespace lobatto::internal::simplices
