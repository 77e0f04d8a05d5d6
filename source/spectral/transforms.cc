#include <lobatto/numerics/polynomials.h>
#include <lobatto/spectral/transforms.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "lines.h"
#include "products.h"

namespace lobatto::spectral
{
  namespace
  {
    using internal::Bundle;
    using internal::strided;
    using std::numbers::pi;

    /// Γ(z + ½) / Γ(z + 1), for any z from 30 on and for multiples of ½ below.
    double
    gamma_ratio(const double z)
    {
      static const std::array<double, 60> table = [] {
        std::array<double, 60>     values{};
        const long double          root   = std::sqrt(std::numbers::pi_v<long double>);
        std::array<long double, 2> latest = {root, 2 / root};
        for (unsigned int i = 0; i < values.size(); ++i)
          {
            values[i] = static_cast<double>(latest[i % 2]);
            latest[i % 2] *= (i + 1.L) / (i + 2.L);
          }
        return values;
      }();
      if (z < 30)
        return table[static_cast<std::size_t>(2 * z)];
      const double y = 1 / ((z + 0.25) * (z + 0.25));
      return (1 +
              y * (-1. / 64 + y * (21. / 8192 + y * (-671. / 524288 + y * 180323. / 134217728)))) /
             std::sqrt(z + 0.25);
    }

    /// The coefficient of degree i in the polynomial of degree j ≥ i, where j - i is even. For real
    /// arguments, the smooth function that takes those values.
    using Kernel = double (*)(double i, double j);

    /// The first row is twice what it should be, which keeps the function smooth.
    double
    chebyshev_in_legendre(const double i, const double j)
    {
      return 2 / pi * gamma_ratio((j - i) / 2) * gamma_ratio((j + i) / 2);
    }

    double
    legendre_in_chebyshev(const double i, const double j)
    {
      if (i == j)
        return i == 0 ? 1 : std::sqrt(pi) / (2 * gamma_ratio(i));
      return -j * (i + 0.5) / ((j + i + 1) * (j - i)) * gamma_ratio((j - i - 2) / 2) *
             gamma_ratio((j + i - 1) / 2);
    }

    /// Rows of a bundle or of a workspace.
    struct Rows
    {
      double     *data;
      std::size_t stride = Bundle::capacity;

      Rows
      from(const std::size_t row) const
      {
        return {data + row * stride, stride};
      }
    };

    /// to = op(a) from, or to += op(a) from.
    void
    product(const Matrix     &a,
            const Transpose   transpose,
            const std::size_t width,
            const Rows       &from,
            const Rows       &to,
            const bool        add = false)
    {
      const auto [m, k] = transpose == Transpose::no ? std::pair(a.rows(), a.columns())
                                                     : std::pair(a.columns(), a.rows());
      internal::compute(
        {m, k, width, strided(a, transpose), from.data, from.stride, to.data, to.stride, add});
    }

    /// The upper triangular matrix of a kernel, on the degrees of one parity. The indices are
    /// halved again and again into boxes. Between a leaf and itself or its neighbour the matrix is
    /// stored; between other boxes it is interpolated, on the coarsest level where they do not
    /// touch.
    class Multipole
    {
    public:
      /// By level: the moments of each box, which its expansion replaces.
      using Workspace = std::vector<simd::Vector<double>>;

      Multipole(const Kernel kernel, const std::size_t size, const unsigned int own_parity)
        : parity(own_parity)
        , count((size + 1 - parity) / 2)
      {
        while (count > n_leaves * largest_leaf)
          n_leaves *= 2;
        leaf = (count + n_leaves - 1) / n_leaves;
        for (std::size_t box = 0; box < n_leaves; ++box)
          {
            Matrix &block = near.emplace_back(leaf, box + 1 < n_leaves ? 2 * leaf : leaf);
            for (std::size_t j = 0; j < block.columns(); ++j)
              for (std::size_t i = 0; i < std::min(j + 1, leaf); ++i)
                block(i, j) = kernel(degree(box * leaf + i), degree(box * leaf + j));
          }
        if (n_leaves >= 4)
          set_up_far_field(kernel);
      }

      /// The length of the bundles, with their padding.
      std::size_t
      length() const
      {
        return 2 * n_leaves * leaf;
      }

      /// In place, since each number depends only on itself and those after it.
      void
      apply(const Bundle &bundle, Workspace &work) const
      {
        const Rows rows{bundle.row(parity), 2 * Bundle::capacity};
        if (!far.empty())
          expand_far_field(rows, bundle.width, work);
        for (std::size_t box = 0; box < n_leaves; ++box)
          {
            // A few rows at a time, to skip the zeros below the diagonal.
            constexpr std::size_t step = 6;
            for (std::size_t i = 0; i < leaf; i += step)
              {
                double *const start = rows.from(box * leaf + i).data;
                internal::compute({std::min(step, leaf - i),
                                   near[box].columns() - i,
                                   bundle.width,
                                   {&near[box](i, i), 1, leaf},
                                   start,
                                   rows.stride,
                                   start,
                                   rows.stride});
              }
            if (!far.empty() && box + 2 < n_leaves)
              product(to_indices,
                      Transpose::no,
                      bundle.width,
                      Rows{work[0].data()}.from(box * rank),
                      rows.from(box * leaf),
                      true);
          }
      }

    private:
      static constexpr std::size_t largest_leaf = 64;

      /// One box apart, interpolation gains a factor of 3 + √8 a node.
      static constexpr std::size_t rank = 20;

      double
      degree(const double index) const
      {
        return 2 * index + parity;
      }

      void
      set_up_far_field(const Kernel kernel)
      {
        std::vector<double> nodes(rank);
        std::vector<double> children(2 * rank);
        std::vector<double> indices(leaf);
        for (unsigned int i = 0; i < rank; ++i)
          {
            nodes[i]           = (1 - std::cos((i + 0.5) * pi / rank)) / 2;
            children[i]        = nodes[i] / 2;
            children[rank + i] = (1 + nodes[i]) / 2;
          }
        for (std::size_t i = 0; i < leaf; ++i)
          indices[i] = (static_cast<double>(i) + 0.5) / static_cast<double>(leaf);
        to_children = lagrange_values(nodes, children);
        to_indices  = lagrange_values(nodes, indices);

        for (std::size_t boxes = n_leaves, width = leaf; boxes >= 4; boxes /= 2, width *= 2)
          {
            const auto node = [&](const std::size_t box, const std::size_t i) {
              const std::size_t own_box = box + i / rank;
              return degree((static_cast<double>(own_box) + nodes[i % rank]) * width - 0.5);
            };
            std::vector<Matrix> &blocks = far.emplace_back();
            for (std::size_t box = 0; box + 2 < boxes; ++box)
              {
                Matrix &block = blocks.emplace_back(rank, box % 2 == 0 ? 2 * rank : rank);
                for (std::size_t j = 0; j < block.columns(); ++j)
                  for (std::size_t i = 0; i < rank; ++i)
                    block(i, j) = kernel(node(box, i), node(box + 2, j));
              }
          }
      }

      /// The first two boxes of a level are far from none before them, so they need no moments. The
      /// last two have no expansions.
      void
      expand_far_field(const Rows &rows, const std::size_t width, Workspace &work) const
      {
        const auto of = [&](const std::size_t level, const std::size_t box) {
          return Rows{work[level].data()}.from(box * rank);
        };
        work.resize(std::max(work.size(), far.size()));
        for (std::size_t level = 0; level < far.size(); ++level)
          {
            const std::size_t boxes = n_leaves >> level;
            work[level].resize(boxes * rank * Bundle::capacity);
            for (std::size_t box = 2; box < boxes; ++box)
              product(level == 0 ? to_indices : to_children,
                      Transpose::yes,
                      width,
                      level == 0 ? rows.from(box * leaf) : of(level - 1, 2 * box),
                      of(level, box));
          }
        for (std::size_t level = far.size(); level-- > 0;)
          {
            const std::size_t boxes = far[level].size();
            for (std::size_t box = 0; box < boxes; ++box)
              product(far[level][box], Transpose::no, width, of(level, box + 2), of(level, box));
            for (std::size_t box = 0; box + 2 < boxes; box += 2)
              product(
                to_children, Transpose::no, width, of(level + 1, box / 2), of(level, box), true);
          }
      }

      unsigned int parity;
      std::size_t  count;
      std::size_t  n_leaves = 1;
      std::size_t  leaf     = 0;

      std::vector<Matrix> near;

      /// By level, finest first: from each box to the next but one, and to the one after that
      /// where their parents touch.
      std::vector<std::vector<Matrix>> far;
      Matrix                           to_children;
      Matrix                           to_indices;
    };

    // With the classical normalisation, (2k + 1) P_k = C_k - C_{k-2}.

    double
    ultraspherical_norm(const double k)
    {
      return std::sqrt((k + 1) * (k + 2) / (k + 1.5));
    }

    void
    legendre_to_ultraspherical(const Bundle &c, const unsigned int size)
    {
      for (unsigned int k = 0; k < size; ++k)
        {
          const double norm = ultraspherical_norm(k);
          for (std::size_t l = 0; l < c.width; ++l)
            c.row(k)[l] =
              (c.row(k)[l] / (2 * k + 1) - (k + 2 < size ? c.row(k + 2)[l] / (2 * k + 5) : 0)) *
              norm;
        }
    }

    void
    ultraspherical_to_legendre(const Bundle &c, const unsigned int size)
    {
      std::array<std::array<double, Bundle::capacity>, 2> sums = {};
      for (unsigned int k = size; k-- > 0;)
        {
          const double norm = ultraspherical_norm(k);
          for (std::size_t l = 0; l < c.width; ++l)
            {
              sums[k % 2][l] += c.row(k)[l] / norm;
              c.row(k)[l] = (2 * k + 1) * sums[k % 2][l];
            }
        }
    }
  } // namespace

  struct BasisChange::Plan
  {
    Basis                  from;
    Basis                  to;
    std::size_t            size;
    std::vector<Multipole> parities;
  };

  BasisChange::BasisChange(const Basis from, const Basis to, const std::size_t size)
  {
    Plan result{from, to, size};
    if ((from == Basis::chebyshev) != (to == Basis::chebyshev))
      for (unsigned int parity = 0; parity < std::min<std::size_t>(2, size); ++parity)
        result.parities.emplace_back(
          to == Basis::chebyshev ? chebyshev_in_legendre : legendre_in_chebyshev, size, parity);
    plan = std::make_shared<Plan>(std::move(result));
  }

  void
  BasisChange::apply(Tensor            &coefficients,
                     const unsigned int axis,
                     const unsigned int threads) const
  {
    if (coefficients.extents().at(axis) != plan->size)
      throw std::invalid_argument("the tensor does not have the size of the change of basis");
    if (plan->from == plan->to || coefficients.empty())
      return;
    const auto change = [&p = *plan, work = Multipole::Workspace()](const Bundle &bundle) mutable {
      if (p.from == Basis::ultraspherical)
        ultraspherical_to_legendre(bundle, p.size);
      for (const Multipole &parity : p.parities)
        parity.apply(bundle, work);
      if (p.to == Basis::ultraspherical)
        legendre_to_ultraspherical(bundle, p.size);
      for (std::size_t l = 0; l < bundle.width && p.to == Basis::chebyshev; ++l)
        bundle.row(0)[l] /= 2;
    };
    std::size_t length = plan->size;
    for (const Multipole &parity : plan->parities)
      length = std::max(length, parity.length());
    internal::transform_bundles(coefficients, axis, length, threads, change);
  }
} // namespace lobatto::spectral
