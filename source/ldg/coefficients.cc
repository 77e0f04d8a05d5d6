// The pointwise coefficients of tensor cells.
#include <algorithm>
#include <numeric>

#include "level_mesh.h"
namespace lobatto::ldg::internal
{
  namespace
  {
    /// Differences below this are the rounding errors of mesh files and maps.
    constexpr double negligible = 2e-13;

    /// A cell is rough if somewhere and in some direction the diffusion is below this share of the
    /// smoother's constant.
    constexpr double least_share = 0.1;

    double
    mean(const double *values, const std::vector<double> &weights)
    {
      return std::inner_product(weights.begin(), weights.end(), values, 0.);
    }

    bool
    is_constant(const std::span<const double> values)
    {
      return std::ranges::all_of(values, [&](const double value) {
        return std::abs(value - values[0]) <= negligible * std::abs(values[0]);
      });
    }

    /// Whether a symmetric tensor is its first entry times a constant diagonal one.
    bool
    is_scalar(const std::vector<double> &tensor,
              const unsigned int         dimension,
              const std::size_t          size)
    {
      for (std::size_t q = 0; q < size; ++q)
        for (unsigned int k = 1; k < dimension; ++k)
          {
            const double diagonal = tensor[k * size + q];
            if (std::abs(diagonal - tensor[q] * tensor[k * size] / tensor[0]) >
                negligible * diagonal)
              return false;
            for (unsigned int l = 0; l < k; ++l)
              if (std::abs(tensor[symmetric_index(dimension, k, l) * size + q]) >
                  negligible * std::sqrt(diagonal * tensor[l * size + q]))
                return false;
          }
      return true;
    }

    /// The smoother's constants from Gershgorin's bound, and the least share of them.
    double
    bound_tensor(ElementSummary            &cell,
                 const std::vector<double> &tensor,
                 const unsigned int         dimension)
    {
      const std::size_t size = tensor.size() / n_symmetric_entries(dimension);
      const auto entry = [&](const unsigned int k, const unsigned int l, const std::size_t q) {
        return tensor[symmetric_index(dimension, k, l) * size + q];
      };
      std::array<double, 3> largest = {};
      for (std::size_t q = 0; q < size; ++q)
        {
          std::array<double, 3> inverse_roots = {};
          for (unsigned int k = 0; k < dimension; ++k)
            inverse_roots[k] =
              1 / std::sqrt(static_cast<float>(entry(k, k, q) / cell.diffusion[0]));
          for (unsigned int k = 0; k < dimension; ++k)
            {
              double sum = 0;
              for (unsigned int l = 0; l < dimension; ++l)
                sum += std::abs(entry(k, l, q)) * inverse_roots[l];
              largest[k] = std::max(largest[k], sum / inverse_roots[k]);
            }
        }
      Point scales(1, 1, 1);
      for (unsigned int k = 0; k < dimension; ++k)
        {
          cell.smoothing[k] = std::max(cell.smoothing[k], largest[k] / max_underestimate);
          scales[k]         = 1 / std::sqrt(cell.smoothing[k]);
        }

      // The least eigenvalue of the scaled tensor is near one over the trace of its inverse.
      double share = 1;
      for (std::size_t q = 0; q < size; ++q)
        {
          const auto scaled = [&](const unsigned int k, const unsigned int l) {
            return l < dimension ? entry(k, l, q) * scales[k] * scales[l] : (k == l ? 1 : 0);
          };
          const Point  x(scaled(0, 0), scaled(0, 1), scaled(0, 2));
          const Point  y(x[1], scaled(1, 1), scaled(1, 2));
          const Point  z(x[2], y[2], scaled(2, 2));
          const double trace = cross(y, z)[0] + cross(z, x)[1] + cross(x, y)[2];
          share              = std::min(share, dot(x, cross(y, z)) / trace);
        }
      return share;
    }
  } // namespace

  double
  LevelMesh::diffusion(const Element     &cell,
                       const unsigned int k,
                       const unsigned int l,
                       const unsigned int point) const
  {
    if (cell.variation == Variation::tensor)
      return cell.data->diffusion[symmetric_index(dimension(), k, l) * cell_size() + point];
    if (k != l)
      return 0;
    return cell.diffusion[k] *
           (cell.variation == Variation::scalar ? cell.data->diffusion[point] : 1);
  }

  double
  LevelMesh::reaction(const Element &cell, const unsigned int point) const
  {
    return cell.data && !cell.data->reaction.empty() ? cell.data->reaction[point] : cell.reaction;
  }

  double
  LevelMesh::penalty(const Element &cell, const unsigned int face, const unsigned int point) const
  {
    return cell.data && !cell.data->penalty.empty() ? cell.data->penalty[face * face_size() + point]
                                                    : cell.penalty[face];
  }

  void
  LevelMesh::set_coefficients(Element &cell, ElementData pointwise) const
  {
    const unsigned int         d       = dimension();
    const std::size_t          size    = cell_size();
    const std::vector<double> &weights = interval(n).product_weights[d];
    std::vector<double>       &values  = pointwise.diffusion;

    if (values.size() > size && is_scalar(values, d, size))
      {
        for (unsigned int k = 0; k < d; ++k)
          cell.diffusion[k] = values[k * size] / values[0];
        values.resize(size);
      }
    cell.variation = values.size() > size ? Variation::tensor : Variation::constant;
    if (values.size() == size)
      {
        const double average = mean(values.data(), weights);
        for (double &value : values)
          value /= average;
        for (double &entry : cell.diffusion)
          entry *= average;
        if (is_constant(values))
          values = std::vector<double>();
        else
          cell.variation = Variation::scalar;
      }
    for (unsigned int k = 0; k < d && cell.variation == Variation::tensor; ++k)
      cell.diffusion[k] = mean(&values[k * size], weights);

    cell.smoothing = cell.diffusion;
    cell.rough     = false;
    if (cell.variation == Variation::tensor)
      cell.rough = bound_tensor(cell, values, d) < least_share / d;
    else if (cell.variation == Variation::scalar)
      {
        const auto [least, most] = std::ranges::minmax(values);
        const double factor      = std::max(1., most / max_underestimate);
        for (double &entry : cell.smoothing)
          entry *= factor;
        cell.rough = least < least_share * factor;
      }

    if (!pointwise.reaction.empty())
      {
        cell.reaction = mean(pointwise.reaction.data(), weights);
        if (is_constant(pointwise.reaction))
          pointwise.reaction = std::vector<double>();
      }
    bool constant_penalty = true;
    for (unsigned int face = 0; face < 2 * d && !pointwise.penalty.empty(); ++face)
      {
        const double *first = &pointwise.penalty[std::size_t(face) * face_size()];
        cell.penalty[face]  = mean(first, interval(n).product_weights[d - 1]);
        constant_penalty    = constant_penalty && is_constant({first, face_size()});
      }
    if (constant_penalty)
      pointwise.penalty = std::vector<double>();

    cell.data = nullptr;
    if (!values.empty() || !pointwise.reaction.empty() || !pointwise.penalty.empty())
      cell.data = std::make_shared<ElementData>(std::move(pointwise));
  }
} // namespace lobatto::ldg::internal
