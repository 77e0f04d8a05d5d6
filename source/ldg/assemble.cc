#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>

#include <algorithm>
#include <utility>

#include "assemble.h"
#include "cell_geometry.h"
#include "transfer.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// An element's local unknowns in terms of its own and of those of its donors.
    struct Stencil
    {
      Stencil(const LevelMesh                     &mesh,
              const std::uint32_t                  element,
              const std::span<const std::uint32_t> links)
        : elements{element}
      {
        const std::size_t size    = mesh.cell_size();
        const bool        general = mesh.elements[element].general;
        std::size_t       n_local = size + (general ? 0 : mesh.dimension() * mesh.face_size());
        for (const std::uint32_t l : links)
          {
            n_local += general ? port_size(mesh, mesh.links[l]) : 0;
            if (std::ranges::count(elements, mesh.links[l].donor) == 0)
              elements.push_back(mesh.links[l].donor);
          }
        expansion = Matrix(n_local, elements.size() * size);
        add_block(expansion, 0, 0, Matrix::identity(size));
        std::size_t next = size;
        for (const std::uint32_t l : links)
          {
            const Link  &link  = mesh.links[l];
            const Matrix trace = port_trace(mesh, link);
            add_block(expansion,
                      general ? std::exchange(next, next + trace.rows())
                              : size + link.receiver_direction * trace.rows(),
                      (std::ranges::find(elements, link.donor) - elements.begin()) * size,
                      trace);
          }
      }

      std::vector<std::uint32_t> elements;
      Matrix                     expansion;
    };

    /// Global indices in the frames of the forest.
    class Numbering
    {
    public:
      explicit Numbering(const LevelMesh &its_mesh)
        : mesh(its_mesh)
        , numbers(global_numbers(mesh))
        , size(static_cast<std::uint64_t>(mesh.n_global_elements()) * mesh.cell_size())
      {
        for (unsigned int reflections = 0; reflections < 8; ++reflections)
          orders[reflections] = reflected_order(mesh.n, mesh.dimension(), reflections);
      }

      unsigned int
      reflections(const Element &element) const
      {
        return mesh.background->reflections[element.id.octant.tree];
      }

      std::uint64_t
      operator()(const std::uint64_t number, const Element &element, const std::size_t i) const
      {
        return number * mesh.cell_size() + orders[reflections(element)][i];
      }

      const LevelMesh                         &mesh;
      std::vector<std::uint64_t>               numbers;
      std::uint64_t                            size;
      std::array<std::vector<unsigned int>, 8> orders;
    };

    Matrix
    to_dense(const std::vector<Triplet> &triplets,
             const std::size_t           rows,
             const std::size_t           columns)
    {
      Matrix matrix(rows, columns);
      for (const auto &[row, column, value] : triplets)
        matrix(row, column) += value;
      return matrix;
    }

    /// Gradient, mass, penalty and reaction.
    std::array<Matrix, 4>
    dense_operators(const LevelMesh                     &mesh,
                    const Element                       &element,
                    const std::span<const std::uint32_t> links,
                    const std::size_t                    n_local)
    {
      if (element.general)
        {
          const GeneralOperators local(mesh, element, links);
          return {local.gradient, local.mass(), local.penalty, local.reaction};
        }
      const LocalOperators local = tensor_operators(mesh, element);
      const std::size_t    size  = mesh.cell_size();
      const std::size_t    rows  = mesh.dimension() * size;
      return {to_dense(local.gradient, rows, n_local),
              to_dense(local.mass, rows, rows),
              to_dense(local.penalty, n_local, n_local),
              to_dense(local.reaction, size, size)};
    }

    /// A global index, and the sign that a reflection gives its value.
    using Index = std::pair<std::uint64_t, double>;

    template <typename Row, typename Column>
    void
    scatter(const Matrix &local, const Row &row, const Column &column, SparseMatrix &global)
    {
      for (std::size_t j = 0; j < local.columns(); ++j)
        for (std::size_t i = 0; i < local.rows(); ++i)
          if (local(i, j) != 0)
            global.entries.push_back(
              {row(i).first, column(j).first, row(i).second * column(j).second * local(i, j)});
    }

    /// Whether each owned element is the one that holds its floating piece. Collective.
    std::vector<bool>
    find_holders(const LevelMesh &mesh, const std::vector<std::uint64_t> &numbers)
    {
      const FloatingElements floating = find_floating_elements(mesh);
      std::vector<double>    last(floating.n_pieces, -1);
      for (std::size_t e = 0; e < mesh.n_owned; ++e)
        if (floating.pieces[e] != none)
          last[floating.pieces[e]] = static_cast<double>(numbers[e]);
      parallel::max(last, mesh.communicator());
      std::vector<bool> holds(mesh.n_owned);
      for (std::size_t e = 0; e < mesh.n_owned; ++e)
        holds[e] =
          floating.pieces[e] != none && last[floating.pieces[e]] == static_cast<double>(numbers[e]);
      return holds;
    }

    void
    add_springs(const Element &element, const std::size_t size, const bool holds, Matrix &energy)
    {
      double stiffest = 0;
      for (std::size_t i = 0; i < size; ++i)
        stiffest = std::max(stiffest, energy(i, i));
      if (stiffest == 0)
        stiffest = element.strongest;
      if (holds)
        energy(0, 0) += stiffest;
      for (std::size_t i = 0; i < size && element.general; ++i)
        if (std::ranges::count(element.data->basis.column(i), 0.) ==
            std::ssize(element.data->basis.column(i)))
          energy(i, i) = stiffest;
    }
  } // namespace

  SymmetricMatrix
  assemble_definite(const LevelAssembly &assembly)
  {
    const LevelMesh  &mesh = assembly.mesh;
    const std::size_t size = mesh.cell_size();
    if (mesh.n_global_elements() * static_cast<double>(size) > std::numeric_limits<int>::max())
      throw InputError("Mesh", "the coarsest level has over 2^31 unknowns; refine a coarser mesh");
    const std::vector<std::uint64_t> numbers = global_numbers(mesh);
    const std::vector<bool>          holds   = find_holders(mesh, numbers);

    SymmetricMatrix matrix{.communicator = mesh.communicator(), .n_owned = mesh.n_owned * size};
    for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
      {
        const Element &element = mesh.elements[e];
        const Stencil  stencil(mesh, e, assembly.received[e]);
        Matrix         energy = congruence(
          element.general
            ? assembly.energies[assembly.layout->places[e] - assembly.layout->slots.size()]
            : tensor_energy(mesh, element),
          stencil.expansion);
        add_springs(element, size, holds[e], energy);
        const auto index = [&](const std::size_t i) {
          return static_cast<std::uint32_t>(numbers[stencil.elements[i / size]] * size + i % size);
        };
        for (std::size_t j = 0; j < energy.columns(); ++j)
          for (std::size_t i = j; i < energy.rows(); ++i)
            if (energy(i, j) != 0)
              matrix.entries.push_back({index(i), index(j), energy(i, j)});
      }
    return matrix;
  }

  LevelOperators
  assemble_operators(const LevelMesh &mesh)
  {
    const Numbering   numbering(mesh);
    const Incidence   received(mesh, &Link::receiver);
    const std::size_t size   = mesh.cell_size();
    const std::size_t d      = mesh.dimension();
    const auto        n      = numbering.size;
    LevelOperators    result = {mesh.n - 1, {d * n, n}, {d * n, d * n}, {n, n}, {n, n}};
    for (std::uint32_t e = 0; e < mesh.n_owned; ++e)
      {
        const Element &element = mesh.elements[e];
        const Stencil  stencil(mesh, e, received[e]);
        const auto     unknown = [&](const std::size_t i) {
          const std::uint32_t owner = stencil.elements[i / size];
          return Index(numbering(numbering.numbers[owner], mesh.elements[owner], i % size), 1);
        };
        const auto derivative = [&](const std::size_t i) {
          return Index(numbering(numbering.numbers[e] * d + i / size, element, i % size),
                       (numbering.reflections(element) >> i / size & 1U) != 0 ? -1 : 1);
        };
        const auto [gradient, mass, penalty, reaction] =
          dense_operators(mesh, element, received[e], stencil.expansion.rows());
        scatter(multiply(gradient, stencil.expansion), derivative, unknown, result.gradient);
        scatter(mass, derivative, derivative, result.mass);
        scatter(congruence(penalty, stencil.expansion), unknown, unknown, result.penalty);
        scatter(reaction, unknown, unknown, result.reaction);
      }
    return result;
  }

  SparseMatrix
  assemble_interpolation(const LevelMesh &fine, const Agglomeration &coarse)
  {
    Numbering        rows(fine);
    const Numbering  columns(coarse.mesh);
    const ParentMap &parent_map = coarse.parent_map;
    Buffers          buffers;
    for (const auto &[rank, children] : parent_map.sent)
      for (const std::uint32_t child : children)
        buffers[rank].put(rows.numbers[child]);
    rows.numbers.resize(parent_map.parents.size());
    for (auto &[rank, buffer] : deliver(std::move(buffers), fine.communicator()))
      for (const std::uint32_t remote_child : parent_map.received.at(rank))
        buffer.get(rows.numbers[remote_child]);

    SparseMatrix result{rows.size, columns.size};
    for (std::size_t c = 0; c < parent_map.parents.size(); ++c)
      if (const std::uint32_t p = parent_map.parents[c]; p != none)
        {
          const Element &child  = parent_map.child(fine, c);
          const Element &parent = coarse.mesh.elements[p];
          scatter(
            interpolation_matrix(fine, child, coarse.mesh, parent),
            [&](const std::size_t i) { return Index(rows(rows.numbers[c], child, i), 1); },
            [&](const std::size_t j) { return Index(columns(columns.numbers[p], parent, j), 1); },
            result);
        }
    return result;
  }
} // namespace lobatto::ldg::internal
