#include <lobatto/base/text.h>
#include <lobatto/numerics/bounding_box.h>

#include <gmsh.h>

#include "../files/raw_mesh.h"
#include "gmsh_model.h"
#include "sizes.h"

namespace lobatto::internal::cad
{
  namespace
  {
    /// With this many cells of order 4, areas and volumes are right to 1e-5 or better.
    constexpr double cells_per_circle = 10;

    /// The largest and the smallest size, as shares of the part's diameter. The second ends the
    /// refinement at the tip of a cone. It must be small, since Gmsh does not finish a narrow bore
    /// with cells that are wider than the bore.
    constexpr double largest_share  = 0.1;
    constexpr double smallest_share = 1e-4;

    /// Gmsh would not finish more cells than these in its time.
    constexpr double max_cells = 3e7;

    /// The new size at a tangled cell, over the mean length of its edges.
    constexpr double shrinkage = 0.6;

    /// How fast sizes grow with the distance from a spot.
    constexpr double grading = 0.5;

    /// Gmsh's own value for a size that is not set.
    constexpr double no_size = 1e22;

    BoundingBox
    bounds_of(const int dimension, const int tag)
    {
      BoundingBox box;
      auto &[lower, upper] = box;
      gmsh::model::getBoundingBox(
        dimension, tag, lower[0], lower[1], lower[2], upper[0], upper[1], upper[2]);
      return box;
    }

    void
    lower_option(const std::string &name, const double bound)
    {
      gmsh::option::setNumber(name, std::min(gmsh_option(name), bound));
    }

    /// A body whose measure is not known is taken to fill a tenth of its box.
    double
    estimate_cells(const double size, const unsigned int dimension)
    {
      constexpr std::array<double, 4> cells_per_cube = {0, 1, 2.3, 4.6};

      double measure = 0;
      for (const int tag : model_entities(dimension))
        {
          const Point extent = bounds_of(static_cast<int>(dimension), tag).extent();
          double      guess  = 0.1;
          for (unsigned int d = 0; d < dimension; ++d)
            guess *= extent[d];
          measure += std::abs(exact_measure(dimension, tag).value_or(guess));
        }
      return cells_per_cube.at(dimension) * measure / std::pow(size, dimension);
    }
  } // namespace

  void
  set_default_sizes()
  {
    const double diameter = bounds_of(-1, -1).diameter();
    gmsh::option::setNumber("Mesh.MeshSizeMax", largest_share * diameter);
    gmsh::option::setNumber("Mesh.MeshSizeMin", smallest_share * diameter);
    gmsh::option::setNumber("Mesh.MeshSizeFromPoints", 0);
    gmsh::option::setNumber("Mesh.MeshSizeFromCurvature", cells_per_circle);
  }

  void
  follow_curvature_closely()
  {
    gmsh::option::setNumber("Mesh.MeshSizeMin", gmsh_option("Mesh.MeshSizeMin") / 2);
    gmsh::option::setNumber("Mesh.MeshSizeFromCurvature",
                            1.5 * gmsh_option("Mesh.MeshSizeFromCurvature"));
  }

  void
  set_target_size(const double size, const unsigned int dimension)
  {
    if (const double n_cells = estimate_cells(size, dimension); n_cells > max_cells)
      refuse_file("Mesh/Size would give about " + format_number(n_cells, 1) +
                  " cells, too many for the time and the memory; it is a length after Mesh/Scale, "
                  "and the part is " +
                  format_number(bounds_of(-1, -1).diameter() / size, 2) + " times as large");
    gmsh::option::setNumber("Mesh.MeshSizeMax", size);
    gmsh::option::setNumber("Mesh.MeshSizeFactor", 1);
    gmsh::option::setNumber("Mesh.MeshSizeFromPoints", 0);
    lower_option("Mesh.MeshSizeMin", size);
  }

  LocalRefinement::LocalRefinement()
  {
    const double factor = gmsh_option("Mesh.MeshSizeFactor");
    gmsh::model::mesh::setSizeCallback([this, factor](int, int, double x, double y, double z) {
      return std::min(no_size, size_at({x, y, z}) / factor);
    });
  }

  LocalRefinement::~LocalRefinement()
  {
    gmsh::model::mesh::removeSizeCallback();
  }

  void
  LocalRefinement::add(const CurvedMesh &mesh, const std::vector<unsigned int> &cells)
  {
    for (const unsigned int c : cells)
      {
        const Element           &cell    = mesh.cells()[c];
        const std::vector<Point> corners = mesh.corner_points(cell);
        const BoundingBox        box     = BoundingBox::of(corners);
        double                   length  = 0;
        unsigned int             n_edges = 0;
        for (const LagrangeCell::Entity &edge : mesh.lagrange(cell).entities)
          if (edge.vertices.size() == 2)
            {
              length += norm(corners[edge.vertices[0]] - corners[edge.vertices[1]]);
              ++n_edges;
            }
        const Spot spot{
          box.lower + 0.5 * box.extent(), box.diameter() / 2, shrinkage * length / n_edges};

        // Neighbours ask for nearly the same, and every spot slows the mesher down.
        if (size_at(spot.centre) > 1.1 * spot.size)
          spots.push_back(spot);
        lower_option("Mesh.MeshSizeMin", spot.size / gmsh_option("Mesh.MeshSizeFactor"));
      }
  }

  double
  LocalRefinement::size_at(const Point &point) const
  {
    double size = HUGE_VAL;
    for (const Spot &spot : spots)
      size =
        std::min(size, spot.size + grading * std::max(0., norm(point - spot.centre) - spot.radius));
    return size;
  }
} // namespace lobatto::internal::cad
