// Runs of the parameter files that come with the project.
#pragma once

#include <lobatto/driver/driver.h>

#include <gtest/gtest.h>
#include <support/files.h>

#include <algorithm>
#include <sstream>

namespace lobatto::test
{
  /// An assignment is like the argument of `--set`, and a later one replaces an earlier one.
  using Assignments = std::vector<std::string>;

  inline Assignments
  operator+(Assignments first, const Assignments &second)
  {
    first.insert(first.end(), second.begin(), second.end());
    return first;
  }

  inline std::unique_ptr<Solver>
  make_solver(const std::string &method_name)
  {
    const Methods methods = built_in_methods();
    return std::ranges::find(methods, method_name, &Method::name)->make_solver();
  }

  /// A file under parameter_files/, or none if the name is empty, with settings as of `--set`.
  inline ParameterFile
  read_case(const std::string &name, const std::vector<std::string> &settings = {})
  {
    ParameterFile file =
      name.empty() ? ParameterFile() : ParameterFile(source_directory() / "parameter_files" / name);
    for (const std::string &setting : settings)
      file.set(setting);
    return file;
  }

  /// Expects it to converge. Without a directory it writes no files.
  inline RunRecord
  run_case(const ParameterFile &file, const std::filesystem::path &directory = {})
  {
    Case job(file);
    job.output.directory = directory;
    std::ostringstream log;
    RunRecord          record = Driver(std::move(job), log).run();
    EXPECT_TRUE(record.convergence.converged) << record.failure << '\n' << log.str();
    return record;
  }
} // namespace lobatto::test
