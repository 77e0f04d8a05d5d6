// The `lobatto` program as a function, so that a program with further methods behaves the same.
#pragma once

#include <lobatto/driver/methods.h>

#include <iosfwd>

namespace lobatto
{
  /// Returns the exit status on every rank: 0 solved, 1 not converged or failed, 2 input refused.
  /// One rank writes the message. If some ranks fail while others wait for them, it aborts the job
  /// with that status. Needs a Runtime.
  int
  run_command_line(int argc, char **argv, const Methods &methods = built_in_methods());

  /// Runs the command line with other streams; `arguments` lacks the program's name.
  int
  run_command_line(const std::vector<std::string> &arguments,
                   const Methods                  &methods,
                   std::ostream                   &out,
                   std::ostream                   &errors,
                   MPI_Comm                        communicator = MPI_COMM_WORLD);
} // namespace lobatto
