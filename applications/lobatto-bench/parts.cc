// CAD parts in millimetres, with smooth manufactured solutions. parts/fenicsx_peer.py states the
// same problems.
#include <lobatto/base/scratch_folder.h>

#include <cmath>

#include "benchmark.h"

namespace lobatto::bench
{
  namespace
  {
    const std::string common = "set Method = fekete\nset Equation/Source = manufactured\n"
                               "set Boundary default/Value = exact\n";

    std::string
    robin(const std::string &name, const std::string &coefficient)
    {
      return "subsection Boundary " + name +
             "\nset Type = robin\nset Value = exact\nset Coefficient = " + coefficient + "\nend\n";
    }

    const std::map<std::string, std::string> problems = {
      {"bracket",
       "set Equation/Diffusion = 0.05\n"
       "set Equation/Exact solution = sin(x/12 + 0.3)*cos(y/15)*cos(z/14 - 0.5)\n" +
         robin("bore", "5e-3") + robin("air", "5e-5")},
      {"heat-sink",
       "set Region copper/Diffusion = 0.4\nset Region aluminium/Diffusion = 0.16\n"
       "set Region copper/Exact solution = sin(x/12 + 0.3)*cos(y/11)*(cos(z/10) + 0.4*sin(z/10))\n"
       "set Region aluminium/Exact solution = sin(x/12 + 0.3)*cos(y/11)*(cos(z/10) + sin(z/10))\n" +
         robin("plate", "5e-5") + robin("fins", "5e-5")},
      {"plate",
       "set Equation/Diffusion = 0.05\nset Equation/Exact solution = sin(x/4 + 0.3)*cos(y/5)\n" +
         robin("holes", "5e-3")}};

    struct Task
    {
      std::string  part;
      unsigned int degree;
      std::string  tolerance;

      /// The fastest solver that is known for the peer on this task.
      std::string peer_solver;

      /// The absolute L2 error that both must reach, and that one degree less misses.
      double error;
    };

    const std::vector<Task> tasks = {{"bracket", 3, "1e-6", "two_level", 6e-2},
                                     {"bracket", 5, "1e-8", "two_level", 1e-4},
                                     {"heat-sink", 3, "1e-6", "cholmod", 4e-2},
                                     {"heat-sink", 5, "1e-8", "cholmod", 4e-5},
                                     {"plate", 4, "1e-6", "two_level", 1e-2},
                                     {"plate", 7, "1e-9", "cholmod", 5e-6}};

    constexpr unsigned int repetitions = 3;

    std::filesystem::path
    part_file(const std::string &name)
    {
      return program_folder() / "../share/lobatto/bench" / name;
    }

    Run
    run_of(const std::string           &label,
           const Task                  &task,
           const std::filesystem::path &mesh,
           std::vector<std::string>     settings = {},
           const unsigned int           ranks    = 1)
    {
      settings.insert(settings.end(),
                      {"Mesh/File=" + mesh.string(),
                       "Degree=" + std::to_string(task.degree),
                       "Solver/Tolerance=" + task.tolerance});
      return {label, common + problems.at(task.part), settings, ranks};
    }

    /// Returns nothing if FEniCSx is not installed. The peer makes the mesh.
    std::optional<Measurement>
    fenicsx(const std::string &label, const Task &task, const std::filesystem::path &mesh)
    {
      const std::string python = "/usr/bin/python3";
      if (!output_of_command({python,
                              "-c",
                              "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, "
                              "['dolfinx', 'gmsh'])))"}))
        return {};
      std::optional<Measurement> best;
      for (unsigned int repetition = 0; repetition < repetitions; ++repetition)
        {
          const std::optional<std::string> log = output_of_command({python,
                                                                    part_file("fenicsx_peer.py"),
                                                                    part_file(task.part + ".geo"),
                                                                    mesh,
                                                                    std::to_string(task.degree),
                                                                    task.peer_solver,
                                                                    task.tolerance});
          if (!log)
            throw std::runtime_error("FEniCSx failed on " + label);
          const Measurement measurement{label + ": FEniCSx, " + task.peer_solver,
                                        number_after(*log, "unknowns"),
                                        number_after(*log, "iterations"),
                                        number_after(*log, "set-up"),
                                        number_after(*log, "solve"),
                                        number_after(*log, "error")};
          if (!best || measurement.seconds() < best->seconds())
            best = measurement;
        }
      return best;
    }

    /// Returns the speed-up. Without FEniCSx, our own factorisation stands in for the peer.
    double
    compare(Report &report, const Task &task, const std::filesystem::path &folder)
    {
      const std::string           label = task.part + ", degree " + std::to_string(task.degree);
      const std::filesystem::path made  = folder / (task.part + ".msh");
      const std::optional<Measurement> rival = fenicsx(label, task, made);
      const std::filesystem::path      mesh  = rival ? made : part_file(task.part + ".geo");
      const Measurement                peer =
        rival ? *rival
                             : measure({run_of(label + ": direct", task, mesh, {"Fekete/Solver=direct"})},
                        repetitions)[0];
      const Measurement ours = measure({run_of(label + ": fekete", task, mesh)}, repetitions)[0];
      report.add(peer, task.error);
      report.add(ours, task.error);
      const double speedup = peer.seconds() / ours.seconds();
      if (rival)
        report.at_least(label + ": speed-up over FEniCSx", speedup, 3);
      else
        report.note(label + ": speed-up over the direct solver", speedup);
      return speedup;
    }

    void
    report_scaling(Report &report)
    {
      const std::filesystem::path    mesh = part_file("bracket.geo");
      const Task                     quartic{"bracket", 4, "1e-8"};
      const std::vector<Measurement> large =
        measure({run_of("bracket refined, degree 4", quartic, mesh, {"Mesh/Refinements=1"}),
                 run_of("the same on two ranks", quartic, mesh, {"Mesh/Refinements=1"}, 2),
                 run_of("bracket, degree 8", {"bracket", 8, "1e-8"}, mesh)});
      for (const Measurement &measurement : large)
        report.add(measurement, 1e-4);
      report.at_least("Two ranks over one", large[0].seconds() / large[1].seconds(), 1.6);
      report.at_most("Bytes an unknown at degree 4", large[0].memory / large[0].unknowns, 1500);
      report.at_most("Bytes an unknown at degree 8", large[2].memory / large[2].unknowns, 1500);
    }

    double
    run(Report &report)
    {
      const internal::ScratchFolder folder;
      double                        least = HUGE_VAL;
      for (const Task &task : tasks)
        least = std::min(least, compare(report, task, folder.path));
      report_scaling(report);
      return least;
    }

    const bool registered =
      add_benchmark("parts",
                    "fekete on CAD parts against FEniCSx, on one mesh of order 2 and at "
                    "the same error. The least speed-up counts",
                    run);
  } // namespace
} // namespace lobatto::bench
