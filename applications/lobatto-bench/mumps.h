// MUMPS at its best for a positive definite matrix on one core: its own interface, and one
// triangle.
#pragma once

#include <dmumps_c.h>
#include <mpi.h>

#include <stdexcept>
#include <string>
#include <vector>

namespace lobatto::bench
{
  class Mumps
  {
  public:
    Mumps(const std::size_t size, const std::size_t n_entries)
    {
      state.comm_fortran = MPI_Comm_c2f(MPI_COMM_SELF);
      state.par          = 1;
      state.sym          = 1;
      run(-1);
      state.n = static_cast<MUMPS_INT>(size);
      rows.reserve(n_entries);
      columns.reserve(n_entries);
      values.reserve(n_entries);

      // No output and no scaling. On FE_Q(16), AMD was faster than AMF, Scotch and PORD.
      state.icntl[2] = state.icntl[3] = state.icntl[7] = 0;
      state.icntl[6]                                   = 0;
    }

    Mumps(const Mumps &) = delete;
    Mumps &
    operator=(const Mumps &) = delete;

    ~Mumps()
    {
      state.job = -2;
      dmumps_c(&state);
    }

    void
    add(const unsigned int row, const unsigned int column, const double value)
    {
      rows.push_back(static_cast<MUMPS_INT>(row + 1));
      columns.push_back(static_cast<MUMPS_INT>(column + 1));
      values.push_back(value);
    }

    void
    factor()
    {
      state.nnz = static_cast<MUMPS_INT8>(values.size());
      state.irn = rows.data();
      state.jcn = columns.data();
      state.a   = values.data();
      run(4);
    }

    /// In place.
    void
    solve(double *vector)
    {
      state.rhs = vector;
      run(3);
    }

  private:
    void
    run(const int job)
    {
      state.job = job;
      dmumps_c(&state);
      if (state.infog[0] < 0)
        throw std::runtime_error("MUMPS failed with code " + std::to_string(state.infog[0]));
    }

    DMUMPS_STRUC_C         state = {};
    std::vector<MUMPS_INT> rows;
    std::vector<MUMPS_INT> columns;
    std::vector<double>    values;
  };
} // namespace lobatto::bench
