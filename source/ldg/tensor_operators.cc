#include <algorithm>

#include "local_operators.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// A linear form in the local unknowns that involves one line of a cell and its port.
    struct LineForm
    {
      std::array<std::uint32_t, max_degree + 2> indices;
      std::array<double, max_degree + 2>        values;
      unsigned int                              size = 0;

      void
      add(const std::uint32_t index, const double value)
      {
        indices[size]  = index;
        values[size++] = value;
      }
    };

    std::uint32_t
    port_index(const LevelMesh &mesh, const unsigned int direction, const unsigned int face_point)
    {
      return mesh.cell_size() + direction * mesh.face_size() + face_point;
    }

    LineForm
    gradient_at(const LevelMesh   &mesh,
                const Element     &cell,
                const unsigned int k,
                const unsigned int point)
    {
      const Interval    &line   = interval(mesh.n);
      const unsigned int stride = power(mesh.n, k);
      const unsigned int i      = point / stride % mesh.n;
      const double       low    = cell.lifts(2 * k) ? line.liftings[0][i] : 0;
      const double       high   = cell.lifts(2 * k + 1) ? line.liftings[1][i] : 0;
      LineForm           form;
      for (unsigned int j = 0; j < mesh.n; ++j)
        form.add(point + (j - i) * stride,
                 line.derivative(i, j) + low * line.ends[0][j] - high * line.ends[1][j]);
      if (cell.faces[2 * k] == FaceKind::interior)
        form.add(port_index(mesh, k, point % stride + point / (stride * mesh.n) * stride), -low);
      return form;
    }

    LineForm
    jump_at(const LevelMesh   &mesh,
            const Element     &cell,
            const unsigned int face,
            const unsigned int point)
    {
      const unsigned int k = face / 2;
      LineForm           form;
      for (unsigned int j = 0; j < mesh.n; ++j)
        form.add(line_start(mesh.n, k, point) + j * power(mesh.n, k),
                 -interval(mesh.n).ends[face % 2][j]);
      if (face % 2 == 0 && cell.faces[face] == FaceKind::interior)
        form.add(port_index(mesh, k, point), 1);
      return form;
    }

    template <typename Add>
    void
    add_product(const LineForm &a, const LineForm &b, const double weight, const Add &add)
    {
      for (unsigned int j = 0; j < b.size && weight != 0; ++j)
        for (unsigned int i = 0; i < a.size; ++i)
          add(a.indices[i], b.indices[j], weight * a.values[i] * b.values[j]);
    }

    template <typename Add>
    void
    add_penalty(const LevelMesh &mesh, const Element &cell, const Add &add)
    {
      const std::vector<double> &weights = interval(mesh.n).product_weights[mesh.dimension() - 1];
      for (unsigned int face = 0; face < 2 * mesh.dimension(); ++face)
        for (unsigned int q = 0; q < weights.size(); ++q)
          {
            const LineForm jump = jump_at(mesh, cell, face, q);
            add_product(jump, jump, weights[q] * mesh.penalty(cell, face, q), add);
          }
    }
  } // namespace

  FaceMap::FaceMap(const LevelMesh &mesh, const Link &link)
    : orientation(link.orientation)
  {
    const Octant &donor    = mesh.elements[link.donor].id.octant;
    const Octant &receiver = mesh.elements[link.receiver].id.octant;
    depth                  = static_cast<int>(receiver.level) - static_cast<int>(donor.level);
    for (unsigned int j = 0; depth != 0 && j + 1 < mesh.dimension(); ++j)
      offsets[j] =
        (depth < 0
           ? donor.position[tangent(link.donor_direction, j)]
           : receiver.position[tangent(link.receiver_direction, orientation.swapped ? 1 - j : j)]) %
        (1U << std::abs(depth));
  }

  Matrix
  FaceMap::factor(const unsigned int n, const unsigned int which) const
  {
    const double length     = std::ldexp(1., -std::abs(depth));
    const double start      = offsets[which] * length;
    Matrix       to_smaller = orientation.reversed[which] ? embedding(n, n, 1 - start, -length)
                                                          : embedding(n, n, start, length);
    if (depth >= 0)
      return to_smaller;
    const std::vector<double> &weights = interval(n).weights;
    Matrix                     projection(n, n);
    for (unsigned int j = 0; j < n; ++j)
      for (unsigned int i = 0; i < n; ++i)
        projection(i, j) = length * weights[j] * to_smaller(j, i) / weights[i];
    return projection;
  }

  Matrix
  FaceMap::matrix(const unsigned int n, const unsigned int dimension) const
  {
    const Matrix first   = factor(n, 0);
    const Matrix second  = factor(n, 1);
    const Matrix product = kronecker_product({&first, dimension == 3 ? &second : nullptr});
    Matrix       result  = product;
    for (std::size_t j = 0; orientation.swapped && j < product.columns(); ++j)
      for (std::size_t i = 0; i < product.rows(); ++i)
        result(i % n * n + i / n, j) = product(i, j);
    return result;
  }

  Matrix
  face_trace(const LevelMesh &mesh, const unsigned int face)
  {
    Matrix trace(mesh.face_size(), mesh.cell_size());
    for (unsigned int q = 0; q < mesh.face_size(); ++q)
      for (unsigned int j = 0; j < mesh.n; ++j)
        trace(q, line_start(mesh.n, face / 2, q) + j * power(mesh.n, face / 2)) =
          interval(mesh.n).ends[face % 2][j];
    return trace;
  }

  LocalOperators
  tensor_operators(const LevelMesh &mesh, const Element &cell)
  {
    const unsigned int         size    = mesh.cell_size();
    const std::vector<double> &weights = interval(mesh.n).product_weights[mesh.dimension()];
    LocalOperators             operators;
    for (unsigned int q = 0; q < size; ++q)
      {
        operators.reaction.push_back({q, q, weights[q] * mesh.reaction(cell, q)});
        for (unsigned int k = 0; k < mesh.dimension(); ++k)
          {
            const LineForm form = gradient_at(mesh, cell, k, q);
            for (unsigned int j = 0; j < form.size; ++j)
              operators.gradient.push_back({k * size + q, form.indices[j], form.values[j]});
            for (unsigned int l = 0; l < mesh.dimension(); ++l)
              operators.mass.push_back(
                {k * size + q, l * size + q, weights[q] * mesh.diffusion(cell, k, l, q)});
          }
      }
    add_penalty(mesh, cell, [&](const std::uint32_t i, const std::uint32_t j, const double value) {
      operators.penalty.push_back({i, j, value});
    });
    return operators;
  }

  Matrix
  tensor_energy(const LevelMesh &mesh, const Element &cell)
  {
    const unsigned int         d       = mesh.dimension();
    const std::vector<double> &weights = interval(mesh.n).product_weights[d];
    Matrix                     energy(port_index(mesh, d, 0), port_index(mesh, d, 0));
    const auto add = [&](const std::uint32_t i, const std::uint32_t j, const double value) {
      energy(i, j) += value;
    };
    for (unsigned int q = 0; q < weights.size(); ++q)
      {
        std::array<LineForm, 3> gradient;
        for (unsigned int k = 0; k < d; ++k)
          gradient[k] = gradient_at(mesh, cell, k, q);
        for (unsigned int k = 0; k < d; ++k)
          for (unsigned int l = 0; l < d; ++l)
            add_product(gradient[k], gradient[l], weights[q] * mesh.diffusion(cell, k, l, q), add);
        energy(q, q) += weights[q] * mesh.reaction(cell, q);
      }
    add_penalty(mesh, cell, add);
    return energy;
  }
} // namespace lobatto::ldg::internal
