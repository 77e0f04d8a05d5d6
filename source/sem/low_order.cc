#include "low_order.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// The integral of ∂_d φ_a ∂_e φ_b over a box, for the multilinear functions of two corners. A
    /// direction beyond the box's means no derivative.
    double
    integrate_pair(const std::span<const double> gaps,
                   const unsigned int            a,
                   const unsigned int            d,
                   const unsigned int            b,
                   const unsigned int            e)
    {
      double product = 1;
      for (unsigned int k = 0; k < gaps.size(); ++k)
        {
          const double slope_a = (a >> k & 1U) != 0 ? 1 : -1;
          const double slope_b = (b >> k & 1U) != 0 ? 1 : -1;
          if (k == d && k == e)
            product *= slope_a * slope_b / gaps[k];
          else if (k == d || k == e)
            product *= (k == d ? slope_a : slope_b) / 2;
          else
            product *= gaps[k] / (slope_a == slope_b ? 3 : 6);
        }
      return product;
    }

    int
    corner_code(const unsigned int corner)
    {
      return static_cast<int>((corner & 1U) + 3 * (corner >> 1U & 1U) + 9 * (corner >> 2U));
    }

    /// Whether a tensor has more than rounding errors off its diagonal.
    bool
    has_mixed_terms(const double *tensor, const unsigned int dimension)
    {
      for (unsigned int d = 0; d < dimension; ++d)
        for (unsigned int e = 0; e < d; ++e)
          for (std::size_t lane = 0; lane < lanes; ++lane)
            if (const double mixed = tensor[symmetric_index(dimension, d, e) * lanes + lane];
                mixed * mixed > 1e-16 * tensor[d * lanes + lane] * tensor[e * lanes + lane])
              return true;
      return false;
    }
  } // namespace

  Stencil::Stencil(const Operator &given,
                   const LowOrder  given_kind,
                   const bool      with_mixed_derivatives)
    : high_order(given)
    , kind(given_kind)
    , keeps_mixed(with_mixed_derivatives)
  {
  }

  int
  Stencil::shift(const int code) const
  {
    const int n      = static_cast<int>(batch->basis->n);
    const int digits = code + 13;
    return digits % 3 - 1 + n * (digits / 3 % 3 - 1 + n * (digits / 9 - 1));
  }

  void
  Stencil::tabulate()
  {
    const Rule1D &rule = batch->basis->rule;
    places.assign(rule.points.size(), {});
    for (std::size_t i = 0; i < places.size(); ++i)
      {
        const std::array gaps = {i > 0 ? rule.points[i] - rule.points[i - 1] : 0,
                                 i + 1 < places.size() ? rule.points[i + 1] - rule.points[i] : 0};
        const double mean = (gaps[0] + gaps[1]) / 2;
        places[i].width   = kind == LowOrder::gap_differences ? mean / rule.weights[i] : 1;
        for (unsigned int side = 0; side < 2; ++side)
          if (gaps[side] > 0)
            {
              places[i].stiffness[side] = 0.5 / (gaps[side] * rule.weights[i]);
              // The geometric mean of the node's shares along and across keeps the form definite.
              places[i].slope[side] =
                (side == 0 ? -0.5 : 0.5) * std::sqrt(places[i].width / (mean * rule.weights[i]));
            }
      }
  }

  void
  Stencil::compute(const std::size_t batch_index)
  {
    batch              = &high_order.space.batches[batch_index];
    metric             = high_order.metrics[batch_index];
    const Basis &basis = *batch->basis;
    if (places.size() != basis.n)
      tabulate();
    const std::size_t n_tensors = metric.factors != nullptr ? 1 : basis.size;
    is_skewed                   = false;
    for (std::size_t q = 0; q < n_tensors && keeps_mixed && !is_skewed; ++q)
      is_skewed = has_mixed_terms(metric.tensors + q * n_symmetric_entries(basis.dimension) * lanes,
                                  basis.dimension);
    for (Array &array : weights)
      array.clear();
    boosts.clear();
    if (high_order.has_jump[batch_index])
      level_jumps();

    for (std::size_t q = 0; q < basis.size; ++q)
      if (kind != LowOrder::multilinear)
        add_differences(q);
      else if (std::ranges::max(basis.index(q)) < basis.degree)
        add_element(q);
  }

  void
  Stencil::level_jumps()
  {
    const Basis &basis = *batch->basis;
    Array        levels(batch->size());
    for (std::size_t q = 0; q < basis.size; ++q)
      std::ranges::transform(tensor(q)[0], &levels[q * lanes], [&](const double entry) {
        return entry / basis.nodes.weights[q];
      });
    boosts.assign(levels.size(), 1.);
    for (std::size_t lane = 0; lane < batch->n_cells; ++lane)
      if (jumps_within(basis, &levels[lane]))
        {
          double largest = 0;
          for (std::size_t i = lane; i < levels.size(); i += lanes)
            largest = std::max(largest, levels[i]);
          for (std::size_t i = lane; i < levels.size(); i += lanes)
            boosts[i] = largest / levels[i];
        }
  }

  Stencil::Tensor
  Stencil::tensor(const std::size_t q) const
  {
    const unsigned int dimension = batch->basis->dimension;
    const unsigned int n         = n_symmetric_entries(dimension);
    Tensor             result;
    for (unsigned int c = 0; c < (is_skewed ? n : dimension); ++c)
      if (metric.factors == nullptr)
        std::copy_n(metric.tensors + (q * n + c) * lanes, lanes, result[c].begin());
      else
        for (std::size_t lane = 0; lane < lanes; ++lane)
          result[c][lane] = metric.tensors[c * lanes + lane] * metric.factors[q * lanes + lane];
    for (unsigned int c = 0; c < (is_skewed ? n : dimension) && !boosts.empty(); ++c)
      for (std::size_t lane = 0; lane < lanes; ++lane)
        result[c][lane] *= boosts[q * lanes + lane];
    return result;
  }

  Stencil::Lanes
  Stencil::reaction(const std::size_t q) const
  {
    Lanes result = {};
    for (std::size_t lane = 0; lane < lanes && !high_order.reaction.empty(); ++lane)
      result[lane] = std::abs(high_order.reaction[batch->offset + q * lanes + lane]);
    return result;
  }

  void
  Stencil::add(const std::size_t q, const int code, const double factor, const Lanes &values)
  {
    if (factor == 0)
      return;
    Array &array = weights[std::abs(code)];
    if (array.empty())
      array.assign(batch->size(), 0.);
    double *target = &array[(code < 0 ? q + shift(code) : q) * lanes];
#pragma omp simd
    for (std::size_t lane = 0; lane < lanes; ++lane)
      target[lane] += factor * values[lane];
  }

  void
  Stencil::add_differences(const std::size_t q)
  {
    const unsigned int   dimension = batch->basis->dimension;
    const auto           index     = batch->basis->index(q);
    const Tensor         g         = tensor(q);
    std::array<Place, 3> place;
    for (unsigned int d = 0; d < dimension; ++d)
      place[d] = places[index[d]];
    if (!high_order.reaction.empty())
      add(q, 0, place[0].width * place[1].width * place[2].width, reaction(q));

    for (unsigned int d = 0; d < dimension; ++d)
      for (int side = 0; side < 2; ++side)
        {
          const int step = (2 * side - 1) * axis_codes[d];
          add(q,
              step,
              place[d].stiffness[side] * place[(d + 1) % 3].width * place[(d + 2) % 3].width,
              g[d]);
          // 2 (u_a - u_q)(u_b - u_q) = (u_a - u_q)² + (u_b - u_q)² - (u_a - u_b)².
          for (unsigned int e = 0; e < d && is_skewed; ++e)
            for (int other_side = 0; other_side < 2; ++other_side)
              {
                const int    other = (2 * other_side - 1) * axis_codes[e];
                const Lanes &mixed = g[symmetric_index(dimension, d, e)];
                const double factor =
                  place[d].slope[side] * place[e].slope[other_side] * place[3 - d - e].width;
                add(q, step, factor, mixed);
                add(q, other, factor, mixed);
                add(q + shift(step), other - step, -factor, mixed);
              }
        }
  }

  void
  Stencil::add_element(const std::size_t q)
  {
    const Basis        &basis     = *batch->basis;
    const unsigned int  dimension = basis.dimension;
    const unsigned int  n_corners = 1U << dimension;
    std::vector<double> gaps(dimension);
    for (unsigned int d = 0; d < dimension; ++d)
      gaps[d] = basis.rule.points[basis.index(q)[d] + 1] - basis.rule.points[basis.index(q)[d]];

    Tensor g = {};
    Lanes  m = {};
    for (unsigned int a = 0; a < n_corners; ++a)
      {
        const std::size_t corner = q + shift(corner_code(a));
        const double      share  = 1 / (n_corners * basis.nodes.weights[corner]);
        const Tensor      own_g  = tensor(corner);
        const Lanes       own_m  = reaction(corner);
        for (std::size_t lane = 0; lane < lanes; ++lane)
          {
            m[lane] += share * own_m[lane];
            for (unsigned int c = 0; c < (is_skewed ? n_symmetric_entries(dimension) : dimension);
                 ++c)
              g[c][lane] += share * own_g[c][lane];
          }
      }

    for (unsigned int a = 0; a < n_corners; ++a)
      for (unsigned int b = 0; b < n_corners; ++b)
        {
          const std::size_t corner = q + shift(corner_code(a));
          const int         step   = corner_code(b) - corner_code(a);
          const double      mass   = integrate_pair(gaps, a, dimension, b, dimension);
          add(corner, 0, mass, m);
          if (b <= a)
            continue;
          add(corner, step, -mass, m);
          for (unsigned int d = 0; d < dimension; ++d)
            for (unsigned int e = 0; e < dimension; ++e)
              if (d == e || is_skewed)
                add(corner,
                    step,
                    -integrate_pair(gaps, a, d, b, e),
                    g[symmetric_index(dimension, d, e)]);
        }
  }

  SymmetricMatrix
  assemble_low_order(const Operator &high_order, const LowOrder kind)
  {
    const Space               &space     = high_order.space;
    const Partition           &partition = *space.partition;
    SymmetricMatrix            matrix{space.communicator, partition.n_owned(), {}};
    std::vector<std::uint32_t> numbers(partition.n_local());
    std::vector<bool>          is_fixed(numbers.size());
    Array                      diagonal(numbers.size());
    for (std::size_t i = 0; i < numbers.size(); ++i)
      {
        numbers[i]  = partition.global_index(i);
        diagonal[i] = high_order.robin.empty() ? 0 : std::abs(high_order.robin[i]);
      }
    for (const std::uint32_t node : high_order.fixed)
      is_fixed[node] = true;

    // Untouched room costs no memory, whereas growing would copy.
    matrix.entries.reserve(space.nodes.size() * (space.dimension * space.dimension + 1));
    Stencil stencil(high_order, kind, true);
    for (std::size_t b = 0; b < space.batches.size(); ++b)
      {
        stencil.compute(b);
        const std::uint32_t *nodes = &space.nodes[space.batches[b].offset];
        for (int code = 0; code < Stencil::n_codes; ++code)
          for (std::size_t i = 0, shift = stencil.shift(code) * lanes;
               i < stencil.weights[code].size();
               ++i)
            if (const double weight = stencil.weights[code][i]; weight != 0)
              {
                const std::uint32_t from = nodes[i];
                const std::uint32_t to   = nodes[i + shift];
                if (code == 0)
                  diagonal[from] += weight;
                // A periodic edge may end where it starts.
                if (from == to)
                  continue;
                diagonal[from] += weight;
                diagonal[to] += weight;
                if (!is_fixed[from] && !is_fixed[to])
                  matrix.entries.push_back({numbers[from], numbers[to], -weight});
              }
      }
    partition.add_ghosts_to_owners(diagonal);
    for (std::size_t i = 0; i < matrix.n_owned; ++i)
      matrix.entries.push_back({numbers[i], numbers[i], is_fixed[i] ? 1 : diagonal[i]});
    return matrix;
  }
} // namespace lobatto::internal::sem
