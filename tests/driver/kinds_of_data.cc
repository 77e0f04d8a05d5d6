// Every kind of data goes through every method, which must either find the exact solution or refuse
// the problem and name the key at fault.
//
// To cover a new kind of data, add a row to `table()`. When a method learns to take a kind, remove
// it from that row's refusals.
#include <lobatto/mesh/make_mesh.h>

#include <algorithm>

#include "cases.h"

using namespace lobatto;
using namespace lobatto::test;

namespace
{
  /// The degrees of the table bring the L2 error of every method of high order well below this.
  constexpr double l2_bound = 1e-8;

  /// A derivative costs a factor of about the square of the degree.
  constexpr double h1_bound = 100 * l2_bound;

  /// Linear elements are in their asymptotic range after this many refinements of each mesh.
  constexpr unsigned int linear_refinements = 4;

  /// This bounds the L2 error of linear elements after one refinement more.
  constexpr double linear_l2_bound = 1e-3;

  /// The factor by which a refinement divides an error may miss its limit by this share.
  constexpr double rate_margin = 0.05;

  /// This maps each method that refuses a problem to the key that its InputError names.
  using Refusals = std::map<std::string, std::string>;

  struct Row
  {
    std::string name;

    /// These assignments follow `defaults()`, and together they must give an exact solution.
    Assignments assignments;

    /// Every method that is not listed here must solve the problem.
    Refusals refusals;

    /// This function makes the changes that a parameter file cannot state.
    std::function<void(Case &)> change;
  };

  void
  PrintTo(const Row &row, std::ostream *stream)
  {
    *stream << row.name;
  }

  using test::operator+;

  /// Joins two lists of refusals. Where both have a method, the first wins.
  Refusals
  operator+(Refusals first, const Refusals &second)
  {
    first.insert(second.begin(), second.end());
    return first;
  }

  Refusals
  all_but(const std::string &taker, const std::string &key)
  {
    Refusals refusals;
    for (const Method &candidate : built_in_methods())
      if (candidate.name != taker)
        refusals[candidate.name] = key;
    return refusals;
  }

  /// Sources and boundary values follow from the exact solution, unless a row states them.
  Assignments
  defaults()
  {
    return {"Degree=10",
            "Solver/Tolerance=1e-12",
            "Equation/Exact solution=exp(x/2)*sin(1 + x + 2*y)",
            "Equation/Source=manufactured",
            "Boundary default/Value=exact"};
  }

  /// Gives the problem a mesh of the caller's own: that of its domain, with the region `near` where
  /// x < 1/2 and the region `far` beyond.
  void
  divide_into_regions(Case &job)
  {
    CoarseMesh mesh = *make_mesh(job.problem.dimension, job.problem.domain);
    mesh.regions    = {.groups = {{1, "near"}, {2, "far"}}, .parts = {{0}, {1}}};
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      {
        Point centre;
        mesh.map(c, std::array{reference_cell(mesh.cells[c].shape).centre()}, {&centre, 1}, {});
        mesh.cells[c].region = centre[0] < 0.5 ? 0 : 1;
      }
    job.problem.mesh = std::make_shared<CoarseMesh>(std::move(mesh));
  }

  /// Gives the problem the mesh of its box, in which the upper half of the left side belongs to the
  /// group `top`.
  void
  extend_the_top(Case &job)
  {
    CoarseMesh mesh = *make_mesh(job.problem.dimension, job.problem.domain);
    for (CoarseMesh::Cell &cell : mesh.cells)
      if (cell.boundaries[0] != interior_face && mesh.vertices[cell.vertices[0]][1] >= 0.5)
        cell.boundaries[0] = 3;
    job.problem.mesh = std::make_shared<CoarseMesh>(std::move(mesh));
  }

  /// Wraps a field in a C++ function, which a method can neither inspect nor differentiate.
  Field
  as_function(const Field &field)
  {
    if (field.constant())
      return field;
    if (field.depends_on_time())
      return [field](const Point &x, const Point &n, const double t) { return field(x, n, t); };
    return [field](const Point &x) { return field(x); };
  }

  /// Turns each formula of the equation, the boundaries and the start into a C++ function.
  void
  use_functions(Case &job)
  {
    Equation &equation = job.problem.equation;
    for (std::vector<Field> *fields : {&equation.diffusion, &equation.advection})
      std::ranges::transform(*fields, fields->begin(), as_function);
    for (Field *field : {&equation.reaction, &equation.source, &job.time.initial_value})
      *field = as_function(*field);
    for (auto &[name, condition] : job.problem.boundaries)
      {
        condition.coefficient = as_function(condition.coefficient);
        condition.value       = [value = condition.value](const Point &x,
                                                    const Point &n,
                                                    const double t) { return value(x, n, t); };
      }
  }

  std::vector<Row>
  table()
  {
    // No box has equal sides or a corner at the origin, and each has a cell for every rank.
    const Assignments line      = {"Dimension=1",
                                   "Mesh/Lower corner=-0.5",
                                   "Mesh/Upper corner=1.5",
                                   "Mesh/Subdivisions=4",
                                   "Equation/Exact solution=exp(x/2)*sin(1 + 2*x)"};
    const Assignments rectangle = {
      "Mesh/Lower corner=-0.5, 0.25", "Mesh/Upper corner=1, 1.25", "Mesh/Subdivisions=3, 2"};
    const Assignments box = {"Dimension=3",
                             "Degree=8",
                             "Mesh/Lower corner=0, 0.25, -0.25",
                             "Mesh/Upper corner=1, 1, 0.25",
                             "Mesh/Subdivisions=2, 2, 1",
                             "Equation/Exact solution=exp(x/2)*sin(1 + x + 2*y - z)"};

    // The arcs of round shapes need higher degrees than straight sides.
    const Assignments disk       = {"Degree=14", "Mesh/Shape=disk", "Mesh/Radius=0.5"};
    const Assignments round_body = {"Dimension=3",
                                    "Degree=11",
                                    "Mesh/Radius=0.5",
                                    "Equation/Exact solution=exp(x/2)*sin(1 + y - z)"};

    const Refusals in_1d = {
      {"fekete", "Dimension"}, {"ldg", "Dimension"}, {"semistructured", "Dimension"}};
    const Refusals in_3d             = {{"hps", "Dimension"}, {"semistructured", "Dimension"}};
    const Refusals varying_diffusion = {{"spectral", "Equation/Diffusion"}};
    const Refusals own_mesh          = {{"spectral", "Mesh"}};
    const Refusals advection         = all_but("hps", "Equation/Advection");
    const Refusals periodic          = {{"semistructured", "Boundary left/Type"},
                                        {"spectral", "Boundary left/Type"}};

    const Assignments neumann_side = {"Boundary left/Type=neumann", "Boundary left/Value=exact"};
    const Assignments robin_side   = {
        "Boundary right/Type=robin", "Boundary right/Coefficient=3", "Boundary right/Value=exact"};
    const Assignments mixed_sides    = neumann_side + robin_side;
    const Assignments periodic_sides = {"Boundary left/Type=periodic",
                                        "Boundary right/Type=periodic"};

    // All data of these problems are written out, so they do not rest on `manufactured`.
    const Assignments constants = {"Equation/Diffusion=2.5",
                                   "Equation/Reaction=4",
                                   "Equation/Exact solution=exp(x)*sin(2*y)",
                                   "Equation/Source=11.5*exp(x)*sin(2*y)",
                                   "Boundary default/Value=exp(x)*sin(2*y)",
                                   "Boundary left/Type=neumann",
                                   "Boundary left/Value=-2.5*exp(x)*sin(2*y)",
                                   "Boundary right/Type=robin",
                                   "Boundary right/Coefficient=3",
                                   "Boundary right/Value=5.5*exp(x)*sin(2*y)"};
    const Assignments formulas  = {"Equation/Diffusion=2 + x",
                                   "Equation/Reaction=1 + y",
                                   "Equation/Exact solution=exp(x)*sin(2*y)",
                                   "Equation/Source=(6 + 3*x + y)*exp(x)*sin(2*y)",
                                   "Boundary default/Value=exp(x)*sin(2*y)",
                                   "Boundary left/Type=neumann",
                                   "Boundary left/Value=nx*(2 + x)*exp(x)*sin(2*y)",
                                   "Boundary right/Type=robin",
                                   "Boundary right/Coefficient=y",
                                   "Boundary right/Value=(nx*(2 + x) + y)*exp(x)*sin(2*y)"};
    const Assignments flow      = {"Equation/Advection=x; 1",
                                   "Equation/Exact solution=exp(x)*sin(2*y)",
                                   "Equation/Source=exp(x)*((4 + x)*sin(2*y) + 2*cos(2*y))",
                                   "Boundary default/Value=exp(x)*sin(2*y)"};

    // Across x = 1/2 the diffusion grows tenfold and the slope falls tenfold.
    const Assignments jump   = {"Equation/Exact solution=1 + sin(x - 0.5)",
                                "Equation/Source=sin(x - 0.5)",
                                "Region far/Diffusion=10",
                                "Region far/Reaction=2",
                                "Region far/Exact solution=1 + sin(x - 0.5)/10",
                                "Region far/Source=2 + 1.2*sin(x - 0.5)",
                                "Boundary default/Value=1 + sin(x - 0.5)/if(x < 0.5, 1, 10)"};
    const Assignments layers = {
      "Equation/Exact solution=(1 + sin(x - 0.5))*cos(y)",
      "Region far/Diffusion=10; 0; 0; 3 + x",
      "Region far/Reaction=2",
      "Region far/Exact solution=(1 + sin(x - 0.5)/10)*cos(y)",
      "Boundary default/Value=(1 + sin(x - 0.5)/if(x < 0.5, 1, 10))*cos(y)"};

    // Both schemes are exact for a solution that is linear in time. The third step of BDF2 is the
    // first that has two earlier solutions.
    const Assignments steps   = {"Time/End time=0.6", "Time/Steps=3"};
    const Assignments in_time = steps + Assignments{"Time/Initial value=cos(x)"};
    const Assignments heating =
      in_time + Assignments{"Equation/Exact solution=cos(x) + t*exp(x)*sin(2*y)",
                            "Equation/Source=cos(x) + (1 + 3*t)*exp(x)*sin(2*y)",
                            "Boundary default/Value=cos(x) + t*exp(x)*sin(2*y)",
                            "Boundary top/Type=neumann",
                            "Boundary top/Value=2*t*exp(x)*cos(2*y)"};

    // The left side's value is wrong on its upper half, which `extend_the_top` takes from it.
    const Assignments split_side = {"Equation/Exact solution=exp(x)*sin(2*y)",
                                    "Boundary left/Value=if(y <= 0.5, sin(2*y), 0)",
                                    "Boundary top/Type=neumann",
                                    "Boundary top/Value=exact"};

    // The exact solutions of problems without a Dirichlet side have zero mean.
    const Assignments all_neumann = {"Boundary default/Type=neumann"};

    return {
      // Coefficients.
      {"Constants", rectangle + constants},
      {"Formulas", rectangle + formulas, varying_diffusion},
      {"Functions", rectangle + formulas, varying_diffusion, use_functions},
      {"FunctionsAsSourceAndBoundaryValues", rectangle + constants, {}, use_functions},
      {"VaryingReaction",
       rectangle + Assignments{"Equation/Reaction=20*x^2 + y"},
       {{"spectral", "Equation/Reaction"}}},
      {"DiagonalTensor", rectangle + mixed_sides + Assignments{"Equation/Diffusion=3; 0; 0; 0.5"}},
      {"ConstantTensor",
       rectangle + mixed_sides + Assignments{"Equation/Diffusion=2; 0.5; 0.5; 1"},
       varying_diffusion},
      {"VaryingTensor",
       rectangle + mixed_sides + Assignments{"Equation/Diffusion=2 + x; x*y/2; x*y/2; 1 + y"},
       varying_diffusion},
      {"TensorOfFunctions",
       rectangle + Assignments{"Equation/Diffusion=2 + x; y; y; 3",
                               "Equation/Exact solution=sin(x + y)",
                               "Equation/Source=(5 + x + 2*y)*sin(x + y) - 2*cos(x + y)"},
       varying_diffusion,
       use_functions},
      {"UnsymmetricTensor",
       rectangle + mixed_sides + Assignments{"Equation/Diffusion=2; x/2; -0.25; 1"},
       all_but("hps", "Equation/Diffusion")},
      {"IndefiniteReaction",
       rectangle + Assignments{"Equation/Reaction=-35"},
       all_but("hps", "Equation/Reaction")},
      {"Advection", rectangle + flow, advection},
      {"AdvectionByFunctions", rectangle + flow, advection, use_functions},
      {"AdvectionThroughMixedSides",
       rectangle + mixed_sides + Assignments{"Equation/Advection=1 + y; -2"},
       advection},

      // Regions.
      {"Regions", rectangle + jump, own_mesh, divide_into_regions},
      {"RegionsWithATensor", rectangle + layers, own_mesh, divide_into_regions},
      {"RegionsOfAnEvenGrid",
       layers + Assignments{"Mesh/Subdivisions=4"},
       own_mesh,
       divide_into_regions},

      // Boundary conditions.
      {"Dirichlet", rectangle},
      {"NeumannSide", rectangle + neumann_side},
      {"RobinEverywhere",
       rectangle + Assignments{"Boundary default/Type=robin", "Boundary default/Coefficient=2"}},
      {"VaryingRobinCoefficient",
       rectangle + robin_side + Assignments{"Boundary right/Coefficient=1 + y^2"},
       {{"spectral", "Boundary right/Coefficient"}}},
      {"OwnBoundaryGroups",
       split_side + Assignments{"Mesh/Subdivisions=3, 2"},
       own_mesh,
       extend_the_top},
      {"OwnBoundaryGroupsOfAnEvenGrid",
       split_side + Assignments{"Mesh/Subdivisions=2"},
       own_mesh,
       extend_the_top},
      {"NeumannWithAReaction", rectangle + all_neumann + Assignments{"Equation/Reaction=2"}},
      {"PureNeumann",
       rectangle + all_neumann +
         Assignments{"Equation/Exact solution=sin(2*x - 0.5)*exp(y) + y^2 - 31/48"}},
      {"PeriodicSides",
       rectangle + periodic_sides + Assignments{"Equation/Exact solution=sin(1 + 4*pi*x/3)*exp(y)"},
       periodic},
      {"PeriodicAndNeumann",
       rectangle + periodic_sides + all_neumann +
         Assignments{"Equation/Exact solution=sin(1 + 4*pi*x/3)*exp(y) + y - 0.75"},
       periodic},
      {"PeriodicAndRefinedAtAPointOfOneSide",
       periodic_sides + Assignments{"Mesh/Subdivisions=4",
                                    "Mesh/Refine at points=0, 0; 1, 0.5",
                                    "Mesh/Point refinements=3",
                                    "Equation/Exact solution=sin(1 + 2*pi*x)*exp(y)"},
       periodic},
      {"PeriodicEverywhere",
       periodic_sides + Assignments{"Mesh/Subdivisions=4",
                                    "Boundary bottom/Type=periodic",
                                    "Boundary top/Type=periodic",
                                    "Equation/Exact solution=sin(1 + 2*pi*x)*cos(2*pi*y)"},
       Refusals{{"semistructured", "Boundary bottom/Type"}} + periodic},

      // Meshes.
      {"Triangles",
       {"Mesh/Shape=polygon",
        "Mesh/Vertices=0, 0; 0.8, -0.1; 1, 0.5; 0.4, 0.9; -0.1, 0.6",
        "Equation/Diffusion=2 + x; 0.5; 0.5; 1",
        "Boundary 2/Type=robin",
        "Boundary 2/Coefficient=2",
        "Boundary 2/Value=exact"},
       {{"spectral", "Mesh/Shape"}}},
      {"FileWithRegionsAndMixedCells",
       {"Mesh/File=" + (test::source_directory() / "tests/release/cases/wall.msh").string(),
        "Equation/Exact solution=(1 + sin(x - 1))*cos(y)",
        "Region stone/Diffusion=4",
        "Region stone/Exact solution=(1 + sin(x - 1)/4)*cos(y)",
        "Boundary default/Type=neumann",
        "Boundary cold/Value=exact",
        "Boundary hot/Value=exact"},
       {{"spectral", "Mesh/File"}}},
      {"SkewedCells",
       rectangle + mixed_sides + Assignments{"Mesh/Vertex map=x + x*y/5; y + x^2/10"},
       {{"spectral", "Mesh/Vertex map"}}},
      {"RefinementAtAPoint",
       rectangle + Assignments{"Mesh/Refine at points=0, 0.75", "Mesh/Point refinements=2"}},
      {"Disk", disk + Assignments{"Equation/Reaction=1"}},
      {"DiskWithATensorAndRobin",
       disk + Assignments{"Equation/Diffusion=2 + x; y/2; y/2; 1",
                          "Boundary default/Type=robin",
                          "Boundary default/Coefficient=2 + y"},
       varying_diffusion},
      {"PureNeumannOnADisk",
       disk + all_neumann + Assignments{"Equation/Exact solution=exp(x)*sin(2*y)"},
       {{"spectral", "Boundary default/Type"}}},
      {"DomainLevelSet",
       rectangle + Assignments{"Degree=6",
                               "Mesh/Refinements=2",
                               "Geometry/Domain level set=(x - 0.2)^2 + (y - 0.7)^2 - 0.16"},
       all_but("ldg", "Geometry/Domain level set")},
      {"InterfaceWithJumps",
       rectangle + Assignments{"Degree=6",
                               "Mesh/Refinements=2",
                               "Geometry/Interface level set=(x - 0.2)^2 + (y - 0.7)^2 - 0.09",
                               "Geometry/Value jump=exact",
                               "Geometry/Flux jump=exact",
                               "Region inside/Diffusion=5",
                               "Region inside/Exact solution=cos(x - y)"},
       all_but("ldg", "Geometry/Interface level set")},

      // Time.
      {"Bdf2", rectangle + heating},
      {"BackwardEuler", rectangle + heating + Assignments{"Time/Scheme=backward_euler"}},
      {"FunctionsOfTime", rectangle + heating, {}, use_functions},
      // Each step of length 0.2 divides this mode by 1 + 0.2 * 2 pi^2, so only history drives it.
      {"DecayOfAMode",
       steps + Assignments{"Mesh/Subdivisions=2",
                           "Time/Scheme=backward_euler",
                           "Time/Initial value=100*sin(pi*x)*sin(pi*y)",
                           "Equation/Exact solution=100*sin(pi*x)*sin(pi*y)/(1 + 0.4*pi^2)^(5*t)",
                           "Equation/Source=0",
                           "Boundary default/Value=0"}},
      {"CoefficientsThatVaryInTime",
       rectangle + in_time + robin_side +
         Assignments{"Equation/Exact solution=cos(x) + t*exp(x)*sin(2*y)",
                     "Equation/Diffusion=1 + t",
                     "Equation/Reaction=3*t",
                     "Boundary right/Coefficient=1 + 2*t"},
       varying_diffusion},
      {"RegionsInTime",
       rectangle + steps +
         Assignments{"Time/Initial value=1",
                     "Equation/Exact solution=1 + t*(y + sin(x - 0.5))",
                     "Region far/Diffusion=10",
                     "Region far/Reaction=2",
                     "Region far/Exact solution=1 + t*(y + sin(x - 0.5)/10)",
                     "Boundary default/Value=1 + t*(y + sin(x - 0.5)/if(x < 0.5, 1, 10))"},
       own_mesh,
       divide_into_regions},
      {"DiskInTime",
       disk + in_time + Assignments{"Equation/Exact solution=cos(x) + t*exp(x)*sin(2*y)"}},

      // Systems.
      {"System",
       rectangle + Assignments{"Components=2",
                               "Equation/Diffusion=1; 2",
                               "Equation/Reaction=3; -1; -1; 2",
                               "Equation/Exact solution=exp(x)*sin(2*y); cos(x + y)"},
       all_but("semistructured", "Components")},

      // One dimension.
      {"ConstantsIn1D",
       line + mixed_sides + Assignments{"Equation/Diffusion=2.5", "Equation/Reaction=4"},
       in_1d},
      {"FormulasIn1D",
       line + mixed_sides + Assignments{"Equation/Diffusion=2 + x", "Equation/Reaction=x^2"},
       in_1d + varying_diffusion},
      {"FunctionsIn1D",
       line + Assignments{"Equation/Diffusion=2 + x",
                          "Equation/Reaction=x^2",
                          "Equation/Exact solution=exp(x)",
                          "Equation/Source=(x^2 - x - 3)*exp(x)"},
       in_1d + varying_diffusion,
       use_functions},
      {"AdvectionIn1D", line + Assignments{"Equation/Advection=2 + x"}, in_1d + advection},
      {"RegionsIn1D", line + jump, in_1d + own_mesh, divide_into_regions},
      {"PureNeumannIn1D",
       line + all_neumann + Assignments{"Equation/Exact solution=sin(2*x - 1) + x^2 - 7/12"},
       in_1d},
      {"PeriodicIn1D",
       line + periodic_sides +
         Assignments{"Equation/Reaction=1", "Equation/Exact solution=2 + sin(1 + pi*x)"},
       in_1d + periodic + Refusals{{"sem", "Boundary left/Type"}}},
      {"TimeIn1D",
       line + in_time + mixed_sides + Assignments{"Equation/Exact solution=cos(x) + t*exp(x)"},
       in_1d},

      // Three dimensions.
      {"ConstantsIn3D", box + constants, in_3d},
      {"FunctionsIn3D", box + formulas, in_3d + varying_diffusion, use_functions},
      {"TensorIn3D",
       box + mixed_sides +
         Assignments{"Equation/Diffusion=2 + x; y/2; 0.2; y/2; 2; z; 0.2; z; 1 + y",
                     "Equation/Reaction=1 + z"},
       in_3d + varying_diffusion},
      {"AdvectionIn3D", box + Assignments{"Equation/Advection=1; 0; x"}, in_3d + advection},
      {"RegionsIn3D", box + jump, in_3d + own_mesh, divide_into_regions},
      {"PureNeumannIn3D",
       box + all_neumann + Assignments{"Equation/Exact solution=sin(2*z)*exp(x + y) + x^2 - 1/3"},
       in_3d},
      {"PeriodicIn3D",
       box + periodic_sides +
         Assignments{"Degree=10",
                     "Mesh/Subdivisions=4, 2, 1",
                     "Equation/Exact solution=sin(1 + 2*pi*x)*exp(y - z)"},
       in_3d + periodic},
      {"TimeIn3D",
       box + in_time + mixed_sides +
         Assignments{"Equation/Exact solution=cos(x) + t*exp(x - z)*sin(2*y)"},
       in_3d},
      {"Cylinder", round_body + Assignments{"Mesh/Shape=cylinder", "Mesh/Height=0.75"}, in_3d},
      {"Ball", round_body + Assignments{"Mesh/Shape=ball", "Degree=15"}, in_3d},
    };
  }

  /// Returns the errors of each component.
  std::vector<Errors>
  solve(const Row &row, const std::string &method_name, const Assignments &resolution)
  {
    Case job(test::read_case("", defaults() + row.assignments + resolution));
    job.method = method_name;
    job.output.directory.clear();
    if (row.change)
      row.change(job);

    std::ostringstream log;
    const RunRecord    record = Driver(std::move(job), log).run();
    EXPECT_TRUE(record.convergence.converged) << record.failure;
    EXPECT_EQ(record.method, method_name);
    std::vector<Errors> errors = {record.quantities.value().error.value()};
    for (const RunRecord::Component &component : record.further_components)
      errors.push_back(component.quantities.error.value());
    return errors;
  }

  void
  expect_small_errors(const Row &row, const std::string &method_name)
  {
    // The spectral method has one cell for the whole domain, and finds its own degree.
    const Assignments resolution =
      method_name == "spectral" ? Assignments{"Degree=auto"} : Assignments{};
    for (const Errors &error : solve(row, method_name, resolution))
      {
        EXPECT_LT(error.l2, l2_bound);
        EXPECT_LT(error.h1, h1_bound);
      }
  }

  /// Linear elements cannot reach a small error quickly. But halving the cells must divide the L2
  /// error by four and the H1 error by two, which it does not if they solve another problem.
  void
  expect_second_order(const Row &row, const std::string &method_name)
  {
    const auto errors = [&](const unsigned int refinements) {
      return solve(
        row, method_name, {"Degree=1", "Mesh/Refinements=" + std::to_string(refinements)});
    };
    const std::vector<Errors> coarse = errors(linear_refinements);
    const std::vector<Errors> fine   = errors(linear_refinements + 1);
    for (std::size_t k = 0; k < fine.size(); ++k)
      {
        EXPECT_LT(fine[k].l2, linear_l2_bound);
        EXPECT_NEAR(coarse[k].l2 / fine[k].l2, 4, 4 * rate_margin);
        EXPECT_NEAR(coarse[k].h1 / fine[k].h1, 2, 2 * rate_margin);
      }
  }

  class ParallelKindsOfData : public testing::TestWithParam<Row>
  {
  };
} // namespace

TEST_P(ParallelKindsOfData, AreSolvedOrRefusedByEveryMethod)
{
  const Row &row = GetParam();
  for (const Method &candidate : built_in_methods())
    {
      SCOPED_TRACE(candidate.name);
      const auto refusal = row.refusals.find(candidate.name);
      try
        {
          if (candidate.name == "semistructured")
            expect_second_order(row, candidate.name);
          else
            expect_small_errors(row, candidate.name);
          EXPECT_TRUE(refusal == row.refusals.end()) << "The table expects a refusal.";
        }
      catch (const InputError &error)
        {
          if (refusal == row.refusals.end())
            ADD_FAILURE() << "The table expects a solution, but: " << error.what();
          else
            EXPECT_EQ(error.key(), refusal->second) << error.what();
        }
    }
}

INSTANTIATE_TEST_SUITE_P(,
                         ParallelKindsOfData,
                         testing::ValuesIn(table()),
                         testing::PrintToStringParamName());
