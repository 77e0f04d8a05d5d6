// How ranks end a run together, even if some have failed while others wait for them in a
// collective call. The ranks meet on a communicator of their own. One that has failed waits there
// for a short time only, and tells those above it, so that the lowest alone speaks.
#pragma once

#include <mpi.h>

namespace lobatto::internal
{
  class Ending
  {
  public:
    /// Collective; make it before the work.
    explicit Ending(MPI_Comm communicator);
    Ending(const Ending &) = delete;
    Ending &
    operator=(const Ending &) = delete;
    ~Ending();

    struct Verdict
    {
      /// The exit status of the lowest rank that has failed, or zero.
      int status = 0;

      /// This is that rank.
      bool speaks = false;

      /// If false, the others are stuck: speak, and then abort.
      bool all_came = true;
    };

    /// Call it once on each rank, with the exit status that this rank has reached.
    Verdict
    meet(int status);

  private:
    MPI_Comm meeting = MPI_COMM_NULL;

    /// MPI may write to these after meet() has given up.
    int own   = 0;
    int first = 0;
  };
} // namespace lobatto::internal
