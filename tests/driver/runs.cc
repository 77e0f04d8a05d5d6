#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/command_line.h>
#include <lobatto/driver/driver.h>
#include <lobatto/problem/parameter_list.h>

#include <driver/progress_line.h>
#include <support/files.h>
#include <support/refusal.h>
#include <sys/wait.h>

#include <sstream>

using namespace lobatto;

namespace
{
  /// u = x on the coarse cells, which are dealt out to the ranks in turn.
  class Abscissa : public Solution
  {
  public:
    Abscissa(std::shared_ptr<const CoarseMesh> coarse, MPI_Comm ranks)
      : mesh(std::move(coarse))
      , shared_by(ranks)
    {
      for (std::size_t c = parallel::rank(ranks); c < mesh->cells.size();
           c += parallel::size(ranks))
        own.push_back(c);
    }

    unsigned int
    dimension() const override
    {
      return mesh->dimension;
    }

    MPI_Comm
    communicator() const override
    {
      return shared_by;
    }

    std::size_t
    n_cells() const override
    {
      return own.size();
    }

    SolutionCell
    cell(const std::size_t index) const override
    {
      const CoarseMesh::Cell &coarse = mesh->cells[own[index]];
      return {coarse.shape, 1, false, coarse.region, coarse.boundaries};
    }

    CellEvaluator
    evaluator(CellShape /*shape*/,
              const ReferencePoints &points,
              Sampled /*sampled*/) const override
    {
      return [this, reference = points.points](const std::size_t index, Samples &samples) {
        samples.positions.resize(reference.size());
        samples.jacobians.resize(reference.size());
        mesh->map(own[index], reference, samples.positions, samples.jacobians);
        samples.gradients.assign(reference.size(), Point(1));
        samples.values.clear();
        for (const Point &position : samples.positions)
          samples.values.push_back(position[0]);
      };
    }

  private:
    std::shared_ptr<const CoarseMesh> mesh;
    MPI_Comm                          shared_by;
    std::vector<std::size_t>          own;
  };

  /// A method from outside the library, which can be told to go wrong.
  class Mock : public Solver
  {
  public:
    enum class Fault
    {
      none,
      stalls,
      throws,
      throws_above_first
    };

    void
    declare_parameters(ParameterList &parameters) override
    {
      parameters.add_parameter("Mock/Fault",
                               fault,
                               "What goes wrong.",
                               {"none", "stalls", "throws", "throws_above_first"});
    }

    void
    check(const Problem & /*problem*/, const Settings & /*settings*/) const override
    {
    }

    double
    memory_needed(const Problem &problem, const Settings & /*settings*/) const override
    {
      return std::pow(4., problem.domain.refinements);
    }

    void
    make_mesh(const Problem &problem, const Settings & /*settings*/, MPI_Comm communicator) override
    {
      solution = std::make_shared<Abscissa>(problem.mesh, communicator);
    }

    void
    set_up(const Problem & /*problem*/, const Settings & /*settings*/) override
    {
      if (fault == Fault::throws ||
          (fault == Fault::throws_above_first && parallel::rank(solution->communicator()) > 0))
        throw std::runtime_error("the factorisation broke down");
    }

    void
    set_right_hand_side(const Problem & /*problem*/, const Load & /*load*/) override
    {
    }

    Result
    solve(const Settings & /*settings*/) override
    {
      return {solution, {fault == Fault::none, 1, {1, 0.5}}, 1, 4, 9};
    }

  private:
    Fault                           fault = Fault::none;
    std::shared_ptr<const Solution> solution;
  };

  class Picky : public Mock
  {
  public:
    void
    declare_parameters(ParameterList & /*parameters*/) override
    {
    }

    void
    check(const Problem & /*problem*/, const Settings & /*settings*/) const override
    {
      throw InputError("Equation/Source", "not to its taste");
    }
  };

  Methods
  mocks()
  {
    return {method<Picky>("picky"), method<Mock>("mock")};
  }

  testing::AssertionResult
  contains(const std::string &text, const std::string &words)
  {
    if (text.find(words) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "no '" << words << "' in:\n" << text;
  }

  /// All ranks work in the folder of the first, and see what any of them printed.
  class ParallelRun : public testing::Test
  {
  protected:
    ParallelRun()
    {
      scratch.write("square.prm",
                    "set Mesh/Subdivisions = 2\n"
                    "set Equation/Source = 0\n"
                    "set Equation/Exact solution = x\n"
                    "set Boundary default/Value = x\n"
                    "set Output/Probe points = 0.25, 0.5\n");
      std::string name = scratch.path;
      parallel::broadcast(name, 0, MPI_COMM_WORLD);
      folder = name;
    }

    ~ParallelRun() override
    {
      MPI_Barrier(MPI_COMM_WORLD);
    }

    int
    run(std::vector<std::string> arguments)
    {
      arguments.insert(arguments.begin(), {folder / "square.prm", "--output", folder / "out"});
      std::ostringstream own_out;
      std::ostringstream own_errors;
      const int          status = run_command_line(arguments, mocks(), own_out, own_errors);
      out                       = from_all(own_out.str());
      errors                    = from_all(own_errors.str());
      return status;
    }

    /// Runs a shell command in the folder, without the variables by which this process's MPI would
    /// take the child for one of its own.
    int
    shell(const std::string &command)
    {
      const std::string line =
        "cd '" + folder.string() +
        "' && env -i PATH=\"$PATH\" HOME=\"$HOME\" LD_LIBRARY_PATH=\"$LD_LIBRARY_PATH\" "
        "ASAN_OPTIONS=\"$ASAN_OPTIONS\" "
        "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1 "
        "OMPI_MCA_btl=self,vader OMPI_MCA_rmaps_base_oversubscribe=1 timeout 120 " +
        command + " > stdout 2> stderr";
      const int status = std::system(line.c_str());
      out              = test::content_of(folder / "stdout");
      errors           = test::content_of(folder / "stderr");
      return WEXITSTATUS(status);
    }

    std::string
    results() const
    {
      return test::content_of(folder / "out/results.json");
    }

    test::ScratchFolder   scratch;
    std::filesystem::path folder;
    std::string           out;
    std::string           errors;

  private:
    static std::string
    from_all(const std::string &own)
    {
      std::string all;
      for (unsigned int rank = 0; rank < parallel::size(MPI_COMM_WORLD); ++rank)
        {
          std::string text = own;
          parallel::broadcast(text, rank, MPI_COMM_WORLD);
          all += text;
        }
      return all;
    }
  };

  using Executable = ParallelRun;

  std::string
  program(const std::string &path = "bin/lobatto")
  {
    return "'" + (test::binary_directory() / path).string() + "'";
  }

  bool
  has_one_message(const std::string &errors)
  {
    return errors.find("lobatto: ") != std::string::npos &&
           errors.find("lobatto: ") == errors.rfind("lobatto: ");
  }
} // namespace

TEST_F(ParallelRun, SolvesReportsAndWrites)
{
  EXPECT_EQ(run({}), 0) << errors;
  for (const char *words :
       {"auto takes mock", "left", "dirichlet, value x", "u(0.25, 0.5) = 0.25\n", "per second"})
    EXPECT_TRUE(contains(out, words));
  EXPECT_TRUE(contains(results(), "\"converged\": true"));
  EXPECT_TRUE(std::filesystem::exists(folder / "out/solution.png"));
  EXPECT_EQ(errors, "");
}

TEST_F(ParallelRun, RefusalsAreOneLineAndKeepEarlierResults)
{
  ASSERT_EQ(run({"--set", "Output/Formats=none"}), 0) << errors;
  const std::string before = results();
  for (const auto &[option, words] : std::vector<std::pair<std::string, std::string>>{
         {"--set=Method=picky",
          "square.prm:2: Equation/Source: not to its taste; Method = mock would accept"},
         {"--set=Boundary lfet/Value=1",
          "--set: Boundary lfet: the mesh has no boundary 'lfet'; did you mean 'left'?"},
         {"--set=Output/Probe points=5, 5", "outside"},
         {"--set=Mesh/Refinements=40", "memory"},
         {"--set=Equation/Exact solution=log(x - 0.5)", "not finite"},
         {"--set=Degree", "expected KEY=VALUE"},
         {"--output=" + (folder / "square.prm/out").string(), "--output: cannot write"},
         {"--chekc", "did you mean '--check'?"},
         {"--set", "needs a value"},
         {"second.prm", "expected one parameter file"}})
    {
      EXPECT_EQ(run({option}), 2) << option;
      EXPECT_TRUE(contains(errors, words));
      EXPECT_EQ(std::ranges::count(errors, '\n'), 1) << errors;
      EXPECT_EQ(results(), before);
    }
}

TEST_F(ParallelRun, RefusesAnEmptyFile)
{
  scratch.write("square.prm", "# nothing\n");
  MPI_Barrier(MPI_COMM_WORLD);
  EXPECT_EQ(run({}), 2);
  EXPECT_TRUE(contains(errors, "sets no key"));
}

TEST_F(ParallelRun, CheckSamplesFormulasAndWritesNothing)
{
  EXPECT_EQ(run({"--check"}), 0) << errors;
  EXPECT_TRUE(contains(out, "The input is valid"));
  for (const auto &[setting, words] : std::vector<std::pair<std::string, std::string>>{
         {"Equation/Diffusion=x - 0.5", "must be positive"},
         {"Equation/Diffusion=1; 2; 2; 1", "not positive definite"},
         {"Equation/Source=sqrt(-1 - x)", "not finite"},
         {"Boundary top/Value=1/nx", "not finite"}})
    {
      EXPECT_EQ(run({"--check", "--set", setting}), 2) << setting;
      EXPECT_TRUE(contains(errors, words));
    }
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
}

TEST_F(ParallelRun, FailuresAreRecorded)
{
  for (const auto &[fault, words] :
       {std::pair("stalls", "not converged"), std::pair("throws", "broke down")})
    {
      EXPECT_EQ(run({"--set", std::string("Mock/Fault=") + fault}), 1);
      EXPECT_TRUE(has_one_message(errors)) << errors;
      EXPECT_TRUE(contains(results(), words));
      EXPECT_TRUE(contains(results(), "\"converged\": false"));
    }
}

TEST(ParallelDriver, RunsACaseStatedInCode)
{
  Case job(mocks());
  job.problem.equation.exact_solution = [](const Point &x) { return x[0] + 1; };
  std::ostringstream log;
  Driver             driver(std::move(job), log);
  const Quantities   quantities = driver.run().quantities.value_or(Quantities());
  EXPECT_NEAR(quantities.integral, 0.5, 1e-14);
  EXPECT_NEAR(quantities.error.value_or(Errors()).l2, 1, 1e-14);
  EXPECT_NE(driver.solution(), nullptr);
}

/// Run by the next test, since it aborts the job.
TEST(Child, DISABLED_FailsOnSomeRanks)
{
  run_command_line({"square.prm", "--output=out", "--set=Mock/Fault=throws_above_first"},
                   mocks(),
                   std::cout,
                   std::cerr);
}

TEST_F(Executable, FailureOnSomeRanksEndsAllWithOneMessage)
{
  EXPECT_EQ(shell("mpirun -n 3 " + program("tests/test-driver") +
                  " --gtest_also_run_disabled_tests '--gtest_filter=Child.*'"),
            1);
  EXPECT_TRUE(has_one_message(errors)) << errors;
  EXPECT_TRUE(contains(results(), "broke down"));
}

TEST_F(Executable, RefusesWithStatusTwo)
{
  for (const char *launcher : {"", "mpirun -n 2 "})
    {
      EXPECT_EQ(shell(launcher + program() + " square.prm --set Equation/Sorce=1"), 2);
      EXPECT_TRUE(has_one_message(errors)) << errors;
      EXPECT_TRUE(contains(errors, "did you mean 'Source'?"));
    }
}

TEST_F(Executable, SolvesOnOneRankAndOnTwo)
{
  for (const char *launcher : {"", "mpirun -n 2 "})
    {
      EXPECT_EQ(shell(launcher + program() + " square.prm --set Solver/Tolerance=1e-13"), 0)
        << errors;
      EXPECT_TRUE(contains(out, "u(0.25, 0.5) = 0.25\n"));
      EXPECT_TRUE(
        contains(test::content_of(folder / "output/square/results.json"), "\"converged\": true"));
      std::filesystem::remove_all(folder / "output");
    }
}

TEST_F(Executable, StopsWithStatusOneWhenNotConverged)
{
  EXPECT_EQ(shell(program() + " square.prm --output out --set 'Solver/Max iterations=1'"), 1);
  EXPECT_TRUE(contains(errors, "raise Solver/Max iterations"));
  EXPECT_TRUE(contains(results(), "\"converged\": false"));
}

TEST_F(Executable, PrintsHelp)
{
  EXPECT_EQ(shell(program() + " --help"), 0);
  EXPECT_TRUE(contains(out, "Usage:"));
}

TEST(Progress, ShowsLongWorkOnlyAndClearsItsLine)
{
  std::ostringstream terminal;
  for (const double quiet_seconds : {1000., 0.})
    {
      const internal::ProgressLine line(terminal, quiet_seconds);
      report_progress("assembling", 0.5);
    }
  EXPECT_EQ(terminal.str(), "\r[##########          ] 50% assembling\x1B[K\r\x1B[K");
}
