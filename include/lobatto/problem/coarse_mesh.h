// The mesh of a shape or a file before any refinement. Every rank holds it; methods refine and
// distribute it in their own way. <lobatto/mesh/make_mesh.h> builds it.
#pragma once

#include <lobatto/numerics/reference_cell.h>

#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace lobatto
{
  /// The geometry of a curved cell: a smooth map from its reference cell. Maps of neighbours agree
  /// point by point on the face between them.
  class CellMap
  {
  public:
    virtual ~CellMap() = default;

    /// `jacobians` may be empty.
    virtual void
    evaluate(std::span<const Point> reference,
             std::span<Point>       positions,
             std::span<Jacobian>    jacobians) const = 0;
  };

  /// The map of a straight cell with the given vertices: affine or multilinear.
  void
  map_straight_cell(CellShape              shape,
                    std::span<const Point> vertices,
                    std::span<const Point> reference,
                    std::span<Point>       positions,
                    std::span<Jacobian>    jacobians);

  /// A physical group: a set of cells or of boundary faces.
  struct Group
  {
    /// Negative if the group has a name only.
    int number = -1;

    /// Empty if the group has a number only.
    std::string name;

    /// The name, or else the number.
    std::string
    label() const;
  };

  /// Groups may overlap, so cells and faces carry the index of a *part*: a set of those that lie in
  /// just the same groups.
  struct Tags
  {
    std::vector<Group> groups;

    /// The groups of each part, smallest first; none for what is untagged. No part is empty.
    std::vector<std::vector<unsigned int>> parts;

    /// Groups of faces that lie wholly inside the mesh, and so are no boundaries; for messages.
    std::vector<Group> interior_groups;
  };

  /// In place of a boundary part, for a face between two cells.
  constexpr unsigned int interior_face = std::numeric_limits<unsigned int>::max();

  /// Conforming, without unused vertices, and with a positive Jacobian determinant in every cell.
  struct CoarseMesh
  {
    struct Cell
    {
      CellShape shape = CellShape::triangle;

      /// In the order of the reference cell.
      std::array<unsigned int, 8> vertices = {};

      /// An index into `regions.parts`.
      unsigned int region = 0;

      /// For each face, an index into `boundaries.parts` or `interior_face`.
      std::array<unsigned int, 6> boundaries =
        {interior_face, interior_face, interior_face, interior_face, interior_face, interior_face};

      /// Null for a straight cell.
      std::shared_ptr<const CellMap> map;
    };

    unsigned int       dimension = 2;
    std::vector<Point> vertices;
    std::vector<Cell>  cells;
    Tags               regions;
    Tags               boundaries;

    /// What the user should know about how the input was read, a sentence each.
    std::vector<std::string> notes;

    /// The geometry of any cell, straight or curved. `jacobians` may be empty.
    void
    map(std::size_t            cell,
        std::span<const Point> reference,
        std::span<Point>       positions,
        std::span<Jacobian>    jacobians) const;
  };
} // namespace lobatto
