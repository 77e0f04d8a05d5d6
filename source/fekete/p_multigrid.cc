#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>
#include <numbers>

#include "p_multigrid.h"

namespace lobatto::internal::fekete
{
  namespace
  {
    using Options = FeketeOptions::Multigrid;

    /// A node file need not hold the coarse degrees.
    std::vector<Point>
    coarse_nodes(const std::filesystem::path &file, const unsigned int degree)
    {
      try
        {
          return file.empty() ? fekete_points(degree) : read_node_file(file, degree);
        }
      catch (const InputError &)
        {
          return fekete_points(degree);
        }
    }

    /// Evaluates the fine polynomial at the coarse nodes, with its orthogonal modes damped.
    Matrix
    filtering_restriction(const Options::Restriction kind,
                          const NodalSystem         &fine,
                          const NodalSystem         &coarse)
    {
      const unsigned int degree = fine.space.basis.degree;
      Matrix             modes  = triangle_basis_values(degree, coarse.nodes);
      for (unsigned int total = 0; total <= degree; ++total)
        {
          double factor = 1;
          if (kind == Options::Restriction::projection)
            factor = total <= coarse.space.basis.degree ? 1 : 0;
          if (kind == Options::Restriction::filter)
            factor = (1 + std::cos(std::numbers::pi * total / degree)) / 2;
          for (unsigned int j = total * (total + 1) / 2; j < triangle_basis_size(total); ++j)
            for (double &value : modes.column(j))
              value *= factor;
        }
      return multiply(modes, TriangleLagrangeBasis(degree, fine.nodes).coefficients());
    }
  } // namespace

  std::vector<unsigned int>
  level_degrees(const Options &options, const unsigned int degree)
  {
    std::vector<unsigned int> degrees =
      options.coarse_degrees.value_or(std::vector<unsigned int>());
    for (unsigned int half = degree / 2; !options.coarse_degrees && half > 0; half /= 2)
      degrees.push_back(half);
    degrees.push_back(degree);
    std::ranges::sort(degrees, std::greater());
    if (degrees.front() != degree || degrees.back() == 0 ||
        std::ranges::adjacent_find(degrees) != degrees.end())
      throw InputError("Fekete/Coarse degrees",
                       "they must differ from each other and lie below the degree, " +
                         std::to_string(degree));
    return degrees;
  }

  struct PMultigrid::Level
  {
    explicit Level(const NodalSystem &given)
      : system(given)
      , smoother(given)
      , shares(given.vector_size)
      , solution(given.vector_size)
      , rhs(given.vector_size)
      , residual(given.vector_size)
    {
      system.sum_over_cells(
        [](std::size_t, const std::span<double> local) { std::ranges::fill(local, 1.); }, shares);
      for (double &share : shares)
        share = share > 0 ? 1 / share : 0;
    }

    void
    share_out(const std::span<double> vector) const
    {
      std::ranges::transform(
        vector.first(system.n_owned), shares, vector.begin(), std::multiplies());
    }

    /// Sums the products of one matrix with the values of another level's cells.
    void
    transfer(const Matrix           &matrix,
             const Level            &from,
             const std::span<double> in,
             const std::span<double> out) const
    {
      std::vector<double> values(matrix.columns());
      from.system.skeleton.partition->update_ghosts(from.system.on_skeleton(in));
      system.sum_over_cells(
        [&](const std::size_t cell, const std::span<double> local) {
          from.system.gather(cell, in, values);
          multiply(matrix, values, local);
        },
        out);
    }

    /// What `system` stands on, unless this is the finest level.
    std::unique_ptr<Discretisation> own_space;
    std::unique_ptr<Skeleton>       own_skeleton;
    std::unique_ptr<NodalSystem>    own_system;

    const NodalSystem &system;
    GaussSeidel        smoother;

    /// Between the cells of this level and those of the one above.
    Matrix prolongation;
    Matrix restriction;

    /// One over the number of cells at each node.
    std::vector<double> shares;

    std::vector<double> solution;
    std::vector<double> rhs;
    std::vector<double> residual;
  };

  PMultigrid::PMultigrid(const NodalSystem  &finest,
                         const Floating     &floating,
                         const AssemblyData &assembly)
    : options(assembly.options.multigrid)
  {
    levels.push_back(std::make_unique<Level>(finest));
    const std::vector<unsigned int> degrees = level_degrees(options, finest.space.basis.degree);
    for (const unsigned int degree : std::span(degrees).subspan(1))
      add_level(degree, assembly);
    if (options.coarse_degrees && options.coarse_degrees->empty())
      return;

    const NodalSystem &last   = levels.back()->system;
    SymmetricMatrix    matrix = last.matrix();
    coarsest_null_space       = floating.null_space(last.skeleton, last.space.basis.n_interior);
    coarsest_null_space.pin(matrix);
    coarsest = SparseSolver::create(std::move(matrix),
                                    degrees.back() == 1 ? SparseSolver::Kind::automatic
                                                        : SparseSolver::Kind::cholesky);
  }

  PMultigrid::~PMultigrid() = default;

  void
  PMultigrid::add_level(const unsigned int degree, const AssemblyData &assembly)
  {
    const NodalSystem &fine     = levels.back()->system;
    auto               space    = std::make_unique<Discretisation>(fine.space.triangles, degree);
    auto               skeleton = std::make_unique<Skeleton>(*space, assembly.entities);
    skeleton->fix_dirichlet_nodes(assembly.cell_matrices.form);
    auto system =
      std::make_unique<NodalSystem>(*skeleton, coarse_nodes(assembly.options.node_file, degree));

    const Matrix prolongation = TriangleLagrangeBasis(degree, system->nodes).values(fine.nodes);
    if (options.coarse_matrices == Options::CoarseMatrices::direct)
      {
        CellMatrices cell_matrices(*space, assembly.cell_matrices.form);
        system->assemble(cell_matrices);
      }
    else
      for (const Matrix &matrix : fine.matrices)
        system->matrices.push_back(
          multiply(prolongation, multiply(matrix, prolongation), Transpose::yes));

    Level &level       = *levels.emplace_back(std::make_unique<Level>(*system));
    level.prolongation = prolongation;
    level.restriction  = options.restriction == Options::Restriction::transposition
                           ? prolongation.transposed()
                           : filtering_restriction(options.restriction, fine, *system);
    level.own_space    = std::move(space);
    level.own_skeleton = std::move(skeleton);
    level.own_system   = std::move(system);
  }

  void
  PMultigrid::forget_corrections() const
  {
    for (const std::unique_ptr<Level> &level : levels)
      std::ranges::fill(level->solution, 0.);
  }

  void
  PMultigrid::apply(const std::span<double> in, const std::span<double> out) const
  {
    std::ranges::fill(out, 0.);
    cycle(0, out, in);
  }

  void
  PMultigrid::cycle(const std::size_t             index,
                    const std::span<double>       x,
                    const std::span<const double> rhs) const
  {
    if (index + 1 == levels.size() && coarsest)
      {
        std::ranges::copy(rhs, x.begin());
        coarsest_null_space.project(x);
        coarsest->solve(x, x);
        coarsest_null_space.project(x);
        return;
      }
    const auto smooth = [&](const GaussSeidel::Direction direction) {
      for (unsigned int step = 0; step < options.smoothing_steps; ++step)
        levels[index]->smoother.sweep(x, rhs, direction);
    };
    smooth(GaussSeidel::Direction::forward);
    correct(index, x, rhs);
    smooth(options.iteration == Options::Iteration::cg ? GaussSeidel::Direction::backward
                                                       : GaussSeidel::Direction::forward);
  }

  void
  PMultigrid::compute_residual(const std::size_t             index,
                               const std::span<double>       x,
                               const std::span<const double> rhs) const
  {
    Level &level = *levels[index];
    level.system.apply(x, level.residual);
    std::ranges::transform(
      rhs.first(level.system.n_owned), level.residual, level.residual.begin(), std::minus());
  }

  void
  PMultigrid::correct(const std::size_t             index,
                      const std::span<double>       x,
                      const std::span<const double> rhs) const
  {
    if (index + 1 == levels.size())
      return;
    Level &fine   = *levels[index];
    Level &coarse = *levels[index + 1];
    compute_residual(index, x, rhs);

    // The transpose splits a residual among the cells; the others average what the cells find.
    const bool transposed = options.restriction == Options::Restriction::transposition;
    if (transposed)
      fine.share_out(fine.residual);
    coarse.transfer(coarse.restriction, fine, fine.residual, coarse.rhs);
    if (!transposed)
      coarse.share_out(coarse.rhs);

    if (!options.keep_corrections)
      std::ranges::fill(coarse.solution, 0.);
    cycle(index + 1, coarse.solution, coarse.rhs);
    fine.transfer(coarse.prolongation, coarse, coarse.solution, fine.residual);
    fine.share_out(fine.residual);
    std::ranges::transform(x.first(fine.system.n_owned), fine.residual, x.begin(), std::plus());
  }

  Convergence
  PMultigrid::count_sweeps(const std::span<double>       x,
                           const std::span<const double> rhs,
                           const Settings               &settings) const
  {
    const Level &finest  = *levels.front();
    const auto   measure = [&] {
      compute_residual(0, x, rhs);
      double largest = 0;
      for (const double entry : std::span(finest.residual).first(finest.system.n_owned))
        largest = std::isfinite(entry) ? std::max(largest, std::abs(entry))
                                         : std::numeric_limits<double>::max();
      return parallel::max(largest, finest.system.space.mesh.communicator);
    };

    const double first = measure();
    Convergence  result{first <= settings.tolerance, 0, {1.}};
    for (bool before = true; !result.converged && result.iterations < settings.max_iterations &&
                             result.residuals.back() < 1e6;
         before = !before)
      {
        if (!before)
          correct(0, x, rhs);
        for (unsigned int step = 0; step < options.smoothing_steps; ++step, ++result.iterations)
          {
            finest.smoother.sweep(x, rhs, GaussSeidel::Direction::forward);
            result.residuals.push_back(measure() / first);
          }
        result.converged = first * result.residuals.back() <= settings.tolerance;
        report_progress(
          "solving",
          std::clamp(
            std::log(result.residuals.back()) / std::log(settings.tolerance / first), 0., 1.));
      }
    return result;
  }
} // namespace lobatto::internal::fekete
