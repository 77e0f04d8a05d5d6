#include <lobatto/numerics/quadrature.h>

#include <algorithm>
#include <map>
#include <set>

#include "checks.h"

namespace lobatto::test
{
  namespace
  {
    Point
    position(const CoarseMesh &mesh, const std::size_t cell, const Point &reference)
    {
      Point result;
      mesh.map(cell, {&reference, 1}, {&result, 1}, {});
      return result;
    }

    void
    expect_valid_map(const CoarseMesh &mesh, const std::size_t cell)
    {
      const ReferenceCell &reference = reference_cell(mesh.cells[cell].shape);
      for (std::size_t v = 0; v < reference.vertices.size(); ++v)
        {
          const Point &vertex = mesh.vertices[mesh.cells[cell].vertices[v]];
          ASSERT_LT(norm(position(mesh, cell, reference.vertices[v]) - vertex), 1e-11);
        }
      for (const Point &point : cell_quadrature(mesh.cells[cell].shape, 3).points)
        {
          Point    image;
          Jacobian jacobian;
          mesh.map(cell, {&point, 1}, {&image, 1}, {&jacobian, 1});
          ASSERT_GT(jacobian.determinant(), 0);
          const Point step(1e-5, mesh.dimension > 1 ? 2e-5 : 0, mesh.dimension > 2 ? -3e-5 : 0);
          const Point change =
            position(mesh, cell, point + step) - position(mesh, cell, point - step);
          ASSERT_LT(norm(change - 2 * jacobian.apply(step)), 1e-6 * norm(change));
        }
    }

    /// A point of the face that does not depend on which cell it is seen from.
    Point
    point_of_face(const CoarseMesh &mesh, const std::size_t c, const unsigned int face)
    {
      const CoarseMesh::Cell &cell      = mesh.cells[c];
      const ReferenceCell    &reference = reference_cell(cell.shape);
      const unsigned int      lowest    = std::ranges::min(
        reference.faces[face], {}, [&](const unsigned int v) { return cell.vertices[v]; });
      const Point centre =
        reference.point_on_face(face, reference_cell(reference.face_shape).centre());
      return position(mesh, c, 0.3 * reference.vertices[lowest] + 0.7 * centre);
    }
  } // namespace

  void
  expect_valid(const CoarseMesh &mesh)
  {
    std::map<std::set<unsigned int>, std::vector<std::pair<std::size_t, unsigned int>>> faces;
    std::set<unsigned int>                                                              used;
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        expect_valid_map(mesh, c);
        const ReferenceCell &reference = reference_cell(mesh.cells[c].shape);
        for (unsigned int f = 0; f < reference.faces.size(); ++f)
          {
            std::set<unsigned int> key;
            for (const unsigned int v : reference.faces[f])
              key.insert(mesh.cells[c].vertices[v]);
            faces[key].emplace_back(c, f);
            used.insert(key.begin(), key.end());
          }
      }
    EXPECT_EQ(used.size(), mesh.vertices.size());
    for (const auto &[key, sides] : faces)
      for (const auto &[c, f] : sides)
        {
          ASSERT_EQ(sides.size(), mesh.cells[c].boundaries[f] == interior_face ? 2U : 1U);
          const Point first = point_of_face(mesh, sides[0].first, sides[0].second);
          ASSERT_LT(norm(point_of_face(mesh, c, f) - first), 1e-11);
        }
    const MeshMeasures measures = measure(mesh);
    EXPECT_EQ(std::ranges::count(measures.regions, 0U, &MeshMeasures::Part::count), 0);
    EXPECT_EQ(std::ranges::count(measures.boundaries, 0U, &MeshMeasures::Part::count), 0);
  }

  double
  group_size(const CoarseMesh &mesh, const std::string &label)
  {
    double     size = 0;
    const auto add  = [&](const Tags &tags, const std::vector<MeshMeasures::Part> &parts) {
      for (std::size_t p = 0; p < parts.size(); ++p)
        for (const unsigned int g : tags.parts[p])
          size += tags.groups[g].label() == label ? parts[p].size : 0;
    };
    const MeshMeasures measures = measure(mesh);
    add(mesh.regions, measures.regions);
    add(mesh.boundaries, measures.boundaries);
    return size;
  }

  std::size_t
  count_curved(const CoarseMesh &mesh)
  {
    return std::ranges::count_if(mesh.cells, [](const auto &cell) { return cell.map != nullptr; });
  }

  bool
  has_note(const CoarseMesh &mesh, const std::string &words)
  {
    return std::ranges::any_of(
      mesh.notes, [&](const std::string &note) { return note.find(words) != std::string::npos; });
  }
} // namespace lobatto::test
