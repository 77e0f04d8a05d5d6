// Longest-edge bisection (Rivara, 1984): conforming, and no angle falls below half the smallest.
#include <lobatto/base/errors.h>

#include <algorithm>
#include <unordered_map>

#include "triangle_refinement.h"

namespace lobatto::internal
{
  namespace
  {
    class Bisector
    {
    public:
      Bisector(DistributedTriangles    &refined,
               std::vector<Target>      points,
               const std::vector<bool> &changeable)
        : mesh(refined)
        , targets(std::move(points))
      {
        for (std::size_t cell = 0; cell < changeable.size(); ++cell)
          if (changeable[cell])
            {
              link(cell);
              first_diameters[cell] = diameter(cell);
            }
      }

      /// Until the cells at each target have that fraction of the diameter of their ancestors.
      void
      refine(const double fraction)
      {
        for (const Target &target : targets)
          while (const std::optional<std::size_t> cell = too_large(target, fraction))
            {
              if (diameter(*cell) < 1e-13 * norm(mesh.vertices[mesh.cells[*cell].vertices[0]]))
                throw InputError(
                  "Mesh/Point refinements",
                  "the cells would be too small for double precision to tell their vertices apart");
              bisect_at_end_of_path(*cell);
            }
      }

    private:
      struct Face
      {
        std::size_t  cell  = 0;
        unsigned int index = 0;
      };

      /// The cells at a point are those with all the vertices of the face or vertex that it is on.
      /// The slack in their size is for the chords of curved cells.
      std::optional<std::size_t>
      too_large(const Target &target, const double fraction) const
      {
        const Triangle             &holder  = mesh.cells[target.holder];
        const std::array<double, 3> weights = target.barycentric(holder);
        for (const std::size_t cell :
             cells_at.at(holder.vertices[std::ranges::max_element(weights) - weights.begin()]))
          {
            bool touches = true;
            for (unsigned int v = 0; v < 3; ++v)
              touches =
                touches && (weights[v] < 1e-6 ||
                            std::ranges::count(mesh.cells[cell].vertices, holder.vertices[v]) > 0);
            if (touches && diameter(cell) > 1.01 * fraction * first_diameters.at(cell))
              return cell;
          }
        return {};
      }

      double
      length(const Face &face) const
      {
        const Triangle &cell = mesh.cells[face.cell];
        return norm(mesh.vertices[cell.vertices[face.index]] -
                    mesh.vertices[cell.vertices[(face.index + 1) % 3]]);
      }

      double
      diameter(const std::size_t cell) const
      {
        return std::max({length({cell, 0}), length({cell, 1}), length({cell, 2})});
      }

      /// There is none on the boundary of the domain, or on that of the cells that may change.
      std::optional<Face>
      across(const Face &face) const
      {
        const std::array<unsigned int, 3> &own = mesh.cells[face.cell].vertices;
        for (const std::size_t cell : cells_at.at(own[face.index]))
          for (unsigned int f = 0; f < 3; ++f)
            if (mesh.cells[cell].vertices[f] == own[(face.index + 1) % 3] &&
                mesh.cells[cell].vertices[(f + 1) % 3] == own[face.index])
              return Face{cell, f};
        return {};
      }

      /// Returns the longest face that may be split.
      Face
      longest_face(const std::size_t cell) const
      {
        Face   longest{cell, 0};
        double most = 0;
        for (unsigned int f = 0; f < 3; ++f)
          if (const Face face{cell, f};
              length(face) > (1 + 1e-9) * most &&
              (mesh.cells[cell].boundaries[f] != interior_face || across(face)))
            {
              longest = face;
              most    = length(face);
            }
        return longest;
      }

      /// Follows ever longer faces to one that is the longest on both its sides, and splits that.
      void
      bisect_at_end_of_path(const std::size_t cell)
      {
        Face                face  = longest_face(cell);
        std::optional<Face> other = across(face);
        while (other && length(longest_face(other->cell)) > (1 + 1e-9) * length(face))
          {
            face  = longest_face(other->cell);
            other = across(face);
          }
        const unsigned int midpoint = add_midpoint(mesh, mesh.cells[face.cell], face.index);
        bisect(face, midpoint);
        if (other)
          bisect(*other, midpoint);
      }

      void
      bisect(const Face &face, const unsigned int midpoint)
      {
        const unsigned int start = face.index;
        const unsigned int end   = (start + 1) % 3;
        const std::size_t  added = mesh.cells.size();
        for (const unsigned int vertex : mesh.cells[face.cell].vertices)
          std::erase(cells_at[vertex], face.cell);

        mesh.cells.push_back(mesh.cells[face.cell]);
        Triangle &first    = mesh.cells[face.cell];
        Triangle &second   = mesh.cells[added];
        first.corners[end] = second.corners[start] = reference_midpoint(first, start);
        first.vertices[end] = second.vertices[start] = midpoint;
        first.boundaries[end] = second.boundaries[(start + 2) % 3] = interior_face;
        second.id                                                  = mesh.n_global++;

        link(face.cell);
        link(added);
        first_diameters[added] = first_diameters.at(face.cell);
        for (Target &target : targets)
          if (target.holder == face.cell)
            target.consider(mesh.cells, added);
      }

      void
      link(const std::size_t cell)
      {
        for (const unsigned int vertex : mesh.cells[cell].vertices)
          cells_at[vertex].push_back(cell);
      }

      DistributedTriangles                                      &mesh;
      std::vector<Target>                                        targets;
      std::unordered_map<unsigned int, std::vector<std::size_t>> cells_at;
      std::unordered_map<std::size_t, double>                    first_diameters;
    };
  } // namespace

  std::array<double, 3>
  Target::barycentric(const Triangle &cell) const
  {
    std::array<Point, 3> arms;
    for (unsigned int v = 0; v < 3; ++v)
      arms[v] = Point(cell.corners[v][0], cell.corners[v][1]) - reference;
    const double area = cross(arms[1] - arms[0], arms[2] - arms[0])[2];
    return {cross(arms[1], arms[2])[2] / area,
            cross(arms[2], arms[0])[2] / area,
            cross(arms[0], arms[1])[2] / area};
  }

  void
  Target::consider(const std::vector<Triangle> &cells, const std::size_t candidate)
  {
    if (std::ranges::min(barycentric(cells[candidate])) >
        std::ranges::min(barycentric(cells[holder])))
      holder = candidate;
  }

  void
  refine_toward(DistributedTriangles    &mesh,
                std::vector<Target>      targets,
                const unsigned int       times,
                const std::vector<bool> &changeable)
  {
    Bisector bisector(mesh, std::move(targets), changeable);
    for (int level = 1; level <= static_cast<int>(times); ++level)
      bisector.refine(std::ldexp(1., -level));
  }
} // namespace lobatto::internal
