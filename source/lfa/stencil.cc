#include <lobatto/lfa/stencil.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace lobatto::lfa
{
  namespace
  {
    /// The value at a fine node of the hat function of the coarse node at the origin.
    double
    hat(const Node &node)
    {
      if (node == Node())
        return 1;
      return std::ranges::count(neighbours, node) > 0 ? 0.5 : 0;
    }
  } // namespace

  Stencil
  finite_element_stencil(const ReactionDiffusion &system)
  {
    const auto [first, second] = system.angles;
    const std::size_t m        = system.diffusion.size();
    if (!(first > 0 && second > 0 && first + second < 180))
      throw std::invalid_argument("the angles do not make a triangle");
    const Matrix reaction = system.reaction.rows() == 0 ? Matrix(m, m) : system.reaction;
    if (m == 0 || reaction.rows() != m || reaction.columns() != m)
      throw std::invalid_argument("the reaction needs a row and a column for each component");

    const auto cotangent = [](const double degrees) {
      return 1 / std::tan(degrees * std::numbers::pi / 180);
    };
    // Each edge is weighted by the angle opposite it.
    const std::array weights = {
      cotangent(180 - first - second), cotangent(second), cotangent(first)};
    const double area = system.mesh_size * system.mesh_size / (2 * (weights[1] + weights[2]));

    Stencil stencil;
    stencil.fill(Matrix(m, m));
    for (std::size_t r = 0; r < m; ++r)
      for (std::size_t d = 1; d < 7; ++d)
        {
          for (std::size_t c = 0; c < m; ++c)
            {
              stencil[d](r, c) += area / 6 * reaction(r, c);
              stencil[0](r, c) += area / 6 * reaction(r, c);
            }
          stencil[d](r, r) -= system.diffusion[r] * weights[(d - 1) % 3];
          stencil[0](r, r) += system.diffusion[r] * weights[(d - 1) % 3];
        }
    return stencil;
  }

  Stencil
  coarsen(const Stencil &stencil)
  {
    const std::size_t m = stencil[0].rows();
    Stencil           coarse;
    coarse.fill(Matrix(m, m));
    for (std::size_t to = 0; to < 7; ++to)
      for (const Node &node : neighbours)
        for (std::size_t d = 0; d < 7; ++d)
          {
            const double weight = hat(node) * hat(node + neighbours[d] + -2 * neighbours[to]);
            for (std::size_t k = 0; k < m * m; ++k)
              coarse[to].data()[k] += weight * stencil[d].data()[k];
          }
    return coarse;
  }

  Stencil
  turn(const Stencil &stencil, const unsigned int vertex)
  {
    Stencil turned = stencil;
    for (std::size_t d = 0; d < 6; ++d)
      turned[1 + (d + 5 + vertex) % 6] = stencil[1 + d];
    return turned;
  }
} // namespace lobatto::lfa
