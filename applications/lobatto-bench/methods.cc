// Time to accuracy of every method on common problems, on which `Method = auto` rests.
#include <lobatto/base/scratch_folder.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/driver.h>
#include <lobatto/mesh/make_mesh.h>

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

      /// Made by the first run.
      mutable std::shared_ptr<const CoarseMesh> mesh;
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
        {"Ball", {wave_3d, "Dimension=3", "Mesh/Shape=ball", "Mesh/Radius=0.4"}},
        {"Ball, variable A",
         {wave_3d, "Dimension=3", "Mesh/Shape=ball", "Mesh/Radius=0.4", variable}}};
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
      if (!task.mesh)
        task.mesh = make_mesh(job.problem.dimension, job.problem.domain);
      job.problem.mesh = task.mesh;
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

    /// The search for the fastest run of one method to reach a target.
    class Search
    {
    public:
      Search(const Task &given_task, std::string given_method, const double given_target)
        : task(given_task)
        , method(std::move(given_method))
        , target(given_target)
      {
      }

      /// Empty if the method refuses the problem.
      std::optional<Trial>
      fastest()
      {
        if (method == "spectral")
          for (unsigned int degree = 16; degree < 300 && is_worth(1.2, run(degree, 0));)
            degree += degree / 4;
        else if (method == "semistructured")
          refine(1);
        else
          for (const unsigned int degree : {5, 8, 12, 16, 24})
            if (!refine(degree))
              break;
        if (winner.empty() && has_refused)
          return {};
        if (!winner.empty())
          best.seconds = std::min(best.seconds, attempt(task, winner).value().seconds);
        return best;
      }

    private:
      /// Tries finer and finer meshes. Returns whether a higher degree may be faster.
      bool
      refine(const unsigned int degree)
      {
        const std::optional<Trial> first = run(degree, 0);
        std::optional<Trial>       last  = first;
        for (unsigned int level = 1; level < 12 && last && is_worth(cost_of_refining(*last), last);
             ++level)
          last = run(degree, level);
        return first && first->seconds < std::min(best.seconds, time_limit);
      }

      /// At least so many times longer is the run on a mesh that is fine enough. Halving all cells
      /// triples the time, and on large meshes gains no more than the order of the degree.
      double
      cost_of_refining(const Trial &trial) const
      {
        if (task.is_graded && trial.degree > 1)
          return 1.2;
        const double levels = std::ceil(std::log2(trial.error / target) / (trial.degree + 1));
        return std::pow(3, trial.unknowns > 20'000 ? levels : 1);
      }

      bool
      is_worth(const double growth, const std::optional<Trial> &last) const
      {
        return last && last->error > target && std::isfinite(last->error) &&
               growth * last->seconds < std::min(best.seconds, time_limit);
      }

      std::optional<Trial>
      run(const unsigned int degree, const unsigned int level)
      {
        const std::vector<std::string> choices = {
          "Method=" + method,
          "Degree=" + std::to_string(degree),
          task.is_graded && degree > 1 ? "Mesh/Point refinements=" + std::to_string(5 * level)
                                       : "Mesh/Refinements=" + std::to_string(level),
          "Solver/Tolerance=" + format_number(target / 1e3),
          "HPS/Threads=1",
          "Spectral/Threads=1"};
        std::optional<Trial> trial = attempt(task, choices);
        has_refused                = has_refused || (!trial && (is_first || level > 0));
        is_first                   = false;
        if (trial && trial->error <= target && trial->seconds < best.seconds)
          {
            best   = *trial;
            winner = choices;
          }
        return trial;
      }

      const Task &task;
      std::string method;
      double      target;
      Trial       best;
      bool        is_first = true;

      /// The problem, and not just a degree.
      bool                     has_refused = false;
      std::vector<std::string> winner;
    };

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
                const std::optional<Trial> trial = Search(task, method.name, target).fastest();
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
