#include <lobatto/mesh/measures.h>
#include <lobatto/numerics/quadrature.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    /// Integrates 1 over cells and their faces.
    class Integrator
    {
    public:
      explicit Integrator(const CoarseMesh &coarse_mesh)
        : mesh(coarse_mesh)
      {
        // A few curved cells are large and strongly curved; many are small and nearly straight.
        const auto n_curved =
          std::ranges::count_if(mesh.cells, [](const auto &cell) { return cell.map != nullptr; });
        if (n_curved > 200)
          curved_degree = mesh.dimension == 3 ? 7 : 11;
      }

      double
      cell_size(const std::size_t cell)
      {
        const ReferencePoints &rule = evaluate(cell, whole_cell);
        double                 size = 0;
        for (std::size_t q = 0; q < rule.weights.size(); ++q)
          size += rule.weights[q] * jacobians[q].determinant();
        return size;
      }

      double
      face_size(const std::size_t cell, const unsigned int face)
      {
        const ReferencePoints &rule   = evaluate(cell, face);
        const Point           &normal = reference_cell(mesh.cells[cell].shape).face_normals[face];
        double                 size   = 0;
        for (std::size_t q = 0; q < rule.weights.size(); ++q)
          size += rule.weights[q] * norm(jacobians[q].apply_cofactor(normal));
        return size;
      }

    private:
      static constexpr unsigned int whole_cell = 6;

      const ReferencePoints &
      evaluate(const std::size_t cell, const unsigned int face)
      {
        const CellShape  shape  = mesh.cells[cell].shape;
        const bool       curved = mesh.cells[cell].map != nullptr;
        ReferencePoints &rule   = rules[static_cast<std::size_t>(shape)][curved ? 1 : 0][face];
        if (rule.points.empty())
          {
            unsigned int degree = curved ? curved_degree : 1;
            if (!curved && shape == CellShape::hexahedron)
              degree = face == whole_cell ? 2 : 7;
            rule = face == whole_cell ? cell_quadrature(shape, degree)
                                      : face_quadrature(shape, face, degree);
          }
        positions.resize(rule.points.size());
        jacobians.resize(rule.points.size());
        mesh.map(cell, rule.points, positions, jacobians);
        return rule;
      }

      const CoarseMesh     &mesh;
      unsigned int          curved_degree = 31;
      std::vector<Point>    positions;
      std::vector<Jacobian> jacobians;

      /// By shape, curvedness and face; made when first needed.
      std::array<std::array<std::array<ReferencePoints, whole_cell + 1>, 2>, 6> rules;
    };

    void
    add(MeshMeasures::Part &part, const double size)
    {
      part.size += size;
      ++part.count;
    }
  } // namespace

  double
  MeshMeasures::total() const
  {
    double size = 0;
    for (const Part &part : regions)
      size += part.size;
    return size;
  }

  MeshMeasures
  measure(const CoarseMesh &mesh)
  {
    MeshMeasures measures;
    measures.regions.resize(mesh.regions.parts.size());
    measures.boundaries.resize(mesh.boundaries.parts.size());
    Integrator integrator(mesh);
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        const CoarseMesh::Cell &cell = mesh.cells[c];
        add(measures.regions.at(cell.region), integrator.cell_size(c));
        for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
          if (cell.boundaries[face] != interior_face)
            add(measures.boundaries.at(cell.boundaries[face]), integrator.face_size(c, face));
      }
    return measures;
  }
} // namespace lobatto
