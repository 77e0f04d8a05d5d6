#include <lobatto/base/parallel.h>
#include <lobatto/base/stopwatch.h>

#include <limits>
#include <thread>

#include "ending.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr double patience_seconds = 2;

    bool
    completes_within(MPI_Request &request, const double seconds)
    {
      int done = 0;
      for (const Stopwatch watch; watch.seconds() < seconds;)
        {
          MPI_Test(&request, &done, MPI_STATUS_IGNORE);
          if (done != 0)
            return true;
          std::this_thread::sleep_for(std::chrono::microseconds(200));
        }
      return false;
    }
  } // namespace

  Ending::Ending(MPI_Comm communicator)
  {
    MPI_Comm_dup(communicator, &meeting);
  }

  Ending::~Ending()
  {
    MPI_Comm_free(&meeting);
  }

  Ending::Verdict
  Ending::meet(const int status)
  {
    constexpr int n_statuses = 4;
    constexpr int none       = std::numeric_limits<int>::max();
    const auto    rank       = static_cast<int>(parallel::rank(meeting));
    own                      = status == 0 ? none : n_statuses * rank + status;
    MPI_Request request      = MPI_REQUEST_NULL;
    MPI_Iallreduce(&own, &first, 1, MPI_INT, MPI_MIN, meeting, &request);
    if (completes_within(request,
                         status == 0 ? std::numeric_limits<double>::max() : patience_seconds))
      return {first == none ? 0 : first % n_statuses, status != 0 && first == own, true};

    for (int other = rank + 1; other < static_cast<int>(parallel::size(meeting)); ++other)
      {
        MPI_Request notice = MPI_REQUEST_NULL;
        MPI_Isend(nullptr, 0, MPI_INT, other, 0, meeting, &notice);
        MPI_Request_free(&notice);
      }
    // If a lower rank has failed too, it aborts the job while this one waits.
    int  lower_failed = 0;
    bool all_came     = completes_within(request, patience_seconds / 2);
    MPI_Iprobe(MPI_ANY_SOURCE, 0, meeting, &lower_failed, MPI_STATUS_IGNORE);
    if (!all_came && lower_failed != 0)
      all_came = completes_within(request, 10 * patience_seconds);
    return all_came ? Verdict{first % n_statuses, first == own, true}
                    : Verdict{status, true, false};
  }
} // namespace lobatto::internal
