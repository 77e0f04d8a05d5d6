#include <algorithm>
#include <map>

#include "interval_basis.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// A combination of two Legendre polynomials.
    struct Function
    {
      std::array<std::size_t, 2> degrees;
      std::array<double, 2>      weights;

      bool
      is_linear() const
      {
        return degrees[1] == 1;
      }

      /// The end value of a linear function; the others vanish at every Robin end.
      double
      at_end(const double end) const
      {
        return is_linear() ? weights[0] + end * weights[1] : 0;
      }
    };

    using Functions = std::vector<Function>;

    Function
    linear(const double mean, const double slope)
    {
      return {{0, 1}, {mean, slope}};
    }

    /// Scaled so that their stiffness matrix is the identity.
    Functions
    bubbles(const unsigned int degree, const unsigned int parity)
    {
      Functions result;
      for (unsigned int k = parity; k + 2 <= degree; k += 2)
        {
          const double scale = 1 / std::sqrt(4. * k + 6);
          result.push_back({{k, k + 2}, {scale, -scale}});
        }
      return result;
    }

    double
    squared_norm(const std::size_t degree)
    {
      return 2. / static_cast<double>(2 * degree + 1);
    }

    double
    mass(const Function &f, const Function &g)
    {
      double sum = 0;
      for (unsigned int a = 0; a < 2; ++a)
        for (unsigned int b = 0; b < 2; ++b)
          if (f.degrees[a] == g.degrees[b])
            sum += f.weights[a] * g.weights[b] * squared_norm(f.degrees[a]);
      return sum;
    }

    double
    stiffness(const Function &f, const Function &g, const std::array<double, 2> &biot)
    {
      if (!f.is_linear() || !g.is_linear())
        return f.degrees == g.degrees ? 1 : 0;
      return 2 * f.weights[1] * g.weights[1] + biot[0] * f.at_end(-1) * g.at_end(-1) +
             biot[1] * f.at_end(1) * g.at_end(1);
    }

    void
    add_entry(SparseMap::Row &row, const std::size_t place, const double weight)
    {
      row.places.at(row.count) = place;
      row.weights[row.count++] = weight;
    }

    /// `bandwidth` is that of the matrices.
    Chain
    make_chain(const Functions             &functions,
               const unsigned int           bandwidth,
               const double                 diffusion,
               const std::array<double, 2> &biot)
    {
      const std::size_t                  n = functions.size();
      Chain                              chain{{{n, bandwidth}, {n, bandwidth}}};
      std::map<std::size_t, std::size_t> places;
      for (const Function &f : functions)
        for (unsigned int a = 0; a < 2; ++a)
          if (f.weights[a] != 0)
            places[f.degrees[a]] = 0;
      for (auto &[degree, place] : places)
        {
          place = chain.load.sources.size();
          chain.load.sources.push_back(degree);
          chain.synthesis.rows.push_back({degree});
        }
      for (std::size_t i = 0; i < n; ++i)
        {
          const Function &f = functions[i];
          for (unsigned int b = 0; b <= bandwidth && i + b < n; ++b)
            {
              chain.pencil.mass(i, b)      = mass(f, functions[i + b]);
              chain.pencil.stiffness(i, b) = diffusion * stiffness(f, functions[i + b], biot);
            }
          chain.synthesis.sources.push_back(i);
          chain.load.rows.push_back({i});
          for (unsigned int a = 0; a < 2; ++a)
            if (f.weights[a] != 0)
              {
                const std::size_t place = places[f.degrees[a]];
                add_entry(chain.load.rows[i], place, f.weights[a] * squared_norm(f.degrees[a]));
                add_entry(chain.synthesis.rows[place], i, f.weights[a]);
              }
        }
      return chain;
    }

    Functions
    concatenate(const std::vector<Functions> &parts)
    {
      Functions result;
      for (const Functions &part : parts)
        result.insert(result.end(), part.begin(), part.end());
      return result;
    }
  } // namespace

  double
  biot_number(const Space &space, const Operator &op, const unsigned int side)
  {
    const Axis &axis = space.axes()[side / 2];
    return op.sides[side].type != BoundaryType::robin
             ? 0
             : op.sides[side].coefficient * (axis.upper - axis.lower) /
                 (2 * op.diffusion[side / 2]);
  }

  double
  reference_diffusion(const Space &space, const Operator &op, const unsigned int axis)
  {
    return op.diffusion[axis] *
           std::pow(2 / (space.axes()[axis].upper - space.axes()[axis].lower), 2);
  }

  std::vector<Chain>
  chains_of(const Space &space, const Operator &op, const unsigned int axis)
  {
    if (axis >= space.dimension())
      {
        Chain unused             = make_chain({linear(1, 0)}, 1, 0, {});
        unused.pencil.mass(0, 0) = unused.load.rows[0].weights[0] = 1;
        return {unused};
      }

    const std::array biot        = {biot_number(space, op, 2 * axis),
                                    biot_number(space, op, 2 * axis + 1)};
    const bool       lower_fixed = op.sides[2UL * axis].type == BoundaryType::dirichlet;
    const bool       upper_fixed = op.sides[2UL * axis + 1].type == BoundaryType::dirichlet;
    const Function   one         = linear(1, 0);
    const Function   x           = linear(0, 1);
    const Function   down        = linear(0.5, -0.5);
    const Function   up          = linear(0.5, 0.5);
    Functions        even        = bubbles(space.axes()[axis].degree, 0);
    const Functions  odd         = bubbles(space.axes()[axis].degree, 1);
    const Functions  back(even.rbegin(), even.rend());

    std::vector<Functions> sets;
    unsigned int           bandwidth = 1;
    if (lower_fixed && upper_fixed)
      sets = {even, odd};
    else if (lower_fixed || upper_fixed)
      sets = {concatenate({back, {lower_fixed ? up : down}, odd})};
    else if (biot[0] == 0 && biot[1] == 0)
      {
        // Without its mean, the first bubble leaves the constant, which may be singular, alone.
        even[0].weights[0] = 0;
        sets               = {even, concatenate({{x}, odd}), {one}};
      }
    else if (biot[0] == biot[1])
      sets = {concatenate({{one}, even}), concatenate({{x}, odd})};
    else if (std::max(biot[0], biot[1]) <= stiff_biot_number)
      sets = {concatenate({back, {one, x}, odd})};
    else
      {
        sets      = {concatenate({back, {down, up}, odd})};
        bandwidth = 2;
      }

    std::vector<Chain> chains;
    for (const Functions &functions : sets)
      if (!functions.empty())
        chains.push_back(
          make_chain(functions, bandwidth, reference_diffusion(space, op, axis), biot));
    return chains;
  }
} // namespace lobatto::spectral::internal
