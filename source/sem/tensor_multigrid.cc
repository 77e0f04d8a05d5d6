#include <lobatto/base/parallel.h>

#include <numeric>

#include "grid_level.h"
#include "tensor_multigrid.h"

namespace lobatto::internal::sem
{
  namespace
  {
    /// Coarsening ends at so few nodes, or when all levels together have so many times the first's.
    constexpr double coarsest_size   = 300;
    constexpr double most_complexity = 8;

    double
    count_nodes(const GridOperator &grid)
    {
      return parallel::sum(static_cast<double>(grid.n_owned_planes() * grid.stride(2)),
                           grid.communicator);
    }

    double
    largest_magnitude(const std::span<const double> values, MPI_Comm communicator)
    {
      double largest = 0;
      simd::run([&largest, values] {
        double local = 0;
#pragma omp simd reduction(max : local)
        for (std::size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
          local = std::abs(values[i]) > local ? std::abs(values[i]) : local;
        largest = local;
      });
      return parallel::max(largest, communicator);
    }

    /// Rounding a smooth correction adds a rough error, whose relative energy is the square of the
    /// precision times the condition number. This estimates the latter.
    double
    estimate_condition(const GridOperator &grid)
    {
      double stiffest = 0;
      double softest  = std::numeric_limits<double>::max();
      double length   = 0;
      double finest   = softest;
      double volume   = 1;
      for (unsigned int axis = 0; axis < 3; ++axis)
        {
          const std::vector<double> &x      = grid.lines[axis];
          const double               extent = parallel::max(x.back(), grid.communicator) -
                                parallel::min(x.front(), grid.communicator);
          length = std::max(length, extent);
          volume *= x.size() > 1 ? extent : 1;
          for (std::size_t i = 1; i < x.size(); ++i)
            finest = std::min(finest, x[i] - x[i - 1]);
        }
      // An edge's weight is about the diffusion times the area across it, over its length.
      const auto width = [&](const unsigned int axis, const std::size_t i) {
        const std::vector<double> &x = grid.lines[axis];
        return x.size() == 1 ? 1 : (x[std::min(i + 1, x.size() - 1)] - x[i > 0 ? i - 1 : 0]) / 2;
      };
      const std::vector<double> &x = grid.lines[0];
      for (std::size_t row = 0, ny = grid.lines[1].size(); row < ny * grid.lines[2].size(); ++row)
        {
          const double inverse_area = 1 / (width(1, row % ny) * width(2, row / ny));
          for (std::size_t i = 0; i + 1 < x.size(); ++i)
            {
              const double diffusion =
                grid.edges[0][row * x.size() + i] * (x[i + 1] - x[i]) * inverse_area;
              stiffest = std::max(stiffest, diffusion);
              softest  = std::min(softest, diffusion);
            }
        }

      // Without a fixed side, only the masses hold the constants.
      double       lowest = parallel::min(softest, grid.communicator) / (length * length);
      const double mass =
        parallel::sum(std::reduce(grid.masses.begin(), grid.masses.end()), grid.communicator);
      if (!parallel::any(grid.fixed_sides != decltype(grid.fixed_sides){}, grid.communicator) &&
          mass > 0)
        lowest = std::min(lowest, mass / volume);
      return parallel::max(stiffest, grid.communicator) /
             (lowest * std::pow(parallel::min(finest, grid.communicator), 2));
    }

    template <typename Number>
    class TensorMultigrid : public SparseSolver
    {
    public:
      explicit TensorMultigrid(GridOperator grid)
        : communicator(grid.communicator)
        , n_owned(grid.n_owned_planes() * grid.stride(2))
        , scale(1 / std::max(largest_magnitude(grid.edges[0], communicator),
                             largest_magnitude(grid.masses, communicator)))
      {
        double size   = count_nodes(grid);
        double budget = most_complexity * size;
        levels.emplace_back(grid, scale);
        while (size > coarsest_size && (budget -= size) > 0)
          {
            std::optional<Transfers> coarsening = grid.choose_coarsening();
            if (!coarsening)
              break;
            grid.coarsen(*coarsening);
            size = count_nodes(grid);
            levels.emplace_back(grid, scale);
            transfers.push_back(std::move(*coarsening));
          }
        // Many jumps of the diffusion can leave a large grid.
        const bool is_small = size < (grid.edges[1].empty() ? 5e4 : 5e3);
        coarsest            = SparseSolver::create(grid.matrix(),
                                        is_small ? Kind::cholesky : Kind::classical_multigrid);
      }

      void
      solve(const std::span<const double> rhs, const std::span<double> solution) const override
      {
        // The residual is scaled into the range of single precision.
        const double size = std::max(largest_magnitude(rhs.first(n_owned), communicator), 1e-300);
        levels[0].load(rhs.data(), 1 / size);
        cycle(0);
        levels[0].store(solution.data(), size * scale);
      }

    private:
      void
      cycle(const std::size_t index) const
      {
        GridLevel<Number> &level = levels[index];
        if (index == transfers.size())
          return level.solve_with(*coarsest, scale);
        const unsigned int sweeps = index < 2 ? 1 : 2;
        level.smooth_forward(sweeps);
        level.restrict_residual(transfers[index], levels[index + 1]);
        cycle(index + 1);
        level.add_correction(transfers[index], levels[index + 1]);
        level.smooth_backward(sweeps);
      }

      MPI_Comm    communicator;
      std::size_t n_owned;

      /// The operator is multiplied by this on every level.
      double scale;

      mutable std::vector<GridLevel<Number>> levels;
      std::vector<Transfers>                 transfers;
      std::unique_ptr<SparseSolver>          coarsest;
    };
  } // namespace

  std::unique_ptr<SparseSolver>
  make_tensor_multigrid(GridOperator grid)
  {
    if (estimate_condition(grid) < 1e12)
      return std::make_unique<TensorMultigrid<float>>(std::move(grid));
    return std::make_unique<TensorMultigrid<double>>(std::move(grid));
  }
} // namespace lobatto::internal::sem
