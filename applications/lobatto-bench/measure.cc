#include <lobatto/base/scratch_folder.h>
#include <lobatto/base/text.h>

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>

#include "benchmark.h"

namespace lobatto::bench
{
  namespace
  {
    std::vector<std::string> &
    first_environment()
    {
      static std::vector<std::string> variables;
      return variables;
    }

    std::vector<char *>
    as_c_array(std::vector<std::string> &strings)
    {
      std::vector<char *> pointers(strings.size() + 1);
      std::ranges::transform(
        strings, pointers.begin(), [](std::string &text) { return text.data(); });
      return pointers;
    }

    /// With its standard output in a file. True if it ends with status 0.
    bool
    execute(std::vector<std::string> command, const std::string &output = "/dev/null")
    {
      posix_spawn_file_actions_t actions;
      posix_spawn_file_actions_init(&actions);
      posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output.c_str(), O_WRONLY, 0);
      pid_t     child  = 0;
      int       status = 1;
      const int error  = posix_spawnp(&child,
                                     command[0].c_str(),
                                     &actions,
                                     nullptr,
                                     as_c_array(command).data(),
                                     as_c_array(first_environment()).data());
      posix_spawn_file_actions_destroy(&actions);
      return error == 0 && waitpid(child, &status, 0) == child && status == 0;
    }

    Measurement
    measure_once(const Run &run)
    {
      const internal::ScratchFolder folder;
      std::vector<std::string>      command;
      if (run.ranks > 1)
        command = {"mpirun", "--oversubscribe", "-n", std::to_string(run.ranks)};
      command.insert(command.end(),
                     {program_folder() / "lobatto",
                      folder.write("case.prm", run.parameters),
                      "--output",
                      folder.path,
                      "--set",
                      "Output/Formats=none"});
      for (const std::string &setting : run.settings)
        command.insert(command.end(), {"--set", setting});
      if (!execute(command))
        throw std::runtime_error("the run '" + run.label + "' failed: " + join(command, " "));

      const auto results = nlohmann::json::parse(std::ifstream(folder.path / "results.json"));
      const nlohmann::json &last = results.at("runs").back();
      return {run.label,
              last.at("dofs"),
              last.at("iterations"),
              last.at("seconds").at("setup"),
              last.at("seconds").at("solve"),
              last.at("error").at("l2"),
              1e6 * last.at("peak_memory_mb").get<double>()};
    }
  } // namespace

  void
  remember_environment()
  {
    for (char **variable = environ; *variable != nullptr; ++variable)
      first_environment().emplace_back(*variable);
    first_environment().insert(first_environment().end(),
                               {"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"});
  }

  std::filesystem::path
  program_folder()
  {
    return std::filesystem::read_symlink("/proc/self/exe").parent_path();
  }

  std::optional<std::string>
  output_of_command(std::vector<std::string> command)
  {
    const internal::ScratchFolder folder;
    const std::filesystem::path   file = folder.write("output", "");
    // It runs in that folder, since some programs write files.
    command.insert(command.begin(),
                   {"env",
                    "-C",
                    folder.path,
                    "OPENBLAS_NUM_THREADS=1",
                    "OMP_THREAD_LIMIT=1",
                    "DEAL_II_NUM_THREADS=1"});
    if (!execute(std::move(command), file))
      return {};
    return read_file(file, "", 1'000'000);
  }

  std::optional<std::string>
  output_of(const std::string &program)
  {
    const std::filesystem::path path = program_folder() / program;
    if (!exists(path))
      return {};
    std::optional<std::string> output = output_of_command({path});
    if (!output)
      throw std::runtime_error(path.string() + " failed");
    return output;
  }

  double
  number_after(const std::string &log, const std::string &words)
  {
    std::string rest = log.substr(log.rfind(words) + words.size());
    std::erase(rest, ',');
    return std::stod(rest.substr(rest.find_first_of("0123456789")));
  }

  std::optional<double>
  speedup_over_step_37(const Measurement &ours)
  {
    double best = HUGE_VAL;
    for (unsigned int repetition = 0; repetition < 3; ++repetition)
      {
        const std::optional<std::string> log = output_of("step-37-2d");
        if (!log)
          return {};
        best = std::min(best,
                        (number_after(*log, "Total setup time") + number_after(*log, "s/")) /
                          number_after(*log, "degrees of freedom:"));
      }
    return best * ours.unknowns / ours.seconds();
  }

  std::vector<Measurement>
  measure(const std::vector<Run> &runs, const unsigned int repetitions)
  {
    std::vector<Measurement> best(runs.size());
    for (unsigned int repetition = 0; repetition < repetitions; ++repetition)
      for (std::size_t i = 0; i < runs.size(); ++i)
        if (Measurement measurement = measure_once(runs[i]);
            repetition == 0 || measurement.seconds() < best[i].seconds())
          best[i] = std::move(measurement);
    return best;
  }
} // namespace lobatto::bench
