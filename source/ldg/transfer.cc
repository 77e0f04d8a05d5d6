#include <algorithm>

#include "transfer.h"

namespace lobatto::ldg::internal
{
  Matrix
  interpolation_matrix(const LevelMesh &fine,
                       const Element   &child,
                       const LevelMesh &coarse,
                       const Element   &parent)
  {
    if (!parent.general)
      {
        const unsigned int          d          = fine.dimension();
        const unsigned int          number     = child_number(child.id.octant, parent.id.octant, d);
        const std::array<Matrix, 3> embeddings = child_embeddings(coarse.n, fine.n);
        Factors                     factors    = {};
        for (unsigned int k = 0; k < d; ++k)
          factors[k] = &embeddings[child_half(number, k, d)];
        return kronecker_product(factors);
      }
    const BoxBasis to   = fine.box_basis(child);
    const BoxBasis from = coarse.box_basis(parent);
    if (!child.general)
      return multiply(kronecker_product(factors_of(from.restriction_to(to))), parent.data->basis);

    // The child's functions are orthogonal, and may lack some that do not matter on its shape.
    const BoxRule &rule = child.data->rule;
    Matrix         matrix(fine.cell_size(), coarse.cell_size());
    add_block(
      matrix,
      0,
      0,
      multiply(child.data->basis,
               multiply(integrate(rule, volume_measure::plain, to, from), parent.data->basis),
               Transpose::yes),
      1 / total(rule, volume_measure::plain));
    return matrix;
  }

  template <typename Number>
  Transfer<Number>::Transfer(const LevelMesh     &fine,
                             const Layout        &fine_layout,
                             const Agglomeration &coarse,
                             const Layout        &coarse_layout)
    : communicator(fine.communicator())
    , dimension(fine.dimension())
    , n_fine(fine.n)
    , n_coarse(coarse.mesh.n)
    , coarse_size(coarse_layout.size())
    , first_guest(fine_layout.size())
  {
    const ParentMap  &parent_map = coarse.parent_map;
    const std::size_t size       = fine.cell_size();
    const auto        range      = [&](const std::size_t child) -> StridedRange {
      if (child < fine.n_owned)
        return fine_layout.unknowns<Number>(child);
      const std::size_t remote_child = child - fine.n_owned;
      return {static_cast<std::uint32_t>(first_guest + remote_child / lanes * lanes * size +
                                         remote_child % lanes),
              lanes};
    };
    absent        = range(parent_map.parents.size()).first;
    end_of_guests = absent + size * lanes;
    scratch.assign(3 * size * lanes, 0);
    for (const auto &[children, list] :
         {std::pair(&parent_map.sent, &ExchangePlan<Number>::Neighbour::sources),
          {&parent_map.received, &ExchangePlan<Number>::Neighbour::targets}})
      for (const auto &[rank, indices] : *children)
        for (const std::uint32_t child : indices)
          for (std::size_t i = 0; i < size; ++i)
            (plan.neighbours[rank].*list).push_back(range(child)[i]);

    const std::array<Matrix, 3> embeddings = child_embeddings(n_coarse, n_fine);
    for (unsigned int half = 0; half < 3; ++half)
      {
        const Matrix transpose = embeddings[half].transposed();
        factors[0][half].assign(entries(transpose).begin(), entries(transpose).end());
        factors[1][half].assign(entries(embeddings[half]).begin(), entries(embeddings[half]).end());
      }

    const unsigned int n_numbers = (1U << dimension) + 1;
    Brood              empty;
    empty.starts.fill(absent);
    broods.assign(coarse_layout.slots.size() / lanes * n_numbers, empty);
    for (std::size_t c = 0; c < parent_map.parents.size(); ++c)
      {
        if (parent_map.parents[c] == none)
          continue;
        const Element    &child  = parent_map.child(fine, c);
        const Element    &parent = coarse.mesh.elements[parent_map.parents[c]];
        const std::size_t slot   = coarse_layout.places[parent_map.parents[c]];
        if (!parent.general)
          {
            const unsigned int number  = child_number(child.id.octant, parent.id.octant, dimension);
            Brood             &brood   = broods[slot / lanes * n_numbers + number];
            brood.batch                = slot / lanes;
            brood.number               = number;
            brood.starts[slot % lanes] = range(c).first;
            continue;
          }
        general_children.push_back(
          {range(c), coarse_layout.unknowns<Number>(parent_map.parents[c]).first});
        if (child.data != parent.data)
          {
            const Matrix matrix            = interpolation_matrix(fine, child, coarse.mesh, parent);
            general_children.back().matrix = matrices.add(matrix);
            matrices.add(matrix.transposed());
          }
      }
    std::erase_if(broods, [&](const Brood &brood) { return brood.starts == empty.starts; });
  }

  /// Each step takes the fast index and makes it the slow one.
  template <typename Number>
  template <typename Pack>
  const Pack *
  Transfer<Number>::contract(const Pack        *from,
                             const unsigned int number,
                             const bool         to_fine,
                             Pack              *first,
                             Pack              *second) const
  {
    if (n_fine == n_coarse && number == 1U << dimension)
      return from;
    const unsigned int n_in  = to_fine ? n_coarse : n_fine;
    const unsigned int n_out = to_fine ? n_fine : n_coarse;
    for (unsigned int k = 0; k < dimension; ++k)
      {
        const Number *matrix = factors[to_fine ? 0 : 1][child_half(number, k, dimension)].data();
        const unsigned int n_lines = power(n_out, k) * power(n_in, dimension - 1 - k);
        for (unsigned int line = 0; line < n_lines; ++line, from += n_in)
          for (unsigned int i = 0; i < n_out; i += 2)
            {
              // Two rows at a time; an odd last one is done twice.
              const unsigned int other = std::min(i + 1, n_out - 1);
              Pack               upper{};
              Pack               lower{};
              for (unsigned int j = 0; j < n_in; ++j)
                {
                  upper += matrix[i * n_in + j] * from[j];
                  lower += matrix[other * n_in + j] * from[j];
                }
              first[i * n_lines + line]     = upper;
              first[other * n_lines + line] = lower;
            }
        from = first;
        std::swap(first, second);
      }
    return from;
  }

  template <typename Number>
  void
  Transfer<Number>::restrict_to(Number *fine, Number *coarse)
  {
    const std::size_t size        = power(n_fine, dimension);
    const std::size_t parent_size = power(n_coarse, dimension);
    std::fill(fine + first_guest, fine + end_of_guests, 0);
    std::fill_n(coarse, coarse_size, 0);
    plan.copy(fine, communicator);
    simd::run([&](auto isa) {
      using Pack       = simd::Pack<Number, decltype(isa)>;
      Pack *const work = simd::packs(isa, scratch.data());
      for (const Brood &brood : broods)
        {
          const std::array starts = brood.starts;
          const Brood     &next   = &brood == &broods.back() ? brood : (&brood)[1];
          for (std::size_t i = 0; i < size; ++i)
            {
              for (std::size_t lane = 0; lane < lanes; lane += lanes >> dimension)
                __builtin_prefetch(fine + next.starts[lane] + i * lanes);
              work[i] = Pack::gather(fine + i * lanes, starts.data());
            }
          const Pack *share =
            contract<Pack>(work, brood.number, false, work + size, work + 2 * size);
          Pack *const sum = simd::packs(isa, coarse) + brood.batch * parent_size;
          for (std::size_t i = 0; i < parent_size; ++i)
            sum[i] += share[i];
        }
    });
    for (const auto &[child, parent, matrix] : general_children)
      {
        for (std::size_t i = 0; i < size; ++i)
          scratch[i] = fine[child[i]];
        if (matrix != none)
          matrices.multiply(matrix + 1, scratch.data(), &scratch[size]);
        for (std::size_t i = 0; i < parent_size; ++i)
          coarse[parent + i] += scratch[(matrix == none ? 0 : size) + i];
      }
  }

  template <typename Number>
  void
  Transfer<Number>::subtract_from(Number *fine, const Number *coarse)
  {
    const std::size_t size        = power(n_fine, dimension);
    const std::size_t parent_size = power(n_coarse, dimension);
    std::fill(fine + first_guest, fine + end_of_guests, 0);
    simd::run([&](auto isa) {
      using Pack       = simd::Pack<Number, decltype(isa)>;
      Pack *const work = simd::packs(isa, scratch.data());
      for (const Brood &brood : broods)
        {
          const Pack *parents = simd::packs(isa, coarse) + brood.batch * parent_size;
          const auto *values  = reinterpret_cast<const Number *>(
            contract<Pack>(parents, brood.number, true, work, work + size));
          for (std::size_t lane = 0; lane < lanes; ++lane)
            if (brood.starts[lane] != absent)
              {
                Number *const child = fine + brood.starts[lane];
                for (std::size_t i = 0; i < size * lanes; i += lanes)
                  child[i] -= values[i + lane];
              }
        }
    });
    for (const auto &[child, parent, matrix] : general_children)
      {
        if (matrix != none)
          matrices.multiply(matrix, coarse + parent, scratch.data());
        const Number *values = matrix == none ? coarse + parent : scratch.data();
        for (std::size_t i = 0; i < size; ++i)
          fine[child[i]] -= values[i];
      }
    plan.add_back(fine, communicator);
  }

  template class Transfer<float>;
  template class Transfer<double>;
} // namespace lobatto::ldg::internal
