// Time to accuracy of every method on common problems, on which `Method = auto` rests.
#include <lobatto/base/scratch_folder.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/driver.h>

#include <iostream>

#include "benchmark.h"

namespace lobatto::bench
{
  namespace
  {
    constexpr std::array<double, 2> targets = {1e-4, 1e-9};

    /// No run is started that would probably take longer.
    constexpr double time_limit = 1;

    struct Task
    {
      std::string              label;
      std::vector<std::string> settings;

      /// Whether finer meshes come from halving cells at points, and not everywhere.
      bool is_graded = false;
    };

    struct Trial
    {
      double        seconds = HUGE_VAL;
      double        error   = HUGE_VAL;
      std::string   method;
      unsigned int  degree   = 0;
      std::uint64_t unknowns = 0;
    };

    const std::string wave_2d  = "Equation/Exact solution=sin(40*x + 10*y^2)*cos(30*y)";
    const std::string wave_3d  = "Equation/Exact solution=sin(9*x + 3*y^2)*cos(8*y)*sin(7*z + 1)";
    const std::string variable = "Equation/Diffusion=1/(0.05 + 2*(x^2 + y^2))";

    const std::string plate_with_hole = R"(SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Disk(2) = {0.4, 0.45, 0, 0.2};
BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
Mesh.MeshSizeMax = 0.15;
Mesh.ElementOrder = 4;
)";

    std::vector<Task>
    tasks(const internal::ScratchFolder &folder)
    {
      const std::string triangles =
        "Mesh/File=" + folder.write("triangles.geo", plate_with_hole).string();
      const std::string quadrilaterals =
        "Mesh/File=" +
        folder.write("quadrilaterals.geo", plate_with_hole + "Mesh.RecombineAll = 1;\n").string();
      return {
        {"Square", {wave_2d}},
        {"Square, variable A", {wave_2d, variable}},
        {"Disk", {wave_2d, "Mesh/Shape=disk", "Mesh/Radius=0.6"}},
        {"Gmsh triangles", {wave_2d, variable, triangles}},
        {"Gmsh quadrilaterals", {wave_2d, variable, quadrilaterals}},
        {"Triangles, anisotropy 1000", {wave_2d, triangles, "Equation/Diffusion=1; 0; 0; 0.001"}},
        {"Triangles, 100 time steps",
         {wave_2d + "*(1 + t)",
          variable,
          triangles,
          "Time/End time=1",
          "Time/Initial value=sin(40*x + 10*y^2)*cos(30*y)"}},
        {"L-shape, graded",
         {"Equation/Exact solution=(x^2 + y^2)^(1/3)*sin(2/3*atan2(-x - y, y - x) + pi/2)",
          "Equation/Source=0",
          "Mesh/Shape=polygon",
          "Mesh/Vertices=0, 0; 1, 0; 1, 1; -1, 1; -1, -1; 0, -1",
          "Mesh/Refine at points=0, 0"},
         true},
        {"Square, Helmholtz", {wave_2d, "Equation/Reaction=-2500"}},
        {"Cube", {wave_3d, "Dimension=3"}},
        {"Cube, variable A", {wave_3d, "Dimension=3", variable}},
        {"Ball", {wave_3d, "Dimension=3", "Mesh/Shape=ball"}}};
    }

    /// Empty if the method refuses.
    std::optional<Trial>
    attempt(const Task &task, const std::vector<std::string> &choices)
    {
      ParameterFile file;
      for (const std::vector<std::string> &settings :
           {{"Equation/Source=manufactured", "Boundary default/Value=exact"},
            task.settings,
            choices})
        for (const std::string &setting : settings)
          file.set(setting);
      Case job(file);
      job.output.directory.clear();
      std::ostream silence(nullptr);
      Driver       driver(std::move(job), silence);
      try
        {
          const RunRecord &record = driver.run();
          return Trial{record.seconds.setup + record.seconds.solve,
                       record.failure.empty() ? record.quantities->error->l2 : HUGE_VAL,
                       record.method,
                       record.degree,
                       record.dofs};
        }
      catch (const InputError &)
        {
          return {};
        }
    }

    /// Runs that cost more and more, each given by its settings.
    using Ladder = std::vector<std::vector<std::string>>;

    std::vector<Ladder>
    ladders(const Task &task, const std::string &method)
    {
      std::vector<Ladder> all;
      if (method == "spectral")
        {
          all.emplace_back();
          for (unsigned int degree = 16; degree < 300; degree += degree / 4)
            all.back().push_back({"Degree=" + std::to_string(degree)});
          return all;
        }
      for (const unsigned int degree :
           method == "semistructured" ? std::vector{1U} : std::vector{16U, 12U, 8U, 24U, 5U})
        {
          all.emplace_back();
          for (unsigned int level = 0; level < 12; ++level)
            all.back().push_back({"Degree=" + std::to_string(degree),
                                  task.is_graded && degree > 1
                                    ? "Mesh/Point refinements=" + std::to_string(4 * level)
                                    : "Mesh/Refinements=" + std::to_string(level)});
        }
      return all;
    }

    /// At least so many times longer is the run on a mesh that is fine enough. Each refinement
    /// triples the time, and on large meshes gains no more than the order of the degree.
    double
    cost_of_refining(const Trial &trial, const double target)
    {
      const double levels = std::ceil(std::log2(trial.error / target) / (trial.degree + 1));
      return std::pow(3, trial.unknowns > 50'000 ? levels : 1);
    }

    /// The fastest run to reach the target; empty if the method refuses the problem.
    std::optional<Trial>
    fastest(const Task &task, const std::string &method, const double target)
    {
      std::optional<Trial>     best;
      std::vector<std::string> winner;
      for (Ladder &ladder : ladders(task, method))
        for (std::vector<std::string> &choices : ladder)
          {
            choices.insert(choices.end(),
                           {"Method=" + method,
                            "Solver/Tolerance=" + format_number(target / 1e3),
                            "HPS/Threads=1",
                            "Spectral/Threads=1"});
            const std::optional<Trial> trial = attempt(task, choices);
            if (!trial)
              break;
            best = best.value_or(Trial());
            if (trial->error <= target && trial->seconds < best->seconds)
              {
                best   = trial;
                winner = choices;
              }
            const double growth =
              task.is_graded || method == "spectral" ? 1.2 : cost_of_refining(*trial, target);
            if (trial->error <= target ||
                growth * trial->seconds > std::min(best->seconds, time_limit))
              break;
          }
      if (!winner.empty())
        best->seconds = std::min(best->seconds, attempt(task, winner).value().seconds);
      return best;
    }

    std::string
    describe(const std::optional<Trial> &trial)
    {
      if (!trial || trial->degree == 0)
        return trial ? "slow" : "-";
      const double milliseconds = 1e3 * trial->seconds;
      return format_number(milliseconds,
                           milliseconds < 99    ? 2
                           : milliseconds < 999 ? 3
                                                : 4) +
             " (" + std::to_string(trial->degree) + ")";
    }

    double
    run(Report &report)
    {
      const internal::ScratchFolder folder;
      std::vector<std::string>      headings = {"Milliseconds (degree)", "L2 error"};
      for (const Method &method : built_in_methods())
        headings.push_back(method.name);
      headings.emplace_back("auto takes");

      Table  table(headings);
      double log_ratios = 0;
      double n_ratios   = 0;
      for (const Task &task : tasks(folder))
        for (const double target : targets)
          {
            const std::string chosen =
              attempt(task, {task.is_graded ? "Mesh/Point refinements=1" : "Method=auto"})
                .value()
                .method;
            std::vector<std::string>      row = {task.label, format_number(target)};
            std::map<std::string, double> seconds;
            double                        least = HUGE_VAL;
            for (const Method &method : built_in_methods())
              {
                const std::optional<Trial> trial = fastest(task, method.name, target);
                row.push_back(describe(trial));
                seconds[method.name] = trial.value_or(Trial()).seconds;
                least                = std::min(least, seconds[method.name]);
              }
            row.push_back(chosen);
            table.add_row(row);
            if (std::isfinite(least))
              {
                log_ratios += std::log(least / std::min(seconds[chosen], 2 * time_limit));
                ++n_ratios;
              }
          }
      std::cout << table.str(2);
      const double ratio = std::exp(log_ratios / n_ratios);
      report.note("Speed of auto's choice over the fastest, geometric mean", ratio);
      return ratio;
    }

    const bool registered =
      add_benchmark("methods", "The time of each method to a given error, on common problems", run);
  } // namespace
} // namespace lobatto::bench
