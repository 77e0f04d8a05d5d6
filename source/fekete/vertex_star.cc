#include <lobatto/base/parallel.h>
#include <lobatto/fekete/points.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "vertex_star.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    constexpr unsigned int none = std::numeric_limits<unsigned int>::max();

    /// A cell at a vertex, with the two faces that meet there, counter-clockwise about it.
    struct Corner
    {
      unsigned int cell   = 0;
      unsigned int vertex = 0;

      /// Each face's node next to the vertex, which identifies the edge.
      std::array<unsigned int, 2> nearest = {};

      /// Each face's place among the star's edges, or `none` if it is fixed.
      std::array<unsigned int, 2> places = {none, none};
    };

    /// Among a cell's boundary nodes, node k from the corner's vertex along one of its two faces.
    unsigned int
    outward_node(const CellBasis   &basis,
                 const unsigned int vertex,
                 const unsigned int side,
                 const unsigned int k)
    {
      return side == 0 ? basis.on_face(vertex, 2 + k)
                       : basis.on_face((vertex + 2) % 3, basis.degree - k);
    }

    /// The corners at each owned vertex.
    class Stars
    {
    public:
      explicit Stars(const Skeleton &given)
        : skeleton(given)
        , starts(given.n_owned_vertices + 1)
      {
        const auto for_each_corner = [this](const auto &visit) {
          for (unsigned int cell = skeleton.space.mesh.cells.size(); cell-- > 0;)
            for (unsigned int v = 0; v < 3; ++v)
              if (const unsigned int vertex = skeleton.node(cell, v);
                  vertex < skeleton.n_owned_vertices)
                visit(vertex, cell, v);
        };
        for_each_corner(
          [this](const unsigned int vertex, unsigned int, unsigned int) { ++starts[vertex]; });
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        corners.resize(starts.back());
        for_each_corner(
          [this](const unsigned int vertex, const unsigned int cell, const unsigned int v) {
            const auto nearest = [&](const unsigned int side) {
              return skeleton.node(cell, outward_node(skeleton.space.basis, v, side, 0));
            };
            corners[--starts[vertex]] = {cell, v, {nearest(0), nearest(1)}};
          });
      }

      std::span<Corner>
      at(const unsigned int vertex)
      {
        return std::span(corners).subspan(starts[vertex], starts[vertex + 1] - starts[vertex]);
      }

      /// Puts the corners in turn and gives their free edges places; returns the number of those.
      unsigned int
      arrange(const unsigned int vertex)
      {
        const std::span<Corner> star    = at(vertex);
        unsigned int            n_edges = 0;
        const auto              place   = [&](const unsigned int node) {
          return skeleton.is_fixed[node] ? none : n_edges++;
        };
        const auto with_side =
          [&](const std::size_t from, const unsigned int side, const unsigned int node) {
            return std::ranges::find(star.subspan(from), node, [side](const Corner &corner) {
              return corner.nearest[side];
            });
          };
        for (std::size_t i = 0; i < star.size(); ++i)
          {
            const auto successor = i > 0 ? with_side(i, 0, star[i - 1].nearest[1]) : star.end();
            if (successor != star.end())
              {
                std::swap(star[i], *successor);
                star[i].places[0] = star[i - 1].places[1];
              }
            else
              {
                // A fan begins at the boundary, if it has one.
                const auto first = std::ranges::find_if(star.subspan(i), [&](const Corner &corner) {
                  return with_side(i, 1, corner.nearest[0]) == star.end();
                });
                if (first != star.end())
                  std::swap(star[i], *first);
                star[i].places[0] = place(star[i].nearest[0]);
              }
            star[i].places[1] = star[i].nearest[1] == star[0].nearest[0]
                                  ? star[0].places[0]
                                  : place(star[i].nearest[1]);
          }
        return n_edges;
      }

    private:
      const Skeleton           &skeleton;
      std::vector<unsigned int> starts;
      std::vector<Corner>       corners;
    };

    batched::Profile
    star_profile(const unsigned int n_edges, const unsigned int per_edge, const bool with_vertex)
    {
      std::vector<unsigned int> first;
      for (unsigned int edge = 0; edge < n_edges; ++edge)
        first.insert(
          first.end(), per_edge, edge == 0 || edge + 1 == n_edges ? 0 : (edge - 1) * per_edge);
      if (with_vertex)
        first.push_back(0);
      const auto size = static_cast<unsigned int>(first.size());
      return {std::move(first), size};
    }

    /// Adds the matrix of a star to one lane, and notes its nodes there.
    void
    assemble_star(const CondensedSystem        &system,
                  const std::span<const Corner> star,
                  const batched::Profile       &profile,
                  double                       *matrix,
                  unsigned int                 *nodes)
    {
      const CellBasis   &basis    = system.space.basis;
      const unsigned int per_edge = basis.degree - 1;

      // The rows that a corner has in the star, in increasing order, and the same in its cell.
      std::array<std::pair<unsigned int, unsigned int>, 2 * max_fekete_degree> rows;
      for (const Corner &corner : star)
        {
          std::size_t        count = 0;
          const unsigned int lower = corner.places[0] < corner.places[1] ? 0 : 1;
          for (const unsigned int side : {lower, 1 - lower})
            for (unsigned int k = 0; k < per_edge && corner.places[side] != none; ++k)
              rows[count++] = {corner.places[side] * per_edge + k,
                               outward_node(basis, corner.vertex, side, k)};
          if (!system.skeleton.is_fixed[system.skeleton.node(corner.cell, corner.vertex)])
            rows[count++] = {profile.size() - 1, corner.vertex};

          const double *schur = system.schur_complement(corner.cell);
          for (std::size_t i = 0; i < count; ++i)
            {
              const auto [row, local] = rows[i];
              nodes[row * lanes]      = system.skeleton.node(corner.cell, local);
              double *entries         = matrix + profile.index(row, 0) * lanes;
              for (std::size_t j = 0; j <= i; ++j)
                entries[rows[j].first * lanes] +=
                  schur[batched::packed_index(local, rows[j].second) * lanes];
            }
        }
    }

    /// False if a star is not positive definite.
    bool
    factorise_stars(const CondensedSystem            &system,
                    Stars                            &stars,
                    const std::vector<unsigned int>  &vertices,
                    VertexStarPreconditioner::Family &family)
    {
      const batched::Profile &profile = family.profile;
      batched::Array          matrix(profile.n_entries() * lanes);
      family.n_batches = (vertices.size() + lanes - 1) / lanes;
      family.nodes.assign(family.n_batches * profile.size() * lanes, system.skeleton.spare);
      family.factors.resize(family.n_batches * matrix.size());
      for (std::size_t batch = 0; batch < family.n_batches; ++batch)
        {
          std::ranges::fill(matrix, 0.);
          for (std::size_t lane = 0; lane < lanes; ++lane)
            if (batch * lanes + lane < vertices.size())
              assemble_star(system,
                            stars.at(vertices[batch * lanes + lane]),
                            profile,
                            &matrix[lane],
                            &family.nodes[batch * profile.size() * lanes + lane]);
            else
              for (std::size_t row = 0; row < profile.size(); ++row)
                matrix[profile.index(row, row) * lanes + lane] = 1;
          if (!profile.factorise(matrix.data()))
            return false;
          // Single precision halves the traffic, and any factor gives a definite preconditioner.
          simd::run(
            [from = matrix.data(), to = &family.factors[batch * matrix.size()], n = matrix.size()] {
#pragma omp simd
              for (std::size_t i = 0; i < n; ++i)
                to[i] = static_cast<float>(from[i]);
            });
        }
      return true;
    }
  } // namespace

  VertexStarPreconditioner::VertexStarPreconditioner(const CondensedSystem &system,
                                                     NullSpace              null_space)
    : skeleton(system.skeleton)
    , coarse_edges(skeleton.edges)
    , coarse_vector(skeleton.n_owned_vertices + 1)
  {
    // At degree 1 the coarse problem is the whole one.
    bool definite = true;
    if (const unsigned int per_edge = system.space.basis.degree - 1; per_edge > 0)
      {
        Stars                                                              stars(skeleton);
        std::map<std::pair<unsigned int, bool>, std::vector<unsigned int>> kinds;
        for (unsigned int vertex = 0; vertex < skeleton.n_owned_vertices; ++vertex)
          kinds[{stars.arrange(vertex), !skeleton.is_fixed[vertex]}].push_back(vertex);
        kinds.erase({0, false});
        for (const auto &[kind, vertices] : kinds)
          {
            families.push_back({star_profile(kind.first, per_edge, kind.second)});
            definite = definite && factorise_stars(system, stars, vertices, families.back());
          }
      }
    if (parallel::any(!definite, null_space.communicator))
      throw IndefiniteOperator();

    for (Skeleton::Edge &edge : coarse_edges)
      for (unsigned int &end : edge.ends)
        if (end >= skeleton.n_owned_vertices || skeleton.is_fixed[end])
          end = skeleton.n_owned_vertices;
    SymmetricMatrix coarse = system.coarse_matrix();
    null_space.pieces.resize(std::min(null_space.pieces.size(), coarse.n_owned));
    null_space.pin(coarse);
    coarse_solver = SparseSolver::create(std::move(coarse));
  }

  void
  VertexStarPreconditioner::apply(const std::span<double> in, const std::span<double> out) const
  {
    skeleton.partition->update_ghosts(in);
    solve_coarse(in, out);
    for (const Family &family : families)
      family.profile.add_solutions(
        family.n_batches, family.factors.data(), family.nodes.data(), in.data(), out.data());
    skeleton.partition->add_ghosts_to_owners(out);
  }

  // Each rank restricts to and prolongs from its own vertices, on ghost edges too, so that this
  // shares the exchanges of the stars.
  void
  VertexStarPreconditioner::solve_coarse(const std::span<const double> in,
                                         const std::span<double>       out) const
  {
    const std::size_t n_vertices = skeleton.n_owned_vertices;
    const std::size_t per_edge   = skeleton.space.basis.degree - 1;
    const double     *along      = skeleton.space.basis.face_nodes.data() + 2;

    std::copy_n(in.begin(), n_vertices, coarse_vector.begin());
    for (const auto &[ends, first_node] : coarse_edges)
      {
        double sum    = 0;
        double moment = 0;
        for (std::size_t k = 0; k < per_edge; ++k)
          {
            sum += in[first_node + k];
            moment += along[k] * in[first_node + k];
          }
        coarse_vector[ends[0]] += sum - moment;
        coarse_vector[ends[1]] += moment;
      }
    coarse_solver->solve(coarse_vector, coarse_vector);
    coarse_vector.back() = 0;

    std::ranges::fill(out.subspan(skeleton.partition->n_owned()), 0.);
    std::copy_n(coarse_vector.begin(), n_vertices, out.begin());
    for (const auto &[ends, first_node] : coarse_edges)
      {
        const double start = coarse_vector[ends[0]];
        const double rise  = coarse_vector[ends[1]] - start;
        for (std::size_t k = 0; k < per_edge; ++k)
          out[first_node + k] = start + along[k] * rise;
      }
    skeleton.clear_fixed(out);
  }
} // namespace lobatto::internal::fekete
