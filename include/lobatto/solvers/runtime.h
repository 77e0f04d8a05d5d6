#pragma once

#include <memory>

namespace lobatto
{
  /// Starts MPI and deal.II, and keeps each rank to one thread, BLAS included. Make one at the top
  /// of main(), in place of dealii::Utilities::MPI::MPI_InitFinalize.
  class Runtime
  {
  public:
    Runtime(int &argc, char **&argv);
    Runtime(const Runtime &) = delete;
    Runtime &
    operator=(const Runtime &) = delete;
    ~Runtime();

  private:
    struct Libraries;
    std::unique_ptr<Libraries> libraries;
  };
} // namespace lobatto
