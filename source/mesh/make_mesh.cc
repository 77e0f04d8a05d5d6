#include <lobatto/base/errors.h>
#include <lobatto/base/parallel.h>
#include <lobatto/mesh/domain_facts.h>
#include <lobatto/mesh/make_mesh.h>

#include "files/read_mesh.h"
#include "selections.h"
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
    if (!(domain.scale > 0 && std::isfinite(domain.scale)))
      throw InputError("Mesh/Scale", "it must be a positive number");
    if (domain.size && !(*domain.size > 0))
      throw InputError("Mesh/Size", "it must be a positive number");
    if (domain.order == 0U)
      throw InputError("Mesh/Order", "it must be at least 1");
    auto mesh = std::make_shared<CoarseMesh>();
    if (!domain.file.empty())
      *mesh = internal::read_mesh(domain, dimension, communicator);
    parallel::collectively(communicator, [&] {
      if (domain.file.empty())
        *mesh = make_shape(dimension, internal::with_scale_applied(domain));
      if (!domain.vertex_map.empty())
        internal::move_vertices(*mesh, domain.vertex_map);
      internal::apply_selections(*mesh, domain);
    });
    return mesh;
  }
} // namespace lobatto
