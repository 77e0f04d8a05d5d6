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

      /// Adds to the part's size, and to the integral of the position in its `centre`.
      void
      add(MeshMeasures::Part &part, const std::size_t cell, const unsigned int face = whole_cell)
      {
        const ReferencePoints &rule    = evaluate(cell, face);
        const auto            &normals = reference_cell(mesh.cells[cell].shape).face_normals;
        double                 size    = 0;
        for (std::size_t q = 0; q < rule.weights.size(); ++q)
          {
            const double weight =
              rule.weights[q] * (face == whole_cell
                                   ? jacobians[q].determinant()
                                   : norm(jacobians[q].apply_cofactor(normals[face])));
            size += weight;
            part.centre = part.centre + weight * positions[q];
          }
        part.size += size;
        ++part.count;
      }

    private:
      static constexpr unsigned int whole_cell = 6;

      /// Curved tetrahedra are polynomial, and this is exact for their volume up to order 6.
      static constexpr unsigned int tetrahedron_degree = 15;

      const ReferencePoints &
      evaluate(const std::size_t cell, const unsigned int face)
      {
        const CellShape  shape  = mesh.cells[cell].shape;
        const bool       curved = mesh.cells[cell].map != nullptr;
        ReferencePoints &rule   = rules[static_cast<std::size_t>(shape)][curved ? 1 : 0][face];
        if (rule.points.empty())
          {
            unsigned int degree = curved ? curved_degree : 1;
            if (shape == CellShape::tetrahedron && face == whole_cell)
              degree = std::min(degree, tetrahedron_degree);
            if (!curved && shape == CellShape::quadrilateral)
              degree = 2;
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
        integrator.add(measures.regions.at(cell.region), c);
        for (unsigned int face = 0; face < cell.boundaries.size(); ++face)
          if (cell.boundaries[face] != interior_face)
            integrator.add(measures.boundaries.at(cell.boundaries[face]), c, face);
      }
    for (auto *parts : {&measures.regions, &measures.boundaries})
      for (MeshMeasures::Part &part : *parts)
        part.centre = (part.size > 0 ? 1 / part.size : 0) * part.centre;
    return measures;
  }
} // namespace lobatto
