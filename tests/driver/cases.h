// Runs of the parameter files that come with the project.
#pragma once

#include <lobatto/driver/driver.h>

#include <gtest/gtest.h>
#include <support/files.h>

#include <sstream>

namespace lobatto::test
{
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
