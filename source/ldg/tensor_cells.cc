#include <algorithm>
#include <bit>
#include <string_view>
#include <unordered_map>

#include "tensor_cells.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// Beyond this many unknowns a cell, a dense inverse costs more than the iterations it saves.
    constexpr unsigned int max_dense_size = 350;

    /// To the nearest number with that many bits after the leading one.
    double
    round_to_bits(const double value, const unsigned int bits)
    {
      const std::uint64_t half = std::uint64_t(1) << (51 - bits);
      return std::bit_cast<double>((std::bit_cast<std::uint64_t>(value) + half) & ~(2 * half - 1));
    }

    /// The block of a line with unit diffusion: which ends lift, and the penalty on each.
    struct LineBlock
    {
      std::array<bool, 2>   lifts     = {};
      std::array<double, 2> penalties = {};

      auto
      operator<=>(const LineBlock &) const = default;

      EigenSystem
      diagonalise(const unsigned int n) const
      {
        const Interval &line     = interval(n);
        Matrix          gradient = line.derivative;
        Matrix          mass(n, n);
        Matrix          penalty(n, n);
        for (unsigned int i = 0; i < n; ++i)
          {
            mass(i, i) = line.weights[i];
            for (unsigned int j = 0; j < n; ++j)
              for (unsigned int end = 0; end < 2; ++end)
                {
                  if (lifts[end])
                    gradient(i, j) +=
                      (end == 0 ? 1 : -1) * line.liftings[end][i] * line.ends[end][j];
                  penalty(i, j) += penalties[end] * line.ends[end][i] * line.ends[end][j];
                }
          }
        add_block(penalty, 0, 0, congruence(mass, gradient));
        return symmetric_eigensystem(penalty, mass);
      }
    };

    template <typename Number>
    class BatchBuilder
    {
    public:
      using Batch                        = typename TensorCells<Number>::Batch;
      static constexpr std::size_t lanes = simd::lanes<Number>;

      BatchBuilder(TensorCells<Number> &its_cells, const LevelAssembly &assembly_)
        : cells(its_cells)
        , assembly(assembly_)
        , mesh(assembly.mesh)
        , d(mesh.dimension())
        , weights(interval(mesh.n).product_weights[d])
        , face_weights(interval(mesh.n).product_weights[d - 1])
      {
        // Empty lanes hold a cell with Dirichlet faces, whose solution stays zero.
        filler.faces.fill(FaceKind::dirichlet);
        filler.penalty.fill(1);
        filler.diffusion = filler.smoothing = {1, 1, 1};
        reserve();
        volume_weights =
          store(weights.size(), [&](const Element &, const unsigned int q) { return weights[q]; });
        surface_weights =
          store(2 * d * face_weights.size(), [&](const Element &, const unsigned int q) {
            return face_weights[q % face_weights.size()];
          });
      }

      Batch
      operator()(const std::uint32_t *slots, const bool with_smoother)
      {
        for (std::size_t lane = 0; lane < lanes; ++lane)
          members[lane] = slots[lane] == none ? &filler : &mesh.elements[slots[lane]];
        constants.fill(0);
        Batch batch{
          .diffusion = volume_weights, .reaction = volume_weights, .penalty = surface_weights};
        batch.separable = std::ranges::all_of(members, [](const Element *cell) {
          return !cell->data && cell->reaction >= 0 && std::ranges::min(cell->penalty) >= 0;
        });
        add_diffusion(batch);
        add_reaction_and_penalty(batch);
        if (with_smoother)
          add_smoother(batch, slots);
        batch.constants = share_constants();
        return batch;
      }

    private:
      /// Growing the pool would copy it, and touch its memory twice.
      void
      reserve()
      {
        std::size_t size = 0;
        for (const std::uint32_t e : assembly.layout->slots)
          if (e != none && mesh.elements[e].data)
            {
              const ElementData &data = *mesh.elements[e].data;
              size += data.diffusion.size() + data.reaction.size() + data.penalty.size() +
                      constant::count;
            }
        cells.pool.reserve(size + size / 2);
      }

      /// Appends packs whose lanes are `value(cell, index)`.
      template <typename Value>
      std::size_t
      store(const std::size_t count, const Value &value)
      {
        const std::size_t first = cells.pool.size();
        cells.pool.resize(first + count * lanes);
        for (std::size_t lane = 0; lane < lanes; ++lane)
          {
            const Element &cell   = members[lane] == nullptr ? filler : *members[lane];
            Number        *target = &cells.pool[first + lane];
            for (unsigned int i = 0; i < count; ++i)
              target[i * lanes] = static_cast<Number>(value(cell, i));
          }
        return first;
      }

      template <typename Value>
      void
      set(const unsigned int index, const Value &value)
      {
        for (std::size_t lane = 0; lane < lanes; ++lane)
          constants[index * lanes + lane] = static_cast<Number>(value(*members[lane]));
      }

      bool
      any_has(std::vector<double> ElementData::*const array) const
      {
        return std::ranges::any_of(members, [&](const Element *cell) {
          return cell->data && !((*cell->data).*array).empty();
        });
      }

      void
      add_diffusion(Batch &batch)
      {
        for (const Element *cell : members)
          batch.variation = std::max(batch.variation, cell->variation);
        for (unsigned int k = 0; k < d; ++k)
          set(constant::diffusion + k, [&](const Element &cell) { return cell.diffusion[k]; });
        if (batch.variation == Variation::scalar)
          batch.diffusion = store(weights.size(), [&](const Element &cell, const unsigned int q) {
            return weights[q] * (cell.variation == Variation::scalar ? cell.data->diffusion[q] : 1);
          });
        if (batch.variation != Variation::tensor)
          return;
        batch.diffusion = cells.pool.size();
        for (unsigned int entry = 0; entry < n_symmetric_entries(d); ++entry)
          store(weights.size(), [&](const Element &cell, const unsigned int q) {
            if (cell.variation == Variation::tensor)
              return weights[q] * cell.data->diffusion[entry * weights.size() + q];
            return entry < d ? weights[q] * mesh.diffusion(cell, entry, entry, q) : 0;
          });
      }

      void
      add_reaction_and_penalty(Batch &batch)
      {
        const bool reaction_varies = any_has(&ElementData::reaction);
        const bool penalty_varies  = any_has(&ElementData::penalty);
        set(constant::reaction,
            [&](const Element &cell) { return reaction_varies ? 1 : cell.reaction; });
        for (unsigned int face = 0; face < 2 * d; ++face)
          {
            set(constant::lifts + face, [&](const Element &cell) { return cell.lifts(face); });
            set(constant::penalty + face,
                [&](const Element &cell) { return penalty_varies ? 1 : cell.penalty[face]; });
          }
        if (reaction_varies)
          batch.reaction = store(weights.size(), [&](const Element &cell, const unsigned int q) {
            return weights[q] * mesh.reaction(cell, q);
          });
        const unsigned int m = face_weights.size();
        if (penalty_varies)
          batch.penalty = store(2 * d * m, [&](const Element &cell, const unsigned int i) {
            return face_weights[i % m] * mesh.penalty(cell, i / m, i % m);
          });
      }

      /// The smoother's constant for a coefficient with that mean and those values, if it varies.
      static double
      stand_in(const double mean, const std::span<const double> values)
      {
        return std::max(
          {0., mean, values.empty() ? 0 : std::ranges::max(values) / max_underestimate});
      }

      LineBlock
      line_block(const Element     &cell,
                 const unsigned int k,
                 const double       receivers,
                 const bool         exact) const
      {
        LineBlock block{{cell.lifts(2 * k), cell.lifts(2 * k + 1)}};
        for (unsigned int end = 0; end < 2; ++end)
          {
            std::span<const double> values;
            if (cell.data && !cell.data->penalty.empty())
              values = {&cell.data->penalty[(2 * k + end) * face_weights.size()],
                        face_weights.size()};
            block.penalties[end] = round_to_bits(
              stand_in(cell.penalty[2 * k + end], values) / cell.smoothing[k], exact ? 36 : 3);
          }
        // Any value near the receivers' serves, so few blocks occur; equal neighbours get theirs.
        const double norm = interval(mesh.n).lifting_norm;
        if (receivers > 0)
          block.penalties[1] += norm * round_to_bits(receivers / (norm * cell.smoothing[k]), 4);
        return block;
      }

      void
      add_smoother(Batch &batch, const std::uint32_t *slots)
      {
        set(constant::smoothing_reaction, [&](const Element &cell) {
          return stand_in(cell.reaction,
                          cell.data ? cell.data->reaction : std::span<const double>());
        });
        std::array<std::array<double, 3>, lanes> receivers = {};
        for (std::size_t lane = 0; lane < lanes && slots[lane] != none; ++lane)
          {
            const Element &cell  = *members[lane];
            bool           dense = cell.rough && mesh.cell_size() <= max_dense_size;
            for (unsigned int k = 0; k < d; ++k)
              {
                const auto [stiffness, fair] = assembly.face_stiffness(slots[lane], k);
                receivers[lane][k]           = stiffness;
                dense = dense || (!fair && (mesh.cell_size() <= max_dense_size ||
                                            !mesh.background->boxes.empty()));
              }
            // A cell on its own would have a singular block.
            if (!cell.anchored && std::ranges::count(cell.faces.begin(),
                                                     cell.faces.begin() + 2 * d,
                                                     FaceKind::natural) == 2 * d)
              receivers[lane][0] = cell.smoothing[0];
            if (dense)
              add_inverse(batch, lane, slots[lane]);
          }
        for (unsigned int k = 0; k < d; ++k)
          {
            set(constant::smoothing_diffusion + k,
                [&](const Element &cell) { return cell.smoothing[k]; });
            std::array<const EigenSystem *, lanes> systems = {};
            for (std::size_t lane = 0; lane < lanes; ++lane)
              {
                const Element  &cell  = *members[lane];
                const LineBlock block = line_block(cell, k, receivers[lane][k], batch.separable);
                systems[lane]         = &eigensystem(block);
                constants[(constant::face_stiffness + k) * lanes + lane] = static_cast<Number>(
                  receivers[lane][k] > 0
                    ? block.penalties[1] * cell.smoothing[k] - cell.penalty[2 * k + 1]
                    : 0);
              }
            batch.eigensystems[k] = share_eigensystems(systems);
          }
      }

      void
      add_inverse(Batch &batch, const std::size_t lane, const std::uint32_t element)
      {
        const std::uint32_t index =
          cells.inverses.add(semidefinite_inverse(assembly.diagonal_block(element)));
        if (batch.dense_lanes == 0)
          batch.first_inverse = index;
        batch.dense_lanes |= 1U << lane;
        batch.separable = false;
      }

      const EigenSystem &
      eigensystem(const LineBlock &block)
      {
        if (last == nullptr || last->first != block)
          {
            const auto [entry, is_new] = eigensystems.try_emplace(block);
            if (is_new)
              entry->second = block.diagonalise(mesh.n);
            last = &*entry;
          }
        return last->second;
      }

      std::size_t
      share_eigensystems(const std::array<const EigenSystem *, lanes> &systems)
      {
        const auto [entry, is_new] = packed_eigensystems.try_emplace(systems, cells.pool.size());
        const unsigned int n       = mesh.n;
        for (unsigned int i = 0; is_new && i < n * n + n; ++i)
          for (const EigenSystem *system : systems)
            cells.pool.push_back(static_cast<Number>(
              i < n * n ? system->vectors(i / n, i % n) : std::max(system->values[i - n * n], 0.)));
        return entry->second;
      }

      std::size_t
      share_constants()
      {
        const std::size_t hash = std::hash<std::string_view>()(
          {reinterpret_cast<const char *>(constants.data()), sizeof(constants)});
        const auto [entry, is_new] = packed_constants.try_emplace(hash, cells.pool.size());
        if (!is_new && std::equal(constants.begin(), constants.end(), &cells.pool[entry->second]))
          return entry->second;
        cells.pool.resize(cells.pool.size() + constants.size());
        return std::copy_backward(constants.begin(), constants.end(), cells.pool.end()) -
               cells.pool.begin();
      }

      TensorCells<Number>       &cells;
      const LevelAssembly       &assembly;
      const LevelMesh           &mesh;
      unsigned int               d;
      const std::vector<double> &weights;
      const std::vector<double> &face_weights;
      Element                    filler;
      std::size_t                volume_weights  = 0;
      std::size_t                surface_weights = 0;

      std::array<const Element *, lanes>         members   = {};
      std::array<Number, constant::count *lanes> constants = {};

      std::map<LineBlock, EigenSystem>                              eigensystems;
      const std::pair<const LineBlock, EigenSystem>                *last = nullptr;
      std::map<std::array<const EigenSystem *, lanes>, std::size_t> packed_eigensystems;
      std::unordered_map<std::size_t, std::size_t>                  packed_constants;
    };

    template <typename Tables>
    void
    fill_tables(Tables &tables, const unsigned int n, const unsigned int dimension)
    {
      const Interval &line = interval(n);
      for (unsigned int j = 0; j < n; ++j)
        {
          double slope = 0;
          for (unsigned int i = 0; i < n; ++i)
            {
              tables.derivative[i][j] = line.derivative(i, j);
              slope += line.ends[0][i] * line.derivative(i, j);
            }
          tables.end_slope[j] = slope;
        }
      for (unsigned int end = 0; end < 2; ++end)
        {
          std::ranges::copy(line.ends[end], tables.ends[end].begin());
          std::ranges::copy(line.liftings[end], tables.liftings[end].begin());
        }
      tables.lifting_norm    = line.lifting_norm;
      tables.lifting_product = line.lifting_product;
      const auto &weights    = line.product_weights[dimension - 1];
      tables.face_weights.assign(weights.begin(), weights.end());
      for (unsigned int k = 0; k < dimension; ++k)
        for (unsigned int q = 0; q < weights.size(); ++q)
          tables.line_starts[k].push_back(line_start(n, k, q));
    }
  } // namespace

  template <typename Number>
  TensorCells<Number>::TensorCells(const LevelAssembly &assembly, const bool with_smoother)
    : dimension(assembly.mesh.dimension())
    , n(assembly.mesh.n)
  {
    constexpr std::size_t lanes = simd::lanes<Number>;
    const std::size_t     size  = assembly.mesh.cell_size();
    fill_tables(tables, n, dimension);
    scratch.assign(((dimension + 2) * size + 2 * dimension * size / n) * lanes, 0);
    lane_scratch.resize(2 * size + lanes);

    const std::vector<std::uint32_t> &slots = assembly.layout->slots;
    BatchBuilder<Number>              build(*this, assembly);
    batches.reserve(slots.size() / lanes);
    for (std::size_t first = 0; first < slots.size(); first += lanes)
      {
        batches.push_back(build(&slots[first], with_smoother));
        all_separable = all_separable && batches.back().separable;
      }
  }

  template <typename Number>
  void
  TensorCells<Number>::solve_dense_lanes(const Batch  &batch,
                                         const Number *defect,
                                         Number       *correction)
  {
    constexpr std::size_t lanes = simd::lanes<Number>;
    const std::size_t     size  = power(n, dimension);
    std::uint32_t         index = batch.first_inverse;
    for (std::size_t lane = 0; lane < lanes; ++lane)
      if ((batch.dense_lanes >> lane & 1U) != 0)
        {
          for (std::size_t i = 0; i < size; ++i)
            lane_scratch[i] = defect[i * lanes + lane];
          inverses.multiply(index++, lane_scratch.data(), &lane_scratch[size]);
          for (std::size_t i = 0; i < size; ++i)
            correction[i * lanes + lane] = lane_scratch[size + i];
        }
  }

  template struct TensorCells<float>;
  template struct TensorCells<double>;
} // namespace lobatto::ldg::internal
