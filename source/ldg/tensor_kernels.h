// The kernels of TensorCells. Along each line of a cell, with û the trace received,
//
//   g = D u - (û - u(0)) L₀ + (û - u(1)) L₁,   σ = W C g,
//
// where the liftings L act on the faces that lift. The flux λ at each end is the derivative of the
// energy by û, and A u is Dᵀ σ less those fluxes at the ends, plus the flux of the receiver.
#pragma once

#include <utility>

#include "tensor_cells.h"

namespace lobatto::ldg::internal
{
  /// @tparam fixed_n The points a direction, or zero if that is known only at run time.
  template <typename Number, typename Set, unsigned int fixed_n>
  class TensorKernel
  {
  public:
    using Pack  = simd::Pack<Number, Set>;
    using Batch = typename TensorCells<Number>::Batch;
    using Task  = typename Pass<Number>::Task;

    TensorKernel(TensorCells<Number> &its_cells, FaceValues<Number> &face_values_)
      : cells(its_cells)
      , face_values(face_values_)
      , tables(cells.tables)
      , dimension(cells.dimension)
      , face_size(dimension == 2 ? n() : n() * n())
      , size(face_size * n())
      , work(simd::packs(Set(), cells.scratch.data()))
      , spare(work + size)
      , gradients(spare + size)
      , inputs(gradients + dimension * size)
    {
    }

    void
    run(const Pass<Number> &pass, const std::size_t index)
    {
      batch     = &cells.batches[index];
      constants = pool(batch->constants);
      outputs   = simd::packs(Set(), face_values.values.data() + face_values.face_start(index, 0));
      const Pack *u = simd::packs(Set(), pass.in) + index * size;
      if (pass.task == Task::traces)
        return publish_traces(u);
      look_ahead(pass, std::min(index + 1, cells.batches.size() - 1));

      for (unsigned int face = 0; face < 2 * dimension; ++face)
        if (face % 2 == 0 || pass.task != Task::fluxes || any_lifts(face))
          gather(index * 2 * dimension + face, inputs + face * face_size);
      if (pass.task != Task::fluxes)
        {
          const Pack *rhs =
            pass.rhs == nullptr ? nullptr : simd::packs(Set(), pass.rhs) + index * size;
          Pack *const out    = simd::packs(Set(), pass.out) + index * size;
          const bool  direct = pass.task == Task::relax && batch->separable;
          if (direct)
            move_neighbours_to_rhs(rhs);
          else
            compute_defect(u, rhs, pass.task == Task::defect ? out : work);
          if (pass.task == Task::defect)
            return;
          Pack *const result = direct && pass.is_read ? out : spare;
          solve_blocks(result);
          if (!direct)
            correct(out);
          u = direct ? result : out;
        }
      if (batch->variation == Variation::constant)
        publish_constant(u);
      else
        evaluate<false>(u, nullptr);
    }

  private:
    using Line = std::array<Pack, fixed_n == 0 ? max_degree + 1 : fixed_n>;

    unsigned int
    n() const
    {
      return fixed_n == 0 ? cells.n : fixed_n;
    }

    template <typename Body>
    void
    along_line(const Body &body) const
    {
      if constexpr (fixed_n == 0)
        {
          // In this form the compiler sees that the first entry of a line is always set.
          body(0);
          for (unsigned int i = 1; i < cells.n; ++i)
            body(i);
        }
      else
        {
#pragma GCC unroll 16
          for (unsigned int i = 0; i < fixed_n; ++i)
            body(i);
        }
    }

    /// Calls `body(k, face point, first point, stride)` for the lines of some directions.
    template <typename Body>
    void
    for_lines(const unsigned int first, const unsigned int last, const Body &body) const
    {
      for (unsigned int k = first; k < last; ++k)
        {
          const std::uint32_t *starts = tables.line_starts[k].data();
          const std::size_t    stride = k == 0 ? 1 : (k == 1 ? n() : n() * n());
          for (unsigned int q = 0, count = face_size; q < count; ++q)
            body(k, q, starts[q], stride);
        }
    }

    const Pack *
    pool(const std::size_t index) const
    {
      return simd::packs(Set(), cells.pool.data() + index);
    }

    void
    load(const Pack *from, const std::size_t stride, Line &line) const
    {
      along_line([&](const unsigned int i) { line[i] = from[i * stride]; });
    }

    /// The sum of `line[j] * factor(j)`.
    template <typename Factor>
    Pack
    combine(const Line &line, const Factor &factor) const
    {
      Pack sum = line[0] * factor(0);
      along_line([&](const unsigned int j) {
        if (j > 0)
          sum += line[j] * factor(j);
      });
      return sum;
    }

    Pack
    dot(const Line &line, const typename TensorCells<Number>::Tables::Line &table) const
    {
      return combine(line, [&](const unsigned int j) { return table[j]; });
    }

    bool
    any_lifts(const unsigned int face) const
    {
      const Number *lifts =
        &cells.pool[batch->constants + (constant::lifts + face) * FaceValues<Number>::lanes];
      Number count = 0;
#pragma omp simd reduction(+ : count)
      for (std::size_t lane = 0; lane < FaceValues<Number>::lanes; ++lane)
        count += lifts[lane];
      return count > 0;
    }

    /// Finds what the next batch will be the first to touch.
    void
    look_ahead(const Pass<Number> &pass, const std::size_t next)
    {
      constexpr std::size_t lanes = FaceValues<Number>::lanes;
      for (unsigned int face = 0; face < 2 * dimension; ++face)
        {
          const std::uint32_t *starts = &face_values.sources[(next * 2 * dimension + face) * lanes];
          next_inputs[face]           = simd::packs(Set(), face_values.values.data()) +
                              std::max(starts[0], starts[lanes - 1]) / lanes;
        }
      const Batch &coming         = cells.batches[next];
      const bool   reads_unknowns = pass.task != Task::relax || !coming.separable || pass.is_read;
      const auto   of_next        = [&](const Number *vector) {
        return vector == nullptr ? work : simd::packs(Set(), vector) + next * size;
      };
      next_outputs =
        simd::packs(Set(), face_values.values.data() + face_values.face_start(next, 0));
      next_arrays = {of_next(reads_unknowns ? pass.in : nullptr),
                     of_next(pass.rhs == nullptr ? pass.out : pass.rhs),
                     pool(coming.diffusion)};
    }

    /// One line's share of that. A batch reads its data in a burst, which the processor's own
    /// prefetching cannot overlap with the arithmetic of the batch before. GCC drops calls of a
    /// function that only prefetches, unless it is inlined first.
    [[gnu::always_inline]] void
    prefetch(const unsigned int k, const unsigned int q) const
    {
      for (unsigned int face = 2 * k; face < 2 * k + 2; ++face)
        {
          __builtin_prefetch(next_inputs[face] + q);
          __builtin_prefetch(next_outputs + face * face_size + q);
        }
      for (unsigned int i = k; i < n(); i += dimension)
        for (const Pack *array : next_arrays)
          __builtin_prefetch(array + q * n() + i);
    }

    void
    gather(const std::size_t face, Pack *to) const
    {
      constexpr std::size_t lanes  = FaceValues<Number>::lanes;
      const Number         *values = face_values.values.data();
      const unsigned int    count  = face_size;
#ifndef __clang__
      if constexpr (Pack::n_registers == 1)
        {
          using Index = typename FaceValues<Number>::Merge::Index;
          for (std::uint32_t m = face_values.first_merges[face];
               m < face_values.first_merges[face + 1];
               ++m)
            {
              const auto &merge = face_values.merges[m];
              const auto  selection =
                simd::packs(Set(), static_cast<const Index *>(merge.selection.data()))
                  ->registers[0];
              const Pack *first =
                merge.first == none ? to : simd::packs(Set(), values + merge.first);
              const Pack *second = simd::packs(Set(), values + merge.second);
              for (unsigned int q = 0; q < count; ++q)
                to[q].registers[0] =
                  __builtin_shuffle(first[q].registers[0], second[q].registers[0], selection);
            }
          return;
        }
#endif
      for (unsigned int q = 0; q < count; ++q)
        to[q] = Pack::gather(values + q * lanes, &face_values.sources[face * lanes]);
    }

    void
    publish_traces(const Pack *u) const
    {
      for_lines(0, dimension, [&](unsigned k, unsigned q, std::size_t first, std::size_t stride) {
        Line line;
        load(u + first, stride, line);
        outputs[(2 * k + 1) * face_size + q] = dot(line, tables.ends[1]);
      });
    }

    /// The jumps û - u at both ends of a line. The input of a donated face is no trace.
    std::array<Pack, 2>
    jumps(const unsigned int k, const unsigned int q, const Line &line, const Pack &high) const
    {
      return {inputs[2 * k * face_size + q] - dot(line, tables.ends[0]),
              constants[constant::lifts + 2 * k + 1] * inputs[(2 * k + 1) * face_size + q] - high};
    }

    void
    differentiate(const unsigned int         k,
                  const Line                &u,
                  const std::array<Pack, 2> &jump,
                  Line                      &gradient) const
    {
      const Pack low  = constants[constant::lifts + 2 * k] * jump[0];
      const Pack high = constants[constant::lifts + 2 * k + 1] * jump[1];
      along_line([&](const unsigned int i) {
        gradient[i] =
          dot(u, tables.derivative[i]) - low * tables.liftings[0][i] + high * tables.liftings[1][i];
      });
    }

    Pack
    penalty(const unsigned int face, const unsigned int q) const
    {
      return constants[constant::penalty + face] * pool(batch->penalty)[face * face_size + q];
    }

    /// Leaves σ in `gradients`, for a full tensor.
    void
    mix_directions(const Pack *u) const
    {
      for_lines(0, dimension, [&](unsigned k, unsigned q, std::size_t first, std::size_t stride) {
        Line line;
        Line gradient;
        load(u + first, stride, line);
        differentiate(k, line, jumps(k, q, line, dot(line, tables.ends[1])), gradient);
        along_line(
          [&](const unsigned int i) { gradients[k * size + first + i * stride] = gradient[i]; });
      });
      const std::size_t s = size;
      const Pack       *c = pool(batch->diffusion);
      for (Pack *g = gradients, *const last = gradients + s; g < last; ++g, ++c)
        {
          const Pack x = g[0];
          const Pack y = g[s];
          if (dimension == 2)
            {
              g[0] = c[0] * x + c[2 * s] * y;
              g[s] = c[2 * s] * x + c[s] * y;
              continue;
            }
          const Pack z = g[2 * s];
          g[0]         = c[0] * x + c[3 * s] * y + c[4 * s] * z;
          g[s]         = c[3 * s] * x + c[s] * y + c[5 * s] * z;
          g[2 * s]     = c[4 * s] * x + c[5 * s] * y + c[2 * s] * z;
        }
    }

    /// Adds the diffusion's part of A u to `out`, or else publishes.
    template <bool with_product>
    void
    evaluate(const Pack *u, Pack *out) const
    {
      const bool mixed = batch->variation == Variation::tensor;
      if (mixed)
        mix_directions(u);
      const Pack *weights = pool(batch->diffusion);
      for_lines(0, dimension, [&](unsigned k, unsigned q, std::size_t first, std::size_t stride) {
        Line line;
        Line sigma;
        prefetch(k, q);
        load(u + first, stride, line);
        const Pack trace = dot(line, tables.ends[1]);
        const auto jump  = jumps(k, q, line, trace);
        if (mixed)
          load(gradients + k * size + first, stride, sigma);
        else
          {
            const Pack scale = constants[constant::diffusion + k];
            differentiate(k, line, jump, sigma);
            along_line(
              [&](const unsigned int i) { sigma[i] *= scale * weights[first + i * stride]; });
          }
        const Pack low = penalty(2 * k, q) * jump[0] -
                         constants[constant::lifts + 2 * k] * dot(sigma, tables.liftings[0]);
        if constexpr (with_product)
          {
            const Pack lifts = constants[constant::lifts + 2 * k + 1];
            const Pack high  = penalty(2 * k + 1, q) * jump[1] +
                              lifts * dot(sigma, tables.liftings[1]) +
                              (lifts - Number(1)) * inputs[(2 * k + 1) * face_size + q];
            along_line([&](const unsigned int j) {
              Pack sum =
                out[first + j * stride] - low * tables.ends[0][j] - high * tables.ends[1][j];
              along_line([&](const unsigned int i) { sum += sigma[i] * tables.derivative[i][j]; });
              out[first + j * stride] = sum;
            });
          }
        else
          {
            outputs[2 * k * face_size + q]       = low;
            outputs[(2 * k + 1) * face_size + q] = trace;
          }
      });
    }

    void
    compute_defect(const Pack *u, const Pack *rhs, Pack *out) const
    {
      const Pack  reaction = constants[constant::reaction];
      const Pack *weights  = pool(batch->reaction);
      for (unsigned int i = 0, count = size; i < count; ++i)
        out[i] = reaction * weights[i] * u[i] - (rhs == nullptr ? Pack{} : rhs[i]);
      evaluate<true>(u, out);
    }

    /// With a constant coefficient, the flux needs the gradient at the end of the line only.
    void
    publish_constant(const Pack *u) const
    {
      for_lines(0, dimension, [&](unsigned k, unsigned q, std::size_t first, std::size_t stride) {
        Line line;
        prefetch(k, q);
        load(u + first, stride, line);
        const Pack trace = dot(line, tables.ends[1]);
        const auto jump  = jumps(k, q, line, trace);
        const Pack slope =
          dot(line, tables.end_slope) - tables.lifting_norm * jump[0] +
          tables.lifting_product * constants[constant::lifts + 2 * k + 1] * jump[1];
        outputs[2 * k * face_size + q] =
          penalty(2 * k, q) * jump[0] -
          tables.face_weights[q] * constants[constant::diffusion + k] * slope;
        outputs[(2 * k + 1) * face_size + q] = trace;
      });
    }

    /// Leaves in `work` the right-hand side of the cells' blocks. The receiver's flux includes its
    /// answer to the old trace, for which the block has a term of its own.
    void
    move_neighbours_to_rhs(const Pack *rhs) const
    {
      for_lines(0, dimension, [&](unsigned k, unsigned q, std::size_t first, std::size_t stride) {
        const Number weight = tables.face_weights[q];
        const Pack   trace  = weight * inputs[2 * k * face_size + q];
        const Pack   slope  = constants[constant::diffusion + k] * trace;
        const Pack low = tables.lifting_norm * slope + constants[constant::penalty + 2 * k] * trace;
        const Pack high =
          weight * constants[constant::face_stiffness + k] * outputs[(2 * k + 1) * face_size + q] -
          inputs[(2 * k + 1) * face_size + q] -
          tables.lifting_product * constants[constant::lifts + 2 * k + 1] * slope;
        const Pack *from = (k == 0 ? rhs : work) + first;
        along_line([&](const unsigned int j) {
          work[first + j * stride] = from[j * stride] + slope * tables.end_slope[j] +
                                     low * tables.ends[0][j] + high * tables.ends[1][j];
        });
      });
    }

    /// Applies the inverse blocks to `work`, which stays as it is.
    void
    solve_blocks(Pack *result) const
    {
      const auto eigenvalue = [&](const unsigned int k, const unsigned int i) {
        return constants[constant::smoothing_diffusion + k] *
               pool(batch->eigensystems[k])[n() * n() + i];
      };
      const unsigned int last = dimension - 1;
      for (unsigned int step = 0; step <= 2 * last; ++step)
        {
          const unsigned int direction = step <= last ? step : 2 * last - step;
          const Pack        *vectors   = pool(batch->eigensystems[direction]);
          const Pack        *from      = step == 0 ? work : spare;
          Pack              *to        = step == 2 * last ? result : spare;
          for_lines(
            direction,
            direction + 1,
            [&](unsigned k, unsigned q, std::size_t first, std::size_t stride) {
              Line line;
              load(from + first, stride, line);
              if (step <= last)
                transform(line, [&](const unsigned int i, const unsigned int j) {
                  return vectors[j * n() + i];
                });
              if (step == last)
                {
                  Pack others = constants[constant::smoothing_reaction] + eigenvalue(0, q % n());
                  if (last == 2)
                    others += eigenvalue(1, q / n());
                  along_line([&](const unsigned int i) { line[i] /= others + eigenvalue(k, i); });
                }
              if (step >= last)
                transform(line, [&](const unsigned int i, const unsigned int j) {
                  return vectors[i * n() + j];
                });
              along_line([&](const unsigned int i) { to[first + i * stride] = line[i]; });
            });
        }
    }

    template <typename Entry>
    void
    transform(Line &line, const Entry &entry) const
    {
      Line result;
      along_line([&](const unsigned int i) {
        result[i] = combine(line, [&](const unsigned int j) { return entry(i, j); });
      });
      along_line([&](const unsigned int i) { line[i] = result[i]; });
    }

    void
    correct(Pack *u) const
    {
      if (batch->dense_lanes != 0)
        cells.solve_dense_lanes(
          *batch, reinterpret_cast<Number *>(work), reinterpret_cast<Number *>(spare));
      for (unsigned int i = 0, count = size; i < count; ++i)
        u[i] -= spare[i];
    }

    TensorCells<Number>                        &cells;
    FaceValues<Number>                         &face_values;
    const typename TensorCells<Number>::Tables &tables;

    const unsigned int dimension;
    const unsigned int face_size;
    const unsigned int size;

    Pack *const work;
    Pack *const spare;
    Pack *const gradients;
    Pack *const inputs;

    const Batch *batch     = nullptr;
    const Pack  *constants = nullptr;
    Pack        *outputs   = nullptr;

    std::array<const Pack *, 6> next_inputs  = {};
    std::array<const Pack *, 3> next_arrays  = {};
    const Pack                 *next_outputs = nullptr;
  };

  template <typename Number, unsigned int fixed_n>
  void
  run_tensor_kernel(TensorCells<Number> &cells,
                    const Pass<Number>  &pass,
                    const Layout::Group &group,
                    FaceValues<Number>  &face_values)
  {
    simd::run([&](auto isa) {
      // Processors without AVX2 are rare enough to share one kernel among all degrees.
      if constexpr (fixed_n == 0 || decltype(isa)::register_bytes > 16)
        {
          TensorKernel<Number, decltype(isa), fixed_n> kernel(cells, face_values);
          const Pass<Number>                           own_pass = pass;
          for (std::size_t slot = group.first_slot; slot < group.last_slot;
               slot += simd::lanes<Number>)
            kernel.run(own_pass, slot / simd::lanes<Number>);
        }
    });
  }

  template <typename Number>
  void
  TensorCells<Number>::run(const Pass<Number>  &pass,
                           const Layout::Group &group,
                           FaceValues<Number>  &face_values)
  {
    static constexpr std::array kernels = {&run_tensor_kernel<Number, 2>,
                                           &run_tensor_kernel<Number, 3>,
                                           &run_tensor_kernel<Number, 4>,
                                           &run_tensor_kernel<Number, 5>,
                                           &run_tensor_kernel<Number, 6>,
                                           &run_tensor_kernel<Number, 7>,
                                           &run_tensor_kernel<Number, 8>,
                                           &run_tensor_kernel<Number, 9>};
    static const bool           wide    = simd::instruction_set() != simd::InstructionSet::baseline;
    if (group.first_slot < group.last_slot)
      (wide && n - 2 < kernels.size()
         ? kernels[n - 2]
         : &run_tensor_kernel<Number, 0>)(*this, pass, group, face_values);
  }
} // namespace lobatto::ldg::internal
