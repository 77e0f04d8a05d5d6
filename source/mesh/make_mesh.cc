#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/make_mesh.h>

#include "files/read_mesh.h"
#include "shapes.h"

namespace lobatto
{
  namespace
  {
    CoarseMesh
    make_shape(const unsigned int dimension, const Domain &domain)
    {
      if (domain.shape == Shape::box)
        return internal::make_box(dimension, domain);
      const bool is_flat = domain.shape == Shape::polygon || domain.shape == Shape::disk;
      if (dimension != (is_flat ? 2 : 3))
        throw InputError("Mesh/Shape",
                         is_flat ? "a polygon or disk needs Dimension = 2"
                                 : "a cylinder or ball needs Dimension = 3");
      return domain.shape == Shape::polygon ? internal::make_polygon(domain.vertices)
                                            : internal::make_round_shape(domain);
    }
  } // namespace

  std::shared_ptr<const CoarseMesh>
  make_mesh(const unsigned int dimension, const Domain &domain, MPI_Comm communicator)
  {
    if (dimension < 1 || dimension > 3)
      throw InputError("Dimension", "it must be 1, 2 or 3");
    auto mesh = std::make_shared<CoarseMesh>();
    if (!domain.file.empty())
      *mesh = internal::read_mesh(domain.file, dimension, communicator);
    parallel::collectively(communicator, [&] {
      if (domain.file.empty())
        *mesh = make_shape(dimension, domain);
      if (!domain.vertex_map.empty())
        internal::move_vertices(*mesh, domain.vertex_map);
    });
    return mesh;
  }
} // namespace lobatto
