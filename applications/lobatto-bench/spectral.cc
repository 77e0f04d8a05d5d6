// The spectral solvers on the square against the classical fast Poisson solver, all on one core.
#include <lobatto/base/stopwatch.h>
#include <lobatto/problem/formula.h>
#include <lobatto/spectral/poisson.h>
#include <lobatto/spectral/transforms.h>

#include <fftw3.h>

#include <algorithm>
#include <numbers>

#include "benchmark.h"

namespace lobatto::bench
{
  namespace
  {
    using namespace spectral;
    using std::numbers::pi;

    /// Zero on the sides of the unit square, with every parity, and not a product.
    const char *const solution = "sin(pi*x)*sin(pi*y)*cos(20*x*y + 3*x)";

    const Workers one_core = {.threads = 1};

    Field
    source()
    {
      const Formula u(solution);
      return Field(-u.derivative(Variable::x).derivative(Variable::x) -
                   u.derivative(Variable::y).derivative(Variable::y));
    }

    /// The five-point stencil on n by n cells, by sine transforms with plans that FFTW has tuned.
    class SineTransformPeer
    {
    public:
      explicit SineTransformPeer(const unsigned int n)
        : size(n - 1)
        , values({size, size, 1})
        , eigenvalues(size)
      {
        const Stopwatch watch;
        const int       length = static_cast<int>(size);
        plan.reset(fftw_plan_r2r_2d(
          length, length, &values(0), &values(0), FFTW_RODFT00, FFTW_RODFT00, FFTW_MEASURE));
        // With the factor (2n)² by which two transforms scale.
        for (unsigned int i = 0; i < size; ++i)
          eigenvalues[i] = std::pow(4. * n * n * std::sin((i + 1) * pi / (2 * n)), 2);
        measurement = {"Five-point peer, n = " + std::to_string(n),
                       1. * values.size(),
                       0,
                       watch.seconds(),
                       HUGE_VAL};
        load        = on_grid(source());
        exact       = on_grid(Field(Formula(solution)));
      }

      void
      run()
      {
        std::ranges::copy(load.entries(), &values(0));
        const Stopwatch watch;
        fftw_execute(plan.get());
        simd::run([&] {
          for (std::size_t j = 0; j < size; ++j)
            {
              double *line = &values(0, j);
#pragma omp simd
              for (std::size_t i = 0; i < size; ++i)
                line[i] /= eigenvalues[i] + eigenvalues[j];
            }
        });
        fftw_execute(plan.get());
        measurement.solve = std::min(measurement.solve, watch.seconds());

        values.add(-1, exact);
        double squares = 0;
        for (const double error : values.entries())
          squares += error * error;
        measurement.error = std::sqrt(squares / measurement.unknowns);
      }

      Measurement measurement;

    private:
      Tensor
      on_grid(const Field &field) const
      {
        Tensor              result(values.extents());
        std::vector<double> x(size);
        for (unsigned int i = 0; i < size; ++i)
          x[i] = (i + 1.) / (size + 1);
        for (std::size_t j = 0; j < size; ++j)
          field.evaluate({{x.data(), std::vector<double>(size, x[j]).data()}},
                         {&result(0, j), size});
        return result;
      }

      unsigned int                                                                    size;
      Tensor                                                                          values;
      Tensor                                                                          load;
      Tensor                                                                          exact;
      std::vector<double>                                                             eigenvalues;
      std::unique_ptr<std::remove_pointer_t<fftw_plan>, decltype(&fftw_destroy_plan)> plan{
        nullptr,
        fftw_destroy_plan};
    };

    /// The Legendre coefficients of the source and the solution, and the times of the transforms.
    struct Square
    {
      explicit Square(const unsigned int n)
        : space(2, Domain(), {n})
        , exact(Space(2, Domain(), {96}).expand(Field(Formula(solution)), interior, 0, one_core))
      {
        change(Basis::chebyshev, Basis::legendre, exact);
        const Tensor values = space.sample(source(), interior, 0, one_core);
        for (unsigned int repetition = 0; repetition < 3; ++repetition)
          {
            load = values;
            const Stopwatch watch;
            load        = space.coefficients(std::move(load), interior, one_core);
            seconds[0]  = std::min(seconds[0], watch.seconds());
            seconds[1]  = std::min(seconds[1], change(Basis::chebyshev, Basis::legendre, load));
            Tensor back = load;
            seconds[2]  = std::min(seconds[2], change(Basis::legendre, Basis::chebyshev, back));
          }
      }

      static double
      change(const Basis from, const Basis to, Tensor &coefficients)
      {
        const BasisChange plan(from, to, coefficients.extents()[0]);
        const Stopwatch   watch;
        plan.apply(coefficients, 0);
        plan.apply(coefficients, 1);
        return watch.seconds();
      }

      Space                 space;
      Tensor                exact;
      Tensor                load;
      std::array<double, 3> seconds = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    };

    class SpectralRun
    {
    public:
      SpectralRun(const Square &own_square, const Algorithm algorithm)
        : square(own_square)
      {
        const Stopwatch watch;
        poisson.emplace(square.space,
                        Operator(),
                        Options{.algorithm = algorithm, .tolerance = 1e-13, .workers = one_core});
        const std::string name = poisson->algorithm() == Algorithm::adi ? "ADI" : "diagonalisation";
        measurement = {(algorithm == Algorithm::automatic ? "auto (" + name + ")" : name) +
                         ", n = " + std::to_string(square.space.axes()[0].degree),
                       1. * square.load.size(),
                       1. * poisson->iterations(),
                       watch.seconds(),
                       HUGE_VAL};
      }

      void
      run()
      {
        Tensor          u = square.load;
        const Stopwatch watch;
        poisson->solve_legendre(u);
        measurement.solve = std::min(measurement.solve, watch.seconds());

        u.add(-1, square.exact);
        double squares = 0;
        for (unsigned int j = 0; j < u.extents()[1]; ++j)
          for (unsigned int i = 0; i < u.extents()[0]; ++i)
            squares += u(i, j) * u(i, j) / ((2. * i + 1) * (2. * j + 1));
        measurement.error = std::sqrt(squares);
      }

      Measurement measurement;

    private:
      const Square          &square;
      std::optional<Poisson> poisson;
    };

    double
    run(Report &report)
    {
      const Square      small(1024);
      const Square      large(4096);
      SineTransformPeer peer(1024);
      std::array        runs = {SpectralRun(small, Algorithm::adi),
                                SpectralRun(small, Algorithm::automatic),
                                SpectralRun(large, Algorithm::adi),
                                SpectralRun(large, Algorithm::automatic)};
      // The runs take turns, so that a slow spell of the machine does not fall on one of them.
      for (unsigned int round = 0; round < 5; ++round)
        {
          for (unsigned int repetition = 0; repetition < 3; ++repetition)
            {
              peer.run();
              runs[0].run();
              runs[1].run();
            }
          runs[2].run();
          runs[3].run();
        }
      report.add(peer.measurement, 1e-4);
      for (const SpectralRun &own : runs)
        report.add(own.measurement, 1e-13);

      const auto seconds = [&](const std::size_t i) { return runs[i].measurement.solve; };
      report.at_most("ADI over the peer", seconds(0) / peer.measurement.solve, 10);
      report.at_most("auto over the peer", seconds(1) / peer.measurement.solve, 6);
      report.at_most("ADI at n = 4096 over n = 1024", seconds(2) / seconds(0), 24);
      for (const Square *square : {&small, &large})
        {
          const std::string at =
            " at n = " + std::to_string(square->space.axes()[0].degree) + ", s";
          report.note("Values to Chebyshev" + at, square->seconds[0]);
          report.note("Chebyshev to Legendre" + at, square->seconds[1]);
          report.note("Legendre to Chebyshev" + at, square->seconds[2]);
        }
      const double transforms = small.seconds[1] + small.seconds[2];
      report.note("ADI over the peer, from and to Chebyshev",
                  (seconds(0) + transforms) / peer.measurement.solve);
      report.note("auto over the peer, from and to Chebyshev",
                  (seconds(1) + transforms) / peer.measurement.solve);
      return peer.measurement.solve / seconds(1);
    }

    const bool registered =
      add_benchmark("spectral",
                    "ADI and fast diagonalisation on the square, between Legendre coefficients at "
                    "tolerance 1e-13, against five points by FFTW sine transforms",
                    run);
  } // namespace
} // namespace lobatto::bench
