#include <lobatto/base/parallel.h>
#include <lobatto/base/progress.h>
#include <lobatto/numerics/dense.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/solvers/conjugate_gradients.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    using Vector = simd::Vector<double>;

    double
    dot(const LinearSystem &system, const double *a, const double *b)
    {
      double sum = 0;
      simd::run([&sum, a, b, n = system.n_owned] {
        double local = 0;
#pragma omp simd reduction(+ : local)
        for (std::size_t i = 0; i < n; ++i)
          local += a[i] * b[i];
        sum = local;
      });
      return parallel::sum(sum, system.communicator);
    }

    /// y += a x; returns the square of the norm of y.
    double
    add_and_square(const LinearSystem &system, double *y, const double a, const double *x)
    {
      double sum = 0;
      simd::run([&sum, y, a, x, n = system.n_owned] {
        double local = 0;
#pragma omp simd reduction(+ : local)
        for (std::size_t i = 0; i < n; ++i)
          {
            y[i] += a * x[i];
            local += y[i] * y[i];
          }
        sum = local;
      });
      return parallel::sum(sum, system.communicator);
    }

    /// x += step p, then p = z + beta p: one pass over p for both.
    void
    advance(const std::size_t n,
            double           *x,
            const double      step,
            double           *p,
            const double      beta,
            const double     *z)
    {
      simd::run([=] {
#pragma omp simd
        for (std::size_t i = 0; i < n; ++i)
          {
            x[i] += step * p[i];
            p[i] = z[i] + beta * p[i];
          }
      });
    }

    /// Projects a vector of a singular system, and returns the square of its norm.
    double
    project_and_square(const LinearSystem &system, const std::span<double> vector)
    {
      if (system.project)
        system.project(vector.first(system.n_owned));
      return dot(system, vector.data(), vector.data());
    }

    void
    compute_residual(const LinearSystem           &system,
                     const std::span<double>       x,
                     const std::span<const double> rhs,
                     Vector                       &residual)
    {
      const bool nonzero =
        std::ranges::any_of(x.first(system.n_owned), [](const double v) { return v != 0; });
      if (parallel::any(nonzero, system.communicator))
        {
          system.apply(x, residual);
          for (std::size_t i = 0; i < system.n_owned; ++i)
            residual[i] = rhs[i] - residual[i];
        }
      else
        std::ranges::copy(rhs.first(system.n_owned), residual.begin());
    }

    /// Solves the system again scaled by a power of two, if the squares of its data would underflow
    /// or overflow.
    std::optional<Convergence>
    iterate_rescaled(decltype(conjugate_gradients) *iterate,
                     const LinearSystem            &system,
                     const std::span<double>        x,
                     const std::span<const double>  rhs,
                     const Settings                &settings)
    {
      if (const double square = dot(system, rhs.data(), rhs.data());
          square > 1e-150 && square < 1e150)
        return {};
      double largest = 0;
      for (const double entry : rhs.first(system.n_owned))
        largest = std::max(largest, std::abs(entry));
      largest = parallel::max(largest, system.communicator);
      if (!std::isnormal(largest) || std::ilogb(largest) == 0)
        return {};

      const auto scale = [&system](const std::span<double> vector, const int exponent) {
        for (double &entry : vector.first(system.n_owned))
          entry = std::ldexp(entry, exponent);
      };
      Vector scaled(rhs.begin(), rhs.end());
      scale(scaled, -std::ilogb(largest));
      scale(x, -std::ilogb(largest));
      Convergence convergence = iterate(system, x, scaled, settings);
      scale(x, std::ilogb(largest));
      return convergence;
    }

    /// Keeps the history of the norm, and decides when to stop.
    class Monitor
    {
    public:
      Monitor(const Settings &given, const double first_square)
        : settings(given)
        , first_norm(std::sqrt(first_square))
      {
        result.residuals = {1.};
        result.converged = first_norm == 0;
      }

      void
      record(const double square)
      {
        const double reduction = std::sqrt(square) / first_norm;
        result.residuals.push_back(reduction);
        result.converged = reduction <= settings.tolerance;
        ++result.iterations;
        report_progress("solving",
                        std::clamp(std::log(reduction) / std::log(settings.tolerance), 0., 1.));
      }

      bool
      goes_on() const
      {
        return !result.converged && result.iterations < settings.max_iterations &&
               std::isfinite(first_norm) && std::isfinite(result.residuals.back());
      }

      Convergence result;

    private:
      Settings settings;
      double   first_norm;
    };

    /// Rows with huge entries, as from a large Robin coefficient or diffusion, dominate the first
    /// residual, which may then fall by the tolerance while the error elsewhere is still large. The
    /// preconditioned residual is like the error, so it must have fallen nearly as far. The last
    /// direction usually shows that; only if it does not is the preconditioner applied once more.
    class ErrorGuard
    {
    public:
      ErrorGuard(const LinearSystem &given_system, const Settings &given_settings)
        : system(given_system)
        , settings(given_settings)
      {
      }

      /// After each iteration.
      void
      review(const Vector &direction, const Convergence &so_far)
      {
        constexpr double slack = 1000;
        if (!system.precondition || settings.measure_convergence)
          return;
        if (so_far.iterations == 1)
          limit = slack * settings.tolerance * norm_of(direction);
        is_in_doubt = so_far.converged && !is_small(direction);
      }

      bool
      is_small(const Vector &vector) const
      {
        return norm_of(vector) <= limit;
      }

      bool is_in_doubt = false;

    private:
      double
      norm_of(const Vector &vector) const
      {
        return std::sqrt(dot(system, vector.data(), vector.data()));
      }

      const LinearSystem &system;
      const Settings     &settings;
      double              limit = 0;
    };

    /// The coefficients of CG are those of a Lanczos process, whose extreme Ritz values approach
    /// the ends of the spectrum (Saad, Iterative Methods for Sparse Linear Systems, section 6.7).
    void
    estimate_spectrum(const std::vector<double> &steps,
                      const std::vector<double> &betas,
                      Convergence               &result)
    {
      std::vector<double> diagonal;
      std::vector<double> off_diagonal;
      for (std::size_t k = 0; k < steps.size(); ++k)
        {
          diagonal.push_back(1 / steps[k] + (k > 0 ? betas[k] / steps[k - 1] : 0));
          if (k > 0)
            off_diagonal.push_back(std::sqrt(betas[k]) / steps[k - 1]);
        }
      if (diagonal.empty() || !std::isfinite(diagonal.back()))
        return;
      const std::vector<double> ritz_values = tridiagonal_eigenvalues(diagonal, off_diagonal);
      result.lambda_min                     = ritz_values.front();
      result.lambda_max                     = ritz_values.back();
    }
  } // namespace

  Convergence
  conjugate_gradients(const LinearSystem           &system,
                      const std::span<double>       x,
                      const std::span<const double> rhs,
                      const Settings               &settings)
  {
    if (const auto convergence = iterate_rescaled(conjugate_gradients, system, x, rhs, settings))
      return *convergence;

    // `work` holds the preconditioned residual and then the image of the direction.
    Vector residual(x.size(), 0.);
    Vector direction(x.size(), 0.);
    Vector work(x.size(), 0.);
    compute_residual(system, x, rhs, residual);
    const double first_square = project_and_square(system, residual);
    Monitor      monitor(settings,
                    settings.measure_convergence ? project_and_square(system, x) : first_square);

    std::vector<double> steps;
    std::vector<double> betas;
    double              pending_step = 0; // not yet added to x
    double              last_product = 0;
    ErrorGuard          guard(system, settings);
    while (guard.is_in_doubt || monitor.goes_on())
      {
        if (system.precondition)
          system.precondition(residual, work);
        if (std::exchange(guard.is_in_doubt, false))
          {
            monitor.result.converged = guard.is_small(work);
            if (!monitor.goes_on())
              break;
          }
        const double *preconditioned = system.precondition ? work.data() : residual.data();
        const double  product        = dot(system, residual.data(), preconditioned);
        if (product < 0)
          throw IndefiniteOperator();
        // Nothing is left above underflow, or the numbers have overflowed.
        if (!(product > 0))
          break;
        betas.push_back(steps.empty() ? 0 : product / last_product);
        last_product = product;
        advance(
          system.n_owned, x.data(), pending_step, direction.data(), betas.back(), preconditioned);

        system.apply(direction, work);
        const double curvature = dot(system, direction.data(), work.data());
        if (curvature < 0)
          throw IndefiniteOperator();
        pending_step = product / curvature;
        steps.push_back(pending_step);

        double square = add_and_square(system, residual.data(), -pending_step, work.data());
        if (system.project)
          square = project_and_square(system, residual);
        if (settings.measure_convergence)
          {
            add_and_square(system, x.data(), std::exchange(pending_step, 0), direction.data());
            square = project_and_square(system, x);
          }
        monitor.record(square);
        guard.review(direction, monitor.result);
      }
    add_and_square(system, x.data(), pending_step, direction.data());
    estimate_spectrum(steps, betas, monitor.result);
    return monitor.result;
  }

  Convergence
  stationary_iteration(const LinearSystem           &system,
                       const std::span<double>       x,
                       const std::span<const double> rhs,
                       const Settings               &settings)
  {
    if (const auto convergence = iterate_rescaled(stationary_iteration, system, x, rhs, settings))
      return *convergence;

    Vector     residual(x.size(), 0.);
    Vector     correction(x.size(), 0.);
    const auto measure = [&] {
      compute_residual(system, x, rhs, residual);
      const double square = project_and_square(system, residual);
      return settings.measure_convergence ? project_and_square(system, x) : square;
    };

    Monitor                    monitor(settings, measure());
    const std::vector<double> &history  = monitor.result.residuals;
    constexpr std::size_t      patience = 50;
    while (
      monitor.goes_on() && history.back() < 1e6 &&
      (history.size() <= patience || history.back() < history[history.size() - 1 - patience] / 2))
      {
        if (system.precondition)
          system.precondition(residual, correction);
        add_and_square(
          system, x.data(), 1, system.precondition ? correction.data() : residual.data());
        monitor.record(measure());
      }
    return monitor.result;
  }

  double
  seeded_random(std::uint64_t key)
  {
    // The SplitMix64 generator of Steele, Lea and Flood (2014) at step `key`.
    key = (key + 1) * 0x9E3779B97F4A7C15U;
    key = (key ^ (key >> 30U)) * 0xBF58476D1CE4E5B9U;
    key = (key ^ (key >> 27U)) * 0x94D049BB133111EBU;
    key ^= key >> 31U;
    return std::ldexp(static_cast<double>(key >> 11U), -52) - 1;
  }
} // namespace lobatto
