#include <lobatto/fekete/fe_fekete_tet.h>
#include <lobatto/fekete/points_tet.h>
#include <lobatto/numerics/reference_cell.h>

#include <deal.II/grid/tria_accessor.h>

#include <algorithm>

#include "point_orbits.h"

namespace lobatto
{
  namespace
  {
    using internal::NodeLabel;
    using VertexOrder = std::array<unsigned int, 4>;

    std::map<NodeLabel, unsigned int>
    nodes_by_label(const unsigned int degree)
    {
      std::map<NodeLabel, unsigned int> nodes;
      for (const NodeLabel &label : internal::tetrahedron_labels(degree))
        nodes.emplace(label, nodes.size());
      return nodes;
    }

    /// Lists the nodes of each line and face as seen from its vertices in the given order.
    std::vector<unsigned int>
    nodes_seen_from(const VertexOrder                       &order,
                    const unsigned int                       degree,
                    const std::map<NodeLabel, unsigned int> &by_label)
    {
      std::vector<unsigned int> nodes;
      for (std::vector<unsigned int> vertices : internal::tetrahedron_entities())
        {
          // No neighbour shares the interior.
          if (vertices.size() < order.size())
            std::ranges::sort(
              vertices, {}, [&](const unsigned int v) { return std::ranges::find(order, v); });
          for (const NodeLabel &label : internal::labels_within(vertices, degree))
            nodes.push_back(by_label.at(label));
        }
      return nodes;
    }

    /// Whether the node has no share of the vertex across from each face.
    std::array<bool, 4>
    faces_of(const NodeLabel &label, const unsigned int degree)
    {
      std::array<bool, 4> result = {};
      for (std::size_t face = 0; face < result.size(); ++face)
        {
          const std::vector<unsigned int> &v = reference_cell(CellShape::tetrahedron).faces[face];
          result[face]                       = label[v[0]] + label[v[1]] + label[v[2]] == degree;
        }
      return result;
    }

    /// Stands in for the table by which deal.II shifts the indices of a turned face; all our shifts
    /// are zero. In version 9.4 that table has six columns for a triangle, but FESystem copies
    /// eight of each row, and so writes beyond the end of its own. This one has no rows to copy,
    /// and every look-up finds one of its eight zeros.
    struct NoShifts : dealii::Table<2, int>
    {
      NoShifts()
      {
        values.resize(8, 0);
      }
    };

    /// The debug library checks the size of that table, and aborts in FESystem in any case.
#if defined(DEBUG) || DEAL_II_VERSION_GTE(9, 5, 0)
    constexpr bool replaces_shifts = false;
#else
    constexpr bool replaces_shifts = true;
#endif
  } // namespace

  dealii::Quadrature<3>
  tetrahedron_quadrature(const unsigned int degree)
  {
    return internal::simplex_quadrature<3>(degree);
  }

  FE_FeketeTet::FE_FeketeTet(const unsigned int polynomial_degree)
    : FE_FeketeBase(polynomial_degree, fekete_tet_points(polynomial_degree))
  {
    const std::map<NodeLabel, unsigned int> by_label = nodes_by_label(degree);
    VertexOrder                             order    = {0, 1, 2, 3};
    do
      node_orders[order] = nodes_seen_from(order, degree, by_label);
    while (std::next_permutation(order.begin(), order.end()));

    for (const NodeLabel &label : internal::tetrahedron_labels(degree))
      is_on_face.push_back(faces_of(label, degree));

    // Face 0 is the reference triangle itself, with its vertices and lines in the same order.
    for (auto &face_points : unit_face_support_points)
      for (unsigned int i = 0; i < n_dofs_per_cell(); ++i)
        if (is_on_face[i][0])
          face_points.emplace_back(unit_support_points[i][0], unit_support_points[i][1]);

    if (replaces_shifts)
      for (dealii::Table<2, int> &shifts : adjust_quad_dof_index_for_face_orientation_table)
        NoShifts().swap(shifts);
  }

  std::string
  FE_FeketeTet::get_name() const
  {
    return "FE_FeketeTet<3>(" + std::to_string(degree) + ")";
  }

  std::unique_ptr<dealii::FiniteElement<3>>
  FE_FeketeTet::clone() const
  {
    return std::make_unique<FE_FeketeTet>(*this);
  }

  bool
  FE_FeketeTet::has_support_on_face(const unsigned int shape_index, const unsigned int face) const
  {
    return is_on_face.at(shape_index).at(face);
  }

  unsigned int
  FE_FeketeTet::face_to_cell_index(const unsigned int face_dof_index,
                                   const unsigned int face,
                                   const bool         face_orientation,
                                   const bool         face_flip,
                                   const bool         face_rotation) const
  {
    // The orientation decides which vertex or line is meant, but not the place within it.
    const unsigned char orientation =
      (face_orientation ? 1 : 0) + (face_rotation ? 2 : 0) + (face_flip ? 4 : 0);
    if (face_dof_index < get_first_face_line_index())
      return reference_cell().face_to_cell_vertices(face, face_dof_index, orientation);
    if (face_dof_index >= get_first_face_quad_index())
      return get_first_quad_index(face) + face_dof_index - get_first_face_quad_index();
    const unsigned int index = face_dof_index - get_first_face_line_index();
    const unsigned int line =
      reference_cell().face_to_cell_lines(face, index / n_dofs_per_line(), orientation);
    return get_first_line_index() + line * n_dofs_per_line() + index % n_dofs_per_line();
  }

  const std::vector<unsigned int> &
  FE_FeketeTet::nodes_of_dofs(const Cell &cell) const
  {
    std::array<Point, 4> vertices;
    for (unsigned int v = 0; v < vertices.size(); ++v)
      vertices[v] = {cell->vertex(v)[0], cell->vertex(v)[1], cell->vertex(v)[2]};
    VertexOrder order = {0, 1, 2, 3};
    std::ranges::sort(order, {}, [&](const unsigned int v) { return vertices[v]; });
    return node_orders.at(order);
  }
} // namespace lobatto
