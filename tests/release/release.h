// This file is frozen; see README.md.
#pragma once

#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/output/quantities.h>

#include <gtest/gtest.h>

#include <filesystem>
#include <numbers>

// Names in this namespace hide any that the library gains later.
namespace user
{
  using namespace lobatto;

  constexpr double pi = std::numbers::pi;

  /// The two arguments of the program.
  inline std::filesystem::path case_folder;
  inline std::filesystem::path output_folder;

  inline double
  sum_over_ranks(const double value)
  {
    return parallel::sum(value, MPI_COMM_WORLD);
  }

  inline bool
  is_first_rank()
  {
    return parallel::rank(MPI_COMM_WORLD) == 0;
  }

  inline double
  l2_error(const Problem &problem, const Solution &solution, const double time = 0)
  {
    return compute_quantities(problem, solution, time).error.value().l2;
  }
} // namespace user
