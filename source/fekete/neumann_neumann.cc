#include <lobatto/base/exchange.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>
#include <unordered_map>

#include "neumann_neumann.h"

namespace lobatto::internal::fekete
{
  using batched::packed_index;

  namespace
  {
    Matrix
    dense_schur_complement(const CondensedSystem &system, const std::size_t cell)
    {
      Matrix result(system.space.basis.n_boundary, system.space.basis.n_boundary);
      for (std::size_t j = 0; j < result.columns(); ++j)
        for (std::size_t i = 0; i < result.rows(); ++i)
          result(i, j) = system.schur_complement(cell)[packed_index(i, j) * lanes];
      return result;
    }

    /// A cell's Schur complement without its Dirichlet nodes. If the cell floats, its constants get
    /// an eigenvalue of the usual size; under balancing that value has no effect.
    Matrix
    neumann_matrix(const CondensedSystem &system, const std::size_t cell)
    {
      Matrix            matrix = dense_schur_complement(system, cell);
      const std::size_t n      = matrix.rows();
      double            trace  = 0;
      bool              floats = true;
      for (unsigned int i = 0; i < n; ++i)
        {
          trace += matrix(i, i);
          if (!system.skeleton.is_fixed[system.skeleton.node(cell, i)])
            continue;
          floats = false;
          for (unsigned int j = 0; j < n; ++j)
            matrix(i, j) = matrix(j, i) = i == j ? 1 : 0;
        }
      const double energy = std::accumulate(matrix.data(), matrix.data() + n * n, 0.);
      if (floats && energy < 1e-8 * trace)
        for (double &entry : std::span(matrix.data(), n * n))
          entry += (trace - energy) / static_cast<double>(n * n);
      return matrix;
    }

    /// For each owned cell and ghost, its place when the ranks number their cells in turn.
    std::vector<unsigned int>
    consecutive_numbers(const DistributedTriangles &mesh)
    {
      std::vector<unsigned int> numbers(mesh.cells.size());
      std::iota(numbers.begin(), numbers.end(), parallel::offset(mesh.n_owned, mesh.communicator));
      std::unordered_map<unsigned int, unsigned int> index_of_id;
      for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
        index_of_id[mesh.cells[cell].id] = cell;

      // A question is a cell's id and the rank that asks, and an answer the id and its number.
      using Message = std::array<unsigned int, 2>;
      std::vector<std::vector<Message>> questions(parallel::size(mesh.communicator));
      std::vector<std::vector<Message>> answers(questions.size());
      for (const DistributedTriangles::Cell &ghost : std::span(mesh.cells).subspan(mesh.n_owned))
        questions[ghost.owner].push_back({ghost.id, parallel::rank(mesh.communicator)});
      for (const auto &[id, rank] : parallel::all_to_all(std::move(questions), mesh.communicator))
        answers[rank].push_back({id, numbers[index_of_id.at(id)]});
      for (const auto &[id, number] : parallel::all_to_all(std::move(answers), mesh.communicator))
        numbers[index_of_id.at(id)] = number;
      return numbers;
    }
  } // namespace

  NeumannNeumann::NeumannNeumann(const CondensedSystem &system, const WeakForm &form)
    : skeleton(system.skeleton)
  {
    find_weights(form);
    const Discretisation &space    = system.space;
    const unsigned int    n        = space.basis.n_boundary;
    bool                  definite = true;
    inverses.assign(space.n_owned_batches * batched::packed_size(n) * lanes, 0.);
    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      {
        const Matrix matrix = neumann_matrix(system, cell);
        if (Matrix factor = matrix; !(definite = cholesky(factor)))
          break;
        const Matrix solved  = inverse(matrix);
        double      *entries = &inverses[space.offset(cell, batched::packed_size(n))];
        for (unsigned int i = 0; i < n; ++i)
          for (unsigned int j = 0; j <= i; ++j)
            entries[packed_index(i, j) * lanes] = weight(cell, skeleton.node(cell, i)) *
                                                  solved(i, j) *
                                                  weight(cell, skeleton.node(cell, j));
      }
    if (parallel::any(!definite, space.mesh.communicator))
      throw IndefiniteOperator();
  }

  void
  NeumannNeumann::find_weights(const WeakForm &form)
  {
    const Discretisation      &space   = skeleton.space;
    const std::vector<double> &weights = space.basis.quadrature.weights;
    MappedPoints               points(MappedPoints::Layout::interleaved);
    SampledTerm                diffusion;
    for (std::size_t batch = 0; batch < space.n_batches; ++batch)
      {
        space.map_batch(batch, points);
        form.sample_diffusion(points, diffusion);
        for (std::size_t lane = 0; lane < points.cells.size(); ++lane)
          {
            // The first and the last component make up the trace, also of a scalar.
            double &mean = stiffnesses.emplace_back(0);
            for (std::size_t q = 0; q < weights.size(); ++q)
              for (const unsigned int k : {0U, diffusion.n_components - 1})
                mean += weights[q] * diffusion.at(k, lane, points.index(lane, q));
          }
      }

    inverse_sums.resize(skeleton.vector_size());
    for (std::size_t cell = 0; cell < stiffnesses.size(); ++cell)
      for (unsigned int k = 0; k < space.basis.n_boundary; ++k)
        inverse_sums[skeleton.node(cell, k)] += stiffnesses[cell];
    for (std::size_t node = 0; node < skeleton.spare; ++node)
      inverse_sums[node] = skeleton.is_fixed[node] ? 0 : 1 / inverse_sums[node];
  }

  void
  NeumannNeumann::apply(const std::span<double> in, const std::span<double> out) const
  {
    skeleton.apply_cell_matrices(inverses, in, out);
  }

  Balancing::Balancing(const CondensedSystem &given, const WeakForm &form)
    : system(given)
    , local(given, form)
    , coarse_solver(SparseSolver::create(coarse_matrix(), SparseSolver::Kind::cholesky))
    , coarse_vector(given.space.mesh.n_owned)
    , work(given.skeleton.vector_size())
    , correction(work.size())
  {
  }

  SymmetricMatrix
  Balancing::coarse_matrix() const
  {
    const DistributedTriangles                                 &mesh     = system.space.mesh;
    const Skeleton                                             &skeleton = system.skeleton;
    const unsigned int                                          n = system.space.basis.n_boundary;
    const std::vector<unsigned int>                             rows = consecutive_numbers(mesh);
    std::unordered_map<unsigned int, std::vector<unsigned int>> cells_at;
    for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
      for (unsigned int v = 0; v < 3; ++v)
        cells_at[skeleton.node(cell, v)].push_back(cell);

    SymmetricMatrix result{mesh.communicator, mesh.n_owned, {}};
    for (unsigned int cell = 0; cell < mesh.n_owned; ++cell)
      {
        std::vector<unsigned int> neighbours;
        for (unsigned int v = 0; v < 3; ++v)
          std::ranges::copy_if(
            cells_at[skeleton.node(cell, v)],
            std::back_inserter(neighbours),
            [&](const unsigned int other) { return std::ranges::count(neighbours, other) == 0; });

        // Column l is the coarse function of neighbour l at the nodes of this cell.
        std::unordered_map<unsigned int, unsigned int> place;
        for (unsigned int k = 0; k < n; ++k)
          place[skeleton.node(cell, k)] = k;
        Matrix functions(n, neighbours.size());
        for (std::size_t l = 0; l < neighbours.size(); ++l)
          for (unsigned int k = 0; k < n; ++k)
            if (const auto shared = place.find(skeleton.node(neighbours[l], k));
                shared != place.end())
              functions(shared->second, l) = local.weight(neighbours[l], shared->first);

        // The functions are linearly dependent, and one is zero if all its nodes are fixed. A tiny
        // shift stands in for the pseudo-inverse.
        const Matrix block = multiply(
          functions, multiply(dense_schur_complement(system, cell), functions), Transpose::yes);
        for (std::size_t l = 0; l < neighbours.size(); ++l)
          for (std::size_t m = 0; m <= l; ++m)
            result.entries.push_back(
              {rows[neighbours[l]], rows[neighbours[m]], block(l, m) * (l == m ? 1 + 1e-10 : 1)});
        result.entries.push_back(
          {rows[cell], rows[cell], 1e-12 * system.schur_complement(cell)[0]});
      }
    return result;
  }

  void
  Balancing::solve_coarse(const std::span<double> in, const std::span<double> out) const
  {
    const Skeleton &skeleton        = system.skeleton;
    const auto      for_each_weight = [&](const auto &visit) {
      for (std::size_t cell = 0; cell < coarse_vector.size(); ++cell)
        for (unsigned int k = 0; k < system.space.basis.n_boundary; ++k)
          visit(coarse_vector[cell],
                skeleton.node(cell, k),
                local.weight(cell, skeleton.node(cell, k)));
    };
    skeleton.partition->update_ghosts(in);
    std::ranges::fill(coarse_vector, 0.);
    for_each_weight([in](double &coarse, const unsigned int node, const double weight) {
      coarse += weight * in[node];
    });
    coarse_solver->solve(coarse_vector, coarse_vector);
    std::ranges::fill(out, 0.);
    for_each_weight([out](const double coarse, const unsigned int node, const double weight) {
      out[node] += weight * coarse;
    });
    skeleton.partition->add_ghosts_to_owners(out);
  }

  void
  Balancing::apply(const std::span<double> in, const std::span<double> out) const
  {
    const std::size_t n       = system.skeleton.partition->n_owned();
    const auto        correct = [&](const auto &solve) {
      system.apply(out, work);
      std::ranges::transform(in.first(n), work, work.begin(), std::minus());
      solve();
      std::ranges::transform(out.first(n), correction, out.begin(), std::plus());
    };
    solve_coarse(in, out);
    correct([this] { local.apply(work, correction); });
    correct([this] { solve_coarse(work, correction); });
  }
} // namespace lobatto::internal::fekete
