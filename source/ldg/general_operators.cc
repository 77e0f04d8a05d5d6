// A general element's gradient is in strong-weak form (thesis, 4.2.9), which keeps the operator
// symmetric under inexact quadrature:
//
//   (G u, ω) = (∇u, ω) + ∫ (û - u) ω·n   over received faces and the Dirichlet boundary.
#include "local_operators.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// Functions that are combinations of a box's basis, or that basis itself.
    struct Functions
    {
      BoxBasis basis;
      Matrix   combinations;

      Matrix
      after(Matrix raw) const
      {
        return combinations.rows() == 0 ? std::move(raw) : multiply(raw, combinations);
      }

      Matrix
      before(Matrix raw) const
      {
        return combinations.rows() == 0 ? std::move(raw)
                                        : multiply(combinations, raw, Transpose::yes);
      }
    };

    Matrix
    scaled(Matrix matrix, const double factor)
    {
      for (std::size_t i = 0; i < matrix.rows() * matrix.columns(); ++i)
        matrix.data()[i] *= factor;
      return matrix;
    }

    /// In an ill-conditioned basis, rounding errors leave the two triangles far apart. The data
    /// enters through the transpose of M G, so the solution would differ by as much.
    Matrix
    symmetrised(Matrix matrix)
    {
      for (std::size_t j = 0; j < matrix.columns(); ++j)
        for (std::size_t i = 0; i < j; ++i)
          matrix(i, j) = matrix(j, i) = (matrix(i, j) + matrix(j, i)) / 2;
      return matrix;
    }

    /// The donor's functions, in the coordinates of the receiver.
    Functions
    donor_functions(const LevelMesh &mesh, const Link &link)
    {
      const Element &donor = mesh.elements[link.donor];
      Functions      functions{mesh.box_basis(donor), donor.general ? donor.data->basis : Matrix()};
      functions.basis.box = functions.basis.box.shifted(-1 * link.surface->shift);
      return functions;
    }

    /// What the values of a port multiply. Between general elements they are orthogonal on the
    /// surface if it is flat, and otherwise the donor's own: either way they are well conditioned.
    Functions
    port_functions(const LevelMesh &mesh, const Link &link)
    {
      const unsigned int k        = link.receiver_direction;
      const Element     &receiver = mesh.elements[link.receiver];
      const BoxRule     &rule     = link.surface->rule;
      if (!receiver.general)
        return {{mesh.box_basis(receiver).box.face(2 * k), mesh.n, BoxBasis::Kind::nodal}};
      if (!mesh.elements[link.donor].general)
        return {
          {donor_functions(mesh, link).basis.box.face(2 * k + 1), mesh.n, BoxBasis::Kind::nodal}};
      if (k == curved)
        return donor_functions(mesh, link);
      return {{rule.box, mesh.n}, orthogonal_basis(rule, surface_measure::plain, mesh.n)};
    }

    Matrix
    trace_in(const Functions &port, const LevelMesh &mesh, const Link &link)
    {
      if (!mesh.elements[link.donor].general)
        return face_trace(mesh, 2 * link.donor_direction + 1);
      if (link.receiver_direction == curved)
        return Matrix::identity(mesh.cell_size());

      const BoxRule  &rule  = link.surface->rule;
      const Functions donor = donor_functions(mesh, link);
      Matrix          trace =
        donor.after(port.before(integrate(rule, surface_measure::plain, port.basis, donor.basis)));
      if (mesh.elements[link.receiver].general)
        return scaled(std::move(trace), 1 / total(rule, surface_measure::plain));
      const std::vector<double> &weights = interval(mesh.n).product_weights[mesh.dimension() - 1];
      const double               area    = port.basis.box.measure();
      for (std::size_t j = 0; j < trace.columns(); ++j)
        for (std::size_t q = 0; q < weights.size(); ++q)
          trace(q, j) /= weights[q] * area;
      return trace;
    }

    /// The element's own rule, with the normals and penalties of its links added to those of its
    /// boundary: they enter the element's own block in the same way.
    BoxRule
    with_links(const LevelMesh &mesh, BoxRule rule, const std::span<const std::uint32_t> links)
    {
      static_assert(volume_measure::normal - volume_measure::penalty ==
                    surface_measure::normal - surface_measure::penalty);
      for (const std::uint32_t l : links)
        {
          BoxRule      surface = mesh.links[l].surface->rule;
          const Matrix terms   = surface.weights.block(
            0, surface_measure::penalty, surface.weights.rows(), mesh.dimension() + 1);
          surface.weights = Matrix(terms.rows(), rule.weights.columns());
          add_block(surface.weights, 0, volume_measure::penalty, terms);
          rule.add(surface);
        }
      return rule;
    }
  } // namespace

  unsigned int
  port_size(const LevelMesh &mesh, const Link &link)
  {
    return link.receiver_direction == curved ? mesh.cell_size() : mesh.face_size();
  }

  Matrix
  port_trace(const LevelMesh &mesh, const Link &link)
  {
    if (link.surface)
      return trace_in(port_functions(mesh, link), mesh, link);
    return multiply(FaceMap(mesh, link).matrix(mesh.n, mesh.dimension()),
                    face_trace(mesh, 2 * link.donor_direction + 1));
  }

  GeneralOperators::GeneralOperators(const LevelMesh                     &mesh,
                                     const Element                       &element,
                                     const std::span<const std::uint32_t> links)
  {
    const Background  &background = *mesh.background;
    const unsigned int d          = mesh.dimension();
    const std::size_t  size       = mesh.cell_size();
    const BoxRule      rule       = with_links(mesh, element.data->rule, links);
    const Functions    own{mesh.box_basis(element), element.data->basis};
    const double       volume = total(rule, volume_measure::plain);
    const auto         block  = [&](const unsigned int measure) {
      return rule.vanishes(measure)
                        ? Matrix(size, size)
                        : symmetrised(own.before(own.after(integrate(rule, measure, own.basis, own.basis))));
    };

    std::size_t n_local = size;
    for (const std::uint32_t l : links)
      n_local += port_size(mesh, mesh.links[l]);
    gradient = Matrix(d * size, n_local);
    penalty  = Matrix(n_local, n_local);
    reaction = block(volume_measure::reaction);
    add_block(penalty, 0, 0, block(volume_measure::penalty));
    for (unsigned int k = 0; k < d; ++k)
      {
        Matrix raw = integrate(rule, volume_measure::plain, own.basis, own.basis, k);
        add_block(raw, 0, 0, integrate(rule, volume_measure::normal + k, own.basis, own.basis), -1);
        add_block(gradient, k * size, 0, own.before(own.after(std::move(raw))), 1 / volume);
      }

    std::size_t first = size;
    for (const std::uint32_t l : links)
      {
        const BoxRule  &surface  = mesh.links[l].surface->rule;
        const Functions port     = port_functions(mesh, mesh.links[l]);
        const auto      coupling = [&](const Functions &test, const unsigned int measure) {
          return test.before(port.after(integrate(surface, measure, test.basis, port.basis)));
        };
        for (unsigned int k = 0; k < d; ++k)
          if (!surface.vanishes(surface_measure::normal + k))
            add_block(
              gradient, k * size, first, coupling(own, surface_measure::normal + k), 1 / volume);
        const Matrix mixed = coupling(own, surface_measure::penalty);
        add_block(penalty, 0, first, mixed, -1);
        add_block(penalty, first, 0, mixed.transposed(), -1);
        add_block(penalty, first, first, coupling(port, surface_measure::penalty));
        traces.push_back(trace_in(port, mesh, mesh.links[l]));
        first += mixed.columns();
      }

    flux = Matrix(d * size, n_local);
    for (unsigned int measure = background.diffusion_measure(0, 0);
         measure < background.n_volume_measures();
         ++measure)
      masses.push_back(block(measure));
    for (unsigned int k = 0; k < d; ++k)
      for (unsigned int l = 0; l < d; ++l)
        if (k == l || !background.isotropic)
          blas::gemm(Transpose::no,
                     Transpose::no,
                     size,
                     n_local,
                     size,
                     1,
                     masses[background.isotropic ? 0 : symmetric_index(d, k, l)].data(),
                     size,
                     &gradient(l * size, 0),
                     d * size,
                     1,
                     &flux(k * size, 0),
                     d * size);
  }

  Matrix
  GeneralOperators::mass() const
  {
    const std::size_t  size = masses[0].rows();
    const unsigned int d    = gradient.rows() / size;
    Matrix             whole(d * size, d * size);
    for (unsigned int k = 0; k < d; ++k)
      for (unsigned int l = 0; l < d; ++l)
        if (k == l || masses.size() > 1)
          add_block(
            whole, k * size, l * size, masses[masses.size() > 1 ? symmetric_index(d, k, l) : 0]);
    return whole;
  }

  Matrix
  GeneralOperators::energy() const
  {
    Matrix sum = multiply(gradient, flux, Transpose::yes);
    add_block(sum, 0, 0, penalty);
    add_block(sum, 0, 0, reaction);
    return sum;
  }
} // namespace lobatto::ldg::internal
