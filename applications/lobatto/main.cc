#include <lobatto/driver/command_line.h>
#include <lobatto/solvers/runtime.h>

int
main(int argc, char **argv)
{
  const lobatto::Runtime runtime(argc, argv);
  return lobatto::run_command_line(argc, argv);
}
