#include <algorithm>
#include <utility>

#include "lines.h"
#include "packs.h"
#include "sharing.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    /// Calls copy(place in the tensor, place in the panel) for every number of the lines, in
    /// the order of the tensor's memory.
    template <typename Copy>
    void
    for_each_place(Tensor &tensor, const unsigned int axis, const Panel &panel, const Copy &copy)
    {
      const std::size_t stride = tensor.stride(axis);
      const std::size_t length = tensor.extents()[axis];
      for (std::size_t l = 0; l < panel.count;)
        {
          const std::size_t line = panel.first + l;
          const std::size_t run  = std::min({panel.count - l, stride - line % stride, 2 * lanes});
          double *const start = &tensor.entries()[line / stride * stride * length + line % stride];
          double *const lines = panel.line(l);
          if (stride == 1)
            for (std::size_t i = 0; i < length; ++i)
              copy(start[i], lines[i]);
          else
            for (std::size_t i = 0; i < length; ++i)
              {
                __builtin_prefetch(start + (i + 8) * stride);
                __builtin_prefetch(start + (i + 8) * stride + lanes);
                __builtin_prefetch(start + (i + 8) * stride + run - 1);
                for (std::size_t r = 0; r < run; ++r)
                  copy(start[i * stride + r], lines[r * panel.stride + i]);
              }
          l += run;
        }
    }

    template <bool back, typename T>
    void
    move(T &in_tensor, T &in_bundle)
    {
      (back ? in_tensor : in_bundle) = back ? in_bundle : in_tensor;
    }

    /// Between contiguous lines and a bundle.
    template <bool back>
    void
    move_transposed(double *lines, const std::size_t length, const std::size_t count, double *rows)
    {
      simd::run([=](const auto isa) {
        for (std::size_t l = 0; l < count; l += lanes)
          {
            std::size_t i = 0;
            for (; l + lanes <= count && i + lanes <= length; i += lanes)
              transpose_tile<back>(isa,
                                   lines + l * length + i,
                                   length,
                                   rows + i * Bundle::capacity + l,
                                   Bundle::capacity);
            for (; i < length; ++i)
              for (std::size_t m = l; m < std::min(l + lanes, count); ++m)
                move<back>(lines[m * length + i], rows[i * Bundle::capacity + m]);
          }
      });
    }

    /// Copies that many lines into a bundle, or back.
    template <bool back>
    void
    move_lines(Tensor            &tensor,
               const unsigned int axis,
               const std::size_t  first,
               const std::size_t  count,
               const Bundle      &bundle)
    {
      const std::size_t stride = tensor.stride(axis);
      const std::size_t length = tensor.extents()[axis];
      if (stride == 1)
        return move_transposed<back>(&tensor(first * length), length, count, bundle.data);
      for (std::size_t l = 0; l < count;)
        {
          const std::size_t line  = first + l;
          const std::size_t run   = std::min(count - l, stride - line % stride);
          double *const     start = &tensor(line / stride * stride * length + line % stride);
          simd::run([=](const auto isa) {
            for (std::size_t i = 0; i < length; ++i)
              {
                double *const numbers = start + i * stride;
                double *const row     = bundle.row(i) + l;
                for (std::size_t r = 0; r < run + lanes - 1; r += lanes)
                  __builtin_prefetch(numbers + 16 * stride + r, 0, 2);
                std::size_t r = 0;
                for (; r + lanes <= run; r += lanes)
                  move<back>(*simd::packs(isa, numbers + r), *simd::packs(isa, row + r));
                for (; r < run; ++r)
                  move<back>(numbers[r], row[r]);
              }
          });
          l += run;
        }
    }
  } // namespace

  void
  transform_lines(Tensor                                   &tensor,
                  const unsigned int                        axis,
                  const std::size_t                         extent,
                  const unsigned int                        threads,
                  const std::function<void(const Panel &)> &transform)
  {
    constexpr std::size_t width   = 32;
    Extents               extents = tensor.extents();
    const std::size_t     length  = std::exchange(extents[axis], extent);
    const std::size_t     n_lines = tensor.size() / length;
    Tensor                resized = length == extent ? Tensor() : Tensor::uninitialised(extents);
    Tensor               &result  = length == extent ? tensor : resized;

    const auto run = [&](const std::size_t begin, const std::size_t end) {
      const FlushToZero                  flush;
      const std::size_t                  stride = whole_packs(std::max(length, extent)) | lanes;
      simd::Vector<double>               buffer(std::min(width, n_lines) * stride);
      std::function<void(const Panel &)> own;
      own = transform;
      for (std::size_t p = begin; p < end; ++p)
        {
          const Panel panel{buffer.data(), stride, p * width, std::min(width, n_lines - p * width)};
          for_each_place(tensor, axis, panel, [](const double &from, double &to) { to = from; });
          own(panel);
          for_each_place(result, axis, panel, [](double &to, const double &from) { to = from; });
        }
    };
    for_each_range((n_lines + width - 1) / width, threads, run);
    if (length != extent)
      tensor = std::move(resized);
  }

  void
  transform_bundles(Tensor                                    &tensor,
                    const unsigned int                         axis,
                    const std::size_t                          length,
                    const unsigned int                         threads,
                    const std::function<void(const Bundle &)> &transform)
  {
    constexpr std::size_t capacity = Bundle::capacity;
    const std::size_t     n_lines  = tensor.size() / tensor.extents()[axis];

    const auto run = [&](const std::size_t begin, const std::size_t end) {
      const FlushToZero    flush;
      simd::Vector<double> buffer;
      buffer.assign(length * capacity, 0.);
      std::function<void(const Bundle &)> own;
      own = transform;
      for (std::size_t b = begin; b < end; ++b)
        {
          const std::size_t count = std::min(capacity, n_lines - b * capacity);
          const Bundle      bundle{buffer.data(), whole_packs(count)};
          move_lines<false>(tensor, axis, b * capacity, count, bundle);
          own(bundle);
          move_lines<true>(tensor, axis, b * capacity, count, bundle);
        }
    };
    for_each_range((n_lines + capacity - 1) / capacity, threads, run);
  }
} // namespace lobatto::spectral::internal
