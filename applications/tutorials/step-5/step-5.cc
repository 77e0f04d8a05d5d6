// Step 5: a method of your own. README.md has the introduction and the results.
#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/driver/command_line.h>
#include <lobatto/numerics/polynomials.h>
#include <lobatto/problem/parameter_list.h>
#include <lobatto/solvers/runtime.h>

#include <algorithm>
#include <numbers>

namespace
{
  using namespace lobatto;

  // A Solution is a set of cells that can be evaluated at reference points. That is all that
  // errors, fluxes, probes and pictures need. Ours has one cell, which the first rank owns.
  class Polynomial : public Solution
  {
  public:
    Polynomial(std::shared_ptr<const CoarseMesh> interval,
               std::vector<double>               given_nodes,
               Matrix                            given_values,
               MPI_Comm                          given_ranks)
      : mesh(std::move(interval))
      , nodes(std::move(given_nodes))
      , values(std::move(given_values))
      , ranks(given_ranks)
    {
    }

    unsigned int
    dimension() const override
    {
      return 1;
    }

    MPI_Comm
    communicator() const override
    {
      return ranks;
    }

    std::size_t
    n_cells() const override
    {
      return parallel::rank(ranks) == 0 ? 1 : 0;
    }

    SolutionCell
    cell(std::size_t /*index*/) const override
    {
      return {.shape      = CellShape::line,
              .degree     = static_cast<unsigned int>(nodes.size() - 1),
              .boundaries = mesh->cells[0].boundaries};
    }

    CellEvaluator
    evaluator(CellShape /*shape*/,
              const ReferencePoints &points,
              Sampled /*sampled*/) const override
    {
      return [this, reference = points.points](const std::size_t index, Samples &samples) {
        const std::size_t   n = reference.size();
        std::vector<double> along(n);
        std::ranges::transform(reference, along.begin(), [](const Point &p) { return p[0]; });
        const Matrix at_points = multiply(lagrange_values(nodes, along), values);
        const Matrix slopes    = multiply(lagrange_derivatives(nodes, along), values);

        samples = {std::vector<Point>(n),
                   std::vector<Jacobian>(n),
                   {at_points.data(), at_points.data() + n},
                   {}};
        mesh->map(index, reference, samples.positions, samples.jacobians);
        for (std::size_t i = 0; i < n; ++i)
          samples.gradients.push_back(samples.jacobians[i].gradient(Point(slopes(i, 0))));
      };
    }

  private:
    std::shared_ptr<const CoarseMesh> mesh;
    std::vector<double>               nodes;
    Matrix                            values;
    MPI_Comm                          ranks;
  };

  class Collocation : public Solver
  {
  public:
    // Keys declared here can be set in the file, by --set and in a study, and --print-parameters
    // lists them.
    void
    declare_parameters(ParameterList &parameters) override
    {
      parameters.add_parameter("Collocation/Nodes",
                               kind,
                               "Where the equation is made to hold.",
                               {"chebyshev", "legendre"});
    }

    // A method says what it does not take. The driver adds the file and line, and names the methods
    // that would accept the problem.
    void
    check(const Problem &problem, const Settings &settings) const override
    {
      if (problem.dimension != 1 || problem.mesh->cells.size() > 1 ||
          problem.domain.refinements > 0)
        throw InputError("Mesh", "collocation needs one dimension and one cell");
      if (settings.degree > 500U)
        throw InputError("Degree", "collocation takes degrees up to 500");
      for (const auto &[name, condition] : problem.boundaries)
        if (condition.type != BoundaryType::dirichlet)
          throw InputError("Boundary " + name + "/Type", "collocation takes Dirichlet data only");
    }

    double
    memory_needed(const Problem & /*problem*/, const Settings &settings) const override
    {
      return 32 * std::pow(settings.degree.value_or(default_degree), 2);
    }

    void
    make_mesh(const Problem &problem, const Settings &settings, MPI_Comm communicator) override
    {
      const unsigned int degree = settings.degree.value_or(default_degree);
      mesh                      = problem.mesh;
      ranks                     = communicator;
      nodes                     = gauss_lobatto(degree + 1).points;
      for (unsigned int i = 0; kind == Nodes::chebyshev && i <= degree; ++i)
        nodes[i] = (1 - std::cos(std::numbers::pi * i / degree)) / 2;
    }

    // With D the differentiation matrix, the operator is D (b - A D) + c. Its first and last rows
    // give way to the boundary conditions.
    void
    set_up(const Problem &problem, const Settings & /*settings*/) override
    {
      const Equation    equation = problem.equations()[0];
      const std::size_t n        = nodes.size();
      const double      length   = position(n - 1)[0] - position(0)[0];
      const Matrix      slopes   = lagrange_derivatives(nodes, nodes);

      Matrix flux(n, n);
      for (std::size_t i = 0; i < n; ++i)
        {
          for (std::size_t j = 0; j < n; ++j)
            flux(i, j) = -equation.diffusion[0](position(i)) * slopes(i, j) / (length * length);
          if (equation.has_advection())
            flux(i, i) += equation.advection[0](position(i)) / length;
        }
      Matrix matrix = multiply(slopes, flux);
      for (std::size_t i = 0; i < n; ++i)
        matrix(i, i) += equation.reaction(position(i));
      for (const std::size_t end : {std::size_t(0), n - 1})
        for (std::size_t j = 0; j < n; ++j)
          matrix(end, j) = end == j ? 1 : 0;
      factors = LU(matrix);
    }

    // This may be called many times after one set-up. Adding the earlier solutions of
    // `load.history` to the source is all that time stepping asks of a method.
    void
    set_right_hand_side(const Problem &problem, const Load &load) override
    {
      const Field source = problem.equations()[0].source;
      rhs                = Matrix(nodes.size(), 1);
      for (std::size_t i = 0; i < nodes.size(); ++i)
        rhs(i, 0) = source(position(i), {}, load.time);
      for (const Load::Term &term : load.history)
        {
          Samples earlier;
          term.solution->evaluator(CellShape::line, tensor_product({{nodes, {}}}), Sampled::values)(
            0, earlier);
          for (std::size_t i = 0; i < nodes.size(); ++i)
            rhs(i, 0) += term.weight * earlier.values[i];
        }
      for (const unsigned int face : {0, 1})
        {
          const std::size_t end = face * (nodes.size() - 1);
          rhs(end, 0)           = problem.conditions()[mesh->cells[0].boundaries[face]].value(
            position(end), Point(2. * face - 1), load.time);
        }
    }

    Result
    solve(const Settings & /*settings*/) override
    {
      return {.solution    = std::make_shared<Polynomial>(mesh, nodes, factors.solve(rhs), ranks),
              .convergence = {.converged = true},
              .degree      = static_cast<unsigned int>(nodes.size() - 1),
              .cells       = 1,
              .dofs        = nodes.size()};
    }

  private:
    static constexpr unsigned int default_degree = 32;

    enum class Nodes
    {
      chebyshev,
      legendre
    };

    Point
    position(const std::size_t node) const
    {
      Point mapped;
      mesh->map(0, std::array{Point(nodes[node])}, {&mapped, 1}, {});
      return mapped;
    }

    Nodes                             kind = Nodes::chebyshev;
    std::shared_ptr<const CoarseMesh> mesh;
    MPI_Comm                          ranks = MPI_COMM_NULL;
    std::vector<double>               nodes;
    LU                                factors;
    Matrix                            rhs;
  };
} // namespace

// One line registers the method. The rest is the lobatto program, with all its options.
int
main(int argc, char **argv)
{
  const Runtime runtime(argc, argv);
  Methods       methods = built_in_methods();
  methods.push_back(method<Collocation>("collocation"));
  return run_command_line(argc, argv, methods);
}
