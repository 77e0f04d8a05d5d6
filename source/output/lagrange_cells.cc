#include <lobatto/grid/solution_sampling.h>

#include <algorithm>
#include <stdexcept>

#include "lagrange_cells.h"

namespace lobatto::internal
{
  namespace
  {
    using Node = std::array<int, 3>;

    /// Vertices, edges, and then the same for the triangle inside.
    std::vector<Node>
    triangle_nodes(const int degree)
    {
      std::vector<Node> nodes;
      for (int low = 0, high = degree; low <= high; ++low, high -= 2)
        {
          nodes.push_back({low, low});
          if (low == high)
            break;
          nodes.push_back({high, low});
          nodes.push_back({low, high});
          for (int edge = 0; edge < 3; ++edge)
            for (int i = 1; i < high - low; ++i)
              nodes.push_back(
                std::array<Node, 3>{{{low + i, low}, {high - i, low + i}, {low, high - i}}}[edge]);
        }
      return nodes;
    }

    /// Vertices, edges, faces, and then the same for the tetrahedron inside. The inner nodes of a
    /// face are a triangle's, but VTK starts each at another vertex than its list of faces does.
    std::vector<Node>
    tetrahedron_nodes(const int degree)
    {
      constexpr int edges[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
      constexpr int faces[4][3] = {{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}};

      std::vector<Node> nodes;
      for (int depth = 0, order = degree; order >= 0; ++depth, order -= 4)
        {
          // Adds the node with these barycentric indices for the vertices of the current shell.
          const auto add = [&](const std::initializer_list<std::pair<int, int>> shares) {
            Node &node = nodes.emplace_back(Node{depth, depth, depth});
            for (const auto &[vertex, share] : shares)
              if (vertex > 0)
                node[vertex - 1] += share;
          };
          for (int vertex = 0; vertex < (order == 0 ? 1 : 4); ++vertex)
            add({{vertex, order}});
          for (const auto &[a, b] : edges)
            for (int i = 1; i < order; ++i)
              add({{a, order - i}, {b, i}});
          for (const auto &[a, b, c] : faces)
            for (const Node &node : triangle_nodes(order - 3))
              add({{a, order - 2 - node[0] - node[1]}, {b, node[0] + 1}, {c, node[1] + 1}});
        }
      return nodes;
    }

    /// Vertices, edges, faces and the interior. Each is spelt as one letter a direction: the lower
    /// end, the upper end, or what lies between (*). Files of version 2.1 and later swap the last
    /// two edges of the hexahedron; VTK converts on reading, and other readers know only this one.
    std::vector<Node>
    hypercube_nodes(const unsigned int dimension, const int degree)
    {
      constexpr std::array<std::string_view, 3> orders = {
        "lll ull *ll ",
        "lll ull uul lul *ll u*l *ul l*l **l ",
        "lll ull uul lul llu ulu uuu luu *ll u*l *ul l*l *lu u*u *uu l*u ll* ul* lu* uu* "
        "l** u** *l* *u* **l **u *** "};
      const auto first = [&](const char c) { return c == 'l' ? 0 : c == 'u' ? degree : 1; };
      const auto last  = [&](const char c) { return c == '*' ? degree - 1 : first(c); };

      std::vector<Node> nodes;
      for (std::string_view part = orders.at(dimension - 1); !part.empty(); part.remove_prefix(4))
        for (int k = first(part[2]); k <= last(part[2]); ++k)
          for (int j = first(part[1]); j <= last(part[1]); ++j)
            for (int i = first(part[0]); i <= last(part[0]); ++i)
              nodes.push_back({i, j, k});
      return nodes;
    }

    std::vector<Node>
    nodes_in_vtk_order(const CellShape shape, const int degree)
    {
      if (shape == CellShape::tetrahedron)
        return tetrahedron_nodes(degree);
      return shape == CellShape::triangle
               ? triangle_nodes(degree)
               : hypercube_nodes(reference_cell(shape).dimension, degree);
    }

    /// The place of each node in a lattice with that many intervals.
    std::map<Node, std::int64_t>
    places_in(const ReferencePoints &points, const int intervals)
    {
      std::map<Node, std::int64_t> places;
      for (const Point &point : points.points)
        {
          Node node;
          for (std::size_t d = 0; d < node.size(); ++d)
            node[d] = static_cast<int>(std::lround(intervals * point[d]));
          places.emplace(node, places.size());
        }
      return places;
    }

    struct VtkShape
    {
      std::uint8_t linear_type;
      std::uint8_t lagrange_type;
      unsigned int max_degree;
    };

    VtkShape
    vtk_shape(const CellShape shape)
    {
      switch (shape)
        {
          case CellShape::line:
            return {3, 68, 24};
          case CellShape::triangle:
            return {5, 69, 24};
          case CellShape::quadrilateral:
            return {9, 70, 16};
          case CellShape::tetrahedron:
            // No method comes near degree 24, where rounding would ask for several cells.
            return {10, 71, std::numeric_limits<unsigned int>::max()};
          case CellShape::hexahedron:
            return {12, 72, 12};
          default:
            throw std::invalid_argument("VTU output does not take cells of this shape");
        }
    }
  } // namespace

  LagrangeCells::LagrangeCells(const CellShape shape, const unsigned int degree)
  {
    const VtkShape       vtk   = vtk_shape(shape);
    const ReferenceCell &cell  = reference_cell(shape);
    const bool           whole = degree <= vtk.max_degree;
    const int            order = whole ? std::max(static_cast<int>(degree), 1) : 12;
    const int            parts = whole ? 1 : static_cast<int>(degree + 7) / 8;
    vtk_type                   = order == 1 ? vtk.linear_type : vtk.lagrange_type;
    points                     = lattice(shape, equispaced(order * parts));

    const std::vector<Node>            own      = nodes_in_vtk_order(shape, order);
    const std::map<Node, std::int64_t> places   = places_in(points, order * parts);
    const auto                         add_cell = [&](const Node &origin, const int direction) {
      ++n_cells;
      for (const Node &node : own)
        {
          const auto at = [&](const int d) { return order * origin[d] + direction * node[d]; };
          nodes.push_back(places.at({at(0), at(1), at(2)}));
        }
    };
    for (int k = 0; k < (cell.dimension > 2 ? parts : 1); ++k)
      for (int j = 0; j < (cell.dimension > 1 ? parts : 1); ++j)
        for (int i = 0; i < (cell.is_simplex ? parts - j : parts); ++i)
          {
            add_cell({i, j, k}, 1);
            if (cell.is_simplex && i + j + 1 < parts)
              add_cell({i + 1, j + 1, 0}, -1);
          }
  }
} // namespace lobatto::internal
