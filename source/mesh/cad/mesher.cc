#include <lobatto/base/text.h>
#include <lobatto/problem/field.h>

#include <gmsh.h>

#include <algorithm>
#include <utility>

#include "../files/raw_mesh.h"
#include "gmsh_model.h"
#include "mending.h"
#include "mesher.h"
#include "model_areas.h"
#include "sizes.h"

namespace lobatto::internal::cad
{
  namespace
  {
    constexpr int default_order = 4;

    /// The meshes that are tried at most, both to get any mesh and to get rid of tangled cells.
    constexpr unsigned int max_attempts = 5;

    /// Mending may multiply the cells of a large mesh by this, or add that many to a small one.
    constexpr std::size_t max_growth      = 3;
    constexpr std::size_t max_added_cells = 30'000;

    /// The order of the cells that Gmsh holds; empty if it holds none.
    std::optional<int>
    order_of_own_mesh(const unsigned int dimension)
    {
      std::vector<int> types;
      gmsh::model::mesh::getElementTypes(types, static_cast<int>(dimension));
      if (types.empty())
        return {};
      return describe_gmsh_type(types[0]).order;
    }

    int
    choose_order(const MeshRequest &request)
    {
      if (request.is_script && gmsh_option("Mesh.SecondOrderLinear") != 0 && !request.order)
        return 1;
      if (request.order)
        return static_cast<int>(*request.order);
      if (const int own = order_of_own_mesh(request.dimension).value_or(1); own > 1)
        return own;
      const int stated = static_cast<int>(gmsh_option("Mesh.ElementOrder"));
      return request.is_script && stated > 0 ? stated : default_order;
    }

    /// Meshes afresh. Returns Gmsh's complaint, which is empty if all went well.
    std::string
    generate(const MeshRequest &request)
    {
      // An exception from within the mesher would leave Gmsh locked for the next attempt.
      const auto up_to = [](const unsigned int dimension) {
        without_exceptions([&] { gmsh::model::mesh::generate(static_cast<int>(dimension)); });
        std::string error;
        gmsh::logger::getLastError(error);
        return error;
      };
      if (request.is_script)
        return up_to(request.dimension);

      // If the sizes on curves spread over the faces, one small fillet refines a whole plate. But
      // a slender solid gets no vertices inside unless those on faces spread into it.
      gmsh::option::setNumber("Mesh.MeshSizeExtendFromBoundary", 0);
      std::string error = up_to(2);
      gmsh::option::setNumber("Mesh.MeshSizeExtendFromBoundary", 1);
      if (error.empty() && request.dimension == 3)
        error = up_to(3);
      if (!error.empty())
        return error;
      for (const int tag : model_entities(request.dimension))
        {
          std::vector<int> types;
          gmsh::model::mesh::getElementTypes(types, static_cast<int>(request.dimension), tag);
          if (types.empty())
            return "a body was left without cells";
        }
      return "";
    }

    /// The flat facets of a thin curved wall may cross each other, which smaller ones do not.
    void
    generate_first_mesh(const MeshRequest &request)
    {
      for (unsigned int attempt = 1;; ++attempt)
        {
          const std::string error = generate(request);
          if (error.empty())
            return;
          if (request.is_script)
            refuse_file("Gmsh: " + error);
          if (attempt == max_attempts)
            refuse_file("Gmsh cannot mesh the part: " + error +
                        "; try a smaller Mesh/Size, or remove its smallest details");
          gmsh::model::mesh::clear();
          follow_curvature_closely();
        }
    }

    struct Attempt
    {
      CurvedMesh                mesh;
      std::vector<unsigned int> poor_cells;
    };

    Attempt
    curve(CurvedMesh straight, const int order)
    {
      Attempt attempt{std::move(straight)};
      bend_onto_model(attempt.mesh, order);
      if (!attempt.mesh.bubbles.empty())
        {
          split_flat_corners(attempt.mesh);
          attempt.poor_cells = untangle(attempt.mesh);
        }
      return attempt;
    }

    /// Returns the attempt with the fewest poor cells, and of several the finest.
    Attempt
    refine_while_tangled(Attempt best, const MeshRequest &request, std::size_t n_straight_cells)
    {
      const std::size_t most_cells =
        std::max(max_growth * n_straight_cells, n_straight_cells + max_added_cells);
      LocalRefinement refinement;
      refinement.add(best.mesh, best.poor_cells);

      // At the tip of a cone or in a cusp, no mesh is fine enough.
      unsigned int n_futile = 0;
      for (unsigned int i = 1; i < max_attempts && n_futile < 2 && !best.poor_cells.empty(); ++i)
        {
          gmsh::model::mesh::clear();
          if (!generate(request).empty())
            break;
          CurvedMesh straight = take_straight_mesh(request.dimension);

          // A structured mesh does not heed sizes.
          const std::size_t n_cells = straight.cells().size();
          if (std::exchange(n_straight_cells, n_cells) == n_cells || n_cells > most_cells)
            break;
          Attempt next = curve(std::move(straight), best.mesh.order);
          refinement.add(next.mesh, next.poor_cells);
          n_futile += next.poor_cells.size() < best.poor_cells.size() ? 0 : 1;
          if (next.poor_cells.size() <= best.poor_cells.size())
            best = std::move(next);
        }
      return best;
    }

    std::string
    describe_flattening(const CurvedMesh                &mesh,
                        const std::vector<unsigned int> &cells,
                        const double                     scale)
    {
      const Point &place = mesh.vertices[mesh.cells()[cells[0]].vertices[0]];
      return "Cells that would be tangled follow the curved boundary only in part: " +
             std::to_string(cells.size()) + " of them, the first near " +
             format_point(scale * place, mesh.dimension) + ".";
    }
  } // namespace

  void
  unset_element_order()
  {
    gmsh::option::setNumber("Mesh.ElementOrder", 0);
  }

  CurvedMesh
  mesh_model(const MeshRequest &request, std::vector<std::string> &notes)
  {
    // A script may have meshed, and then refined, by itself. That mesh is kept.
    const bool has_own_mesh = order_of_own_mesh(request.dimension).has_value();
    const int  order        = choose_order(request);
    gmsh::option::setNumber("Mesh.ElementOrder", 1);
    gmsh::option::setNumber("Mesh.SecondOrderLinear", 0);
    gmsh::option::setNumber("Mesh.HighOrderOptimize", 0);
    if (has_own_mesh)
      {
        gmsh::model::mesh::setOrder(1);
        if (request.size)
          notes.emplace_back("Mesh/Size has no effect, since the script makes its own mesh.");
      }
    else
      {
        if (!request.is_script)
          set_default_sizes();
        if (request.size)
          set_target_size(*request.size / request.scale, request.dimension);
        generate_first_mesh(request);
      }

    CurvedMesh        straight = take_straight_mesh(request.dimension);
    const std::size_t n_cells  = straight.cells().size();
    const ModelAreas  areas(straight, order);
    Attempt           result = curve(std::move(straight), order);
    if (!result.poor_cells.empty() && !has_own_mesh)
      result = refine_while_tangled(std::move(result), request, n_cells);
    if (!result.poor_cells.empty())
      if (const std::vector cells = flatten(result.mesh, result.poor_cells); !cells.empty())
        notes.push_back(describe_flattening(result.mesh, cells, request.scale));
    if (const std::optional<std::string> note = areas.compare(result.mesh, request.scale))
      notes.push_back(*note);
    return std::move(result.mesh);
  }
} // namespace lobatto::internal::cad
