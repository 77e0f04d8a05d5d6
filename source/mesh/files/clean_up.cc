// Turns the elements of a file into valid cells.
#include <lobatto/problem/field.h>

#include <numeric>

#include "../cells.h"
#include "collapsed.h"
#include "groups.h"
#include "quadrilaterals.h"
#include "shape_functions.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int none = interior_face;

    /// The elements that have the mesh's dimension.
    std::vector<unsigned int>
    select_cells(const RawMesh &raw, const unsigned int dimension)
    {
      std::vector<unsigned int> cells;
      unsigned int              highest = 0;
      for (unsigned int e = 0; e < raw.elements.size(); ++e)
        {
          const unsigned int own = raw.elements[e].type->dimension();
          highest                = std::max(highest, own);
          if (own == dimension)
            cells.push_back(e);
        }
      if (highest == 0)
        refuse_file("the file holds no cells; is it truncated?");
      if (highest != dimension)
        refuse_file("the mesh is " + std::to_string(highest) +
                    "D, but Dimension = " + std::to_string(dimension) +
                    (highest < dimension
                       ? "; note that once there are physical groups, Gmsh saves only their cells"
                       : ""));
      return cells;
    }

    /// For each element that repeats the vertices of an earlier one, the first that has them.
    std::map<unsigned int, unsigned int>
    find_repeats(const FileNodes &nodes, const std::vector<unsigned int> &elements)
    {
      const Buckets by_first_node(nodes.points.size(), [&](const auto &add) {
        for (const unsigned int e : elements)
          add(std::ranges::min(nodes.at_vertices(e)), e);
      });

      // Only elements with equal sums of squares need to be compared.
      std::vector<std::pair<std::uint64_t, unsigned int>> sums;
      std::map<unsigned int, unsigned int>                repeats;
      for (std::size_t node = 0; node < by_first_node.size(); ++node)
        {
          sums.clear();
          for (const unsigned int e : by_first_node[node])
            {
              const std::span own = nodes.at_vertices(e);
              sums.emplace_back(std::inner_product(own.begin(), own.end(), own.begin(), 0ULL), e);
            }
          std::ranges::sort(sums);
          for (auto first = sums.begin(); first != sums.end(); ++first)
            if (!repeats.contains(first->second))
              for (auto next = first + 1; next != sums.end() && next->first == first->first; ++next)
                if (std::ranges::is_permutation(nodes.at_vertices(first->second),
                                                nodes.at_vertices(next->second)))
                  repeats.emplace(next->second, first->second);
        }
      return repeats;
    }

    class Cleaner
    {
    public:
      Cleaner(const RawMesh &raw_mesh, const unsigned int dimension)
        : raw(raw_mesh)
        , elements(select_cells(raw, dimension))
        , nodes(raw, elements, dimension)
        , repeats(find_repeats(nodes, elements))
        , origins{raw, nodes}
      {
        mesh.dimension = dimension;
      }

      CoarseMesh
      run()
      {
        find_bent_nodes();
        if (std::ranges::any_of(
              elements, [&](unsigned int e) { return raw.elements[e].type->solid != Solid::none; }))
          make_tetrahedra();
        else
          make_cells();
        if (!tangled.empty())
          refuse_tangled();
        add_notes();
        tag_groups(mesh, origins, Topology(mesh, origins));
        return std::move(mesh);
      }

    private:
      /// In the file's order.
      std::vector<Point>
      vertices_of(const unsigned int e) const
      {
        const std::span    own = nodes.at_vertices(e);
        std::vector<Point> result(own.size());
        std::ranges::transform(
          own, result.begin(), [&](unsigned int n) { return nodes.points[n]; });
        return result;
      }

      /// Returns how far each node is from where it would be in a straight element.
      std::vector<Point>
      displacements(const unsigned int e)
      {
        const ElementType                  &type = *raw.elements[e].type;
        std::vector<std::array<double, 8>> &hats = hats_at_nodes[&type];
        for (std::size_t n = hats.size(); n < type.nodes.size(); ++n)
          hats.push_back(vertex_functions(type, type.reference_point(n)));

        const std::vector<Point> vertices = vertices_of(e);
        std::vector<Point>       result(type.nodes.size());
        for (std::size_t n = vertices.size(); n < result.size(); ++n)
          {
            result[n] = nodes.points[nodes.of_element(e)[n]] - vertices[0];
            for (std::size_t v = 1; v < vertices.size(); ++v)
              result[n] = result[n] - hats[n][v] * (vertices[v] - vertices[0]);
          }
        return result;
      }

      /// Deciding node by node what is only rounding keeps neighbours in agreement.
      void
      find_bent_nodes()
      {
        is_bent.resize(nodes.points.size());
        for (const unsigned int e : elements)
          if (raw.elements[e].type->order > 1)
            {
              const double tolerance          = 1e-8 * BoundingBox::of(vertices_of(e)).diameter();
              const std::vector<Point> shifts = displacements(e);
              for (std::size_t n = 0; n < shifts.size(); ++n)
                if (dot(shifts[n], shifts[n]) > tolerance * tolerance)
                  is_bent[nodes.of_element(e)[n]] = true;
            }
      }

      /// The displacements of the nodes that are bent; empty if there are none.
      std::vector<Point>
      bends(const unsigned int e)
      {
        const std::span own = nodes.of_element(e);
        if (std::ranges::none_of(own, [&](const unsigned int node) { return is_bent[node]; }))
          return {};
        std::vector<Point> shifts = displacements(e);
        for (std::size_t n = 0; n < shifts.size(); ++n)
          if (!is_bent[own[n]])
            shifts[n] = Point();
        return shifts;
      }

      /// Straightening a face can tangle an element, and keeping it can then tangle the neighbour.
      void
      make_tetrahedra()
      {
        std::vector<unsigned int> distinct = elements;
        std::erase_if(distinct, [&](const unsigned int e) { return repeats.contains(e); });
        quadrilaterals.emplace(raw, nodes, distinct);

        // Each round makes all cells anew, so after a few every face is kept.
        constexpr unsigned int local_rounds = 4;
        make_cells();
        for (unsigned int round = 0;
             !tangled.empty() &&
             quadrilaterals->keep_faces_of(round < local_rounds ? tangled : distinct);
             ++round)
          make_cells();
      }

      /// Starts afresh, and lists the elements that give no valid cells.
      void
      make_cells()
      {
        mesh.vertices.clear();
        mesh.cells.clear();
        tangled.clear();
        origins.element_of_cell.clear();
        origins.vertex_of_node.assign(nodes.points.size(), none);
        origins.cells_of_element.resize(raw.elements.size());

        // A hexahedron gives six tetrahedra, and a prism or pyramid fewer than that.
        mesh.cells.reserve(elements.size() * (quadrilaterals ? 6 : 1));
        for (const unsigned int e : elements)
          {
            auto &range = origins.cells_of_element[e];
            if (const auto repeat = repeats.find(e); repeat != repeats.end())
              {
                range = origins.cells_of_element[repeat->second];
                continue;
              }
            range.first         = mesh.cells.size();
            const bool is_split = quadrilaterals && nodes.at_vertices(e).size() > 4;
            if (!(is_split ? add_as_tetrahedra(e) : add_element(e)))
              tangled.push_back(e);
            range.second = mesh.cells.size();
            origins.element_of_cell.resize(mesh.cells.size(), e);
          }
      }

      unsigned int
      make_vertex(const unsigned int node)
      {
        unsigned int &vertex = origins.vertex_of_node[node];
        if (vertex == none)
          {
            vertex = mesh.vertices.size();
            mesh.vertices.push_back(nodes.points[node]);
          }
        return vertex;
      }

      /// Returns the orientation that the cell had, and leaves out one that has none.
      int
      add_oriented(const CoarseMesh::Cell &cell, const int order = 1)
      {
        mesh.cells.push_back(cell);
        const int sign = orientation(mesh, mesh.cells.size() - 1, order);
        if (sign < 0)
          reverse(mesh.cells.back());
        if (sign == 0)
          mesh.cells.pop_back();
        return sign;
      }

      bool
      add_element(const unsigned int e)
      {
        const ElementType &type = *raw.elements[e].type;
        CoarseMesh::Cell   cell{.shape = type.shape};
        for (std::size_t v = 0; v < type.vertex_nodes.size(); ++v)
          cell.vertices[v] = make_vertex(nodes.of_element(e)[type.vertex_nodes[v]]);
        if (const std::vector<Point> shifts = bends(e); !shifts.empty())
          cell.map = make_polynomial_map(type, corners_of(mesh, cell), shifts);
        return add_oriented(cell, type.order) != 0 || add_as_triangles(cell);
      }

      bool
      add_as_tetrahedra(const unsigned int e)
      {
        for (Tetrahedron &part : split_into_tetrahedra(
               *raw.elements[e].type, vertices_of(e), bends(e), quadrilaterals->of_element(e)))
          {
            CoarseMesh::Cell cell{.shape = CellShape::tetrahedron, .map = std::move(part.map)};
            for (std::size_t v = 0; v < part.vertices.size(); ++v)
              cell.vertices[v] = make_vertex(nodes.of_element(e)[part.vertices[v]]);
            if (add_oriented(cell, part.order) <= 0)
              return false;
          }
        return true;
      }

      /// Rescues a straight quadrilateral with a repeated vertex or a reflex angle.
      bool
      add_as_triangles(const CoarseMesh::Cell &cell)
      {
        if (cell.shape != CellShape::quadrilateral || cell.map)
          return false;
        const std::size_t size = mesh.cells.size();
        std::array ring = {cell.vertices[0], cell.vertices[1], cell.vertices[3], cell.vertices[2]};
        for (unsigned int turn = 0; turn < 4; ++turn)
          {
            const auto [a, b, c, d] = ring;
            const int sign          = add_oriented({.vertices = {a, b, c}});
            if (sign != 0 && (c == d || add_oriented({.vertices = {a, c, d}}) == sign))
              {
                ++n_reflex;
                return true;
              }
            mesh.cells.resize(size);
            ring = {b, c, d, a};
          }
        return false;
      }

      [[noreturn]] void
      refuse_tangled()
      {
        const unsigned int       e        = tangled.front();
        const std::vector<Point> vertices = vertices_of(e);
        const Point              centre   = (1. / static_cast<double>(vertices.size())) *
                             std::reduce(vertices.begin(), vertices.end());
        refuse_file(
          "element " + std::to_string(raw.elements[e].label) + " near " +
          format_point(centre, mesh.dimension) +
          " is tangled or degenerate: its Jacobian vanishes or changes sign" +
          (tangled.size() > 1 ? " (" + std::to_string(tangled.size()) + " such elements in all)"
                              : "") +
          (bends(e).empty()
             ? "; mesh that place anew, with distinct nodes and convex cells"
             : "; mesh more finely where it curves, untangle it (Mesh.HighOrderOptimize in Gmsh), "
               "save it at order 1, or give the script or CAD file in its place"));
      }

      void
      add_notes()
      {
        if (n_reflex > 0)
          mesh.notes.push_back("Quadrilaterals that are not convex became triangles: " +
                               std::to_string(n_reflex) + " of them.");
        if (quadrilaterals)
          mesh.notes.push_back("The mesh has prisms or pyramids, so its " +
                               std::to_string(elements.size() - repeats.size()) +
                               " elements became " + std::to_string(mesh.cells.size()) +
                               " tetrahedra.");
      }

      const RawMesh                             &raw;
      const std::vector<unsigned int>            elements;
      const FileNodes                            nodes;
      const std::map<unsigned int, unsigned int> repeats;
      Origins                                    origins;
      CoarseMesh                                 mesh;

      /// Set if prisms or pyramids make the whole mesh one of tetrahedra.
      std::optional<Quadrilaterals> quadrilaterals;

      /// For each type that was met, vertex_functions() at each of its nodes.
      std::map<const ElementType *, std::vector<std::array<double, 8>>> hats_at_nodes;

      /// For each node, whether it lies off its place in a straight element.
      std::vector<bool> is_bent;

      std::vector<unsigned int> tangled;
      std::size_t               n_reflex = 0;
    };
  } // namespace

  CoarseMesh
  clean_up(const RawMesh &raw, const unsigned int dimension)
  {
    const std::optional<RawMesh> restored = restore_collapsed_elements(raw);
    return Cleaner(restored ? *restored : raw, dimension).run();
  }
} // namespace lobatto::internal
