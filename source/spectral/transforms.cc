#include <lobatto/numerics/polynomials.h>
#include <lobatto/spectral/transforms.h>

#include <algorithm>
#include <numbers>
#include <stdexcept>

#include "sharing.h"

namespace lobatto::spectral
{
  namespace
  {
    using internal::Panel;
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

    /// c = op(a) b + keep c, for that many columns.
    void
    product(const Matrix     &a,
            const Transpose   transpose,
            const std::size_t columns,
            const double     *b,
            const std::size_t stride_b,
            const double      keep,
            double           *c,
            const std::size_t stride_c)
    {
      const auto [m, k] = transpose == Transpose::no ? std::pair(a.rows(), a.columns())
                                                     : std::pair(a.columns(), a.rows());
      blas::gemm(transpose,
                 Transpose::no,
                 m,
                 columns,
                 k,
                 1,
                 a.data(),
                 a.rows(),
                 b,
                 stride_b,
                 keep,
                 c,
                 stride_c);
    }

    /// The upper triangular matrix of a kernel, on the degrees of one parity. The indices are
    /// halved again and again into boxes. Between a leaf and itself or its neighbour the matrix is
    /// stored; between other boxes it is interpolated, on the coarsest level where they do not
    /// touch.
    class Multipole
    {
    public:
      /// What the lines of a panel need.
      struct Workspace
      {
        simd::Vector<double>              in;
        simd::Vector<double>              out;
        std::vector<simd::Vector<double>> moments;
        std::vector<simd::Vector<double>> expansions;
      };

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

      void
      apply(const Panel &panel, Workspace &work) const
      {
        const std::size_t length = n_leaves * leaf;
        work.in.resize(length * panel.count);
        work.out.resize(length * panel.count);
        for (std::size_t l = 0; l < panel.count; ++l)
          {
            for (std::size_t i = 0; i < count; ++i)
              work.in[l * length + i] = panel.line(l)[2 * i + parity];
            std::fill_n(work.in.data() + l * length + count, length - count, 0.);
          }
        for (std::size_t box = 0; box < n_leaves; ++box)
          product(near[box],
                  Transpose::no,
                  panel.count,
                  &work.in[box * leaf],
                  length,
                  0,
                  &work.out[box * leaf],
                  length);
        if (!far.empty())
          add_far_field(panel.count, work);
        for (std::size_t l = 0; l < panel.count; ++l)
          for (std::size_t i = 0; i < count; ++i)
            panel.line(l)[2 * i + parity] = work.out[l * length + i];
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

      /// Boxes run faster than lines, so each transfer between levels is one product.
      void
      add_far_field(const std::size_t lines, Workspace &work) const
      {
        work.moments.resize(far.size());
        work.expansions.resize(far.size());
        for (std::size_t level = 0; level < far.size(); ++level)
          {
            const std::size_t     boxes   = n_leaves >> level;
            simd::Vector<double> &moments = work.moments[level];
            const Matrix         &up      = level == 0 ? to_indices : to_children;
            const double *finer = level == 0 ? work.in.data() : work.moments[level - 1].data();
            moments.resize(rank * boxes * lines);
            product(up, Transpose::yes, boxes * lines, finer, up.rows(), 0, moments.data(), rank);
            work.expansions[level].assign(moments.size(), 0.);
            for (std::size_t box = 0; box < far[level].size(); ++box)
              product(far[level][box],
                      Transpose::no,
                      lines,
                      &moments[(box + 2) * rank],
                      rank * boxes,
                      0,
                      &work.expansions[level][box * rank],
                      rank * boxes);
          }
        for (std::size_t level = far.size(); level-- > 0;)
          {
            const Matrix &down  = level == 0 ? to_indices : to_children;
            double       *finer = level == 0 ? work.out.data() : work.expansions[level - 1].data();
            product(down,
                    Transpose::no,
                    (n_leaves >> level) * lines,
                    work.expansions[level].data(),
                    rank,
                    1,
                    finer,
                    down.rows());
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
    legendre_to_ultraspherical(const std::span<double> c)
    {
      for (unsigned int k = 0; k < c.size(); ++k)
        c[k] = (c[k] / (2 * k + 1) - (k + 2 < c.size() ? c[k + 2] / (2 * k + 5) : 0)) *
               ultraspherical_norm(k);
    }

    void
    ultraspherical_to_legendre(const std::span<double> c)
    {
      std::array<double, 2> sums = {};
      for (unsigned int k = c.size(); k-- > 0;)
        {
          sums[k % 2] += c[k] / ultraspherical_norm(k);
          c[k] = (2 * k + 1) * sums[k % 2];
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
    const auto change = [&p = *plan, work = Multipole::Workspace()](const Panel &panel) mutable {
      for (std::size_t l = 0; l < panel.count && p.from == Basis::ultraspherical; ++l)
        ultraspherical_to_legendre({panel.line(l), p.size});
      for (const Multipole &parity : p.parities)
        parity.apply(panel, work);
      for (std::size_t l = 0; l < panel.count; ++l)
        if (p.to == Basis::ultraspherical)
          legendre_to_ultraspherical({panel.line(l), p.size});
        else if (p.to == Basis::chebyshev)
          panel.line(l)[0] /= 2;
    };
    internal::transform_lines(coefficients, axis, plan->size, threads, change);
  }
} // namespace lobatto::spectral
