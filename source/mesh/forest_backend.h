// What Forest needs of p4est, whose two- and three-dimensional interfaces cannot share a file.
#pragma once

#include <lobatto/mesh/forest.h>
#include <lobatto/mesh/periodic.h>

struct p4est;
struct p8est;

namespace lobatto::internal
{
  class ForestBackend
  {
  public:
    using Pointer = std::shared_ptr<const ForestBackend>;

    virtual ~ForestBackend() = default;

    virtual MPI_Comm
    communicator() const = 0;

    virtual std::uint64_t
    n_global_cells() const = 0;

    virtual Pointer
    refined(const std::vector<bool> &flags) const = 0;

    virtual Pointer
    partitioned(const std::vector<unsigned int> &weights) const = 0;

    virtual std::vector<Octant>
    cells() const = 0;

    virtual void
    find_neighbours(std::vector<Ghost> &ghosts, std::vector<ForestFace> &faces) const = 0;

    virtual std::vector<ForestFace>
    tree_faces() const = 0;

    virtual NodeNumbers
    number_nodes(unsigned int degree) const = 0;
  };

  template <int dim>
  ForestBackend::Pointer
  make_backend(const CoarseMesh                &mesh,
               const std::vector<PeriodicPair> &pairs,
               unsigned int                     refinements,
               MPI_Comm                         communicator);

  ForestBackend::Pointer
  copy_backend(const p4est *forest);

  ForestBackend::Pointer
  copy_backend(const p8est *forest);
} // namespace lobatto::internal
