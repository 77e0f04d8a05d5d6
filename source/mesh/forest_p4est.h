// The backend of Forest in p4est's two-dimensional names. p4est_to_p8est.h turns it into the
// three-dimensional one.
#pragma once

#include <lobatto/mesh/connectivity.h>

#include <algorithm>
#include <numeric>

#include "forest_backend.h"

#ifdef P4_TO_P8
#  include <p8est_extended.h>
#  include <p8est_lnodes.h>
#else
#  include <p4est_extended.h>
#  include <p4est_lnodes.h>
#endif

namespace lobatto::internal
{
  namespace
  {
    using GhostLayer = std::unique_ptr<p4est_ghost_t, decltype(&p4est_ghost_destroy)>;

    /// p4est gives each rank a range of its trees, so they are numbered in an order that is compact
    /// in space. Outside this file a tree is known by the index of its cell in the coarse mesh.
    struct Trees
    {
      std::unique_ptr<p4est_connectivity_t, decltype(&p4est_connectivity_destroy)> connectivity = {
        nullptr,
        p4est_connectivity_destroy};

      /// The coarse cell of each of p4est's trees.
      std::vector<unsigned int> coarse_cells;
    };

    Octant
    to_octant(const std::uint32_t coarse_cell, const p4est_quadrant_t &quadrant)
    {
      const auto scaled = [&](const p4est_qcoord_t x) {
        return static_cast<std::uint32_t>(x >> (P4EST_MAXLEVEL - quadrant.level));
      };
      Octant octant{coarse_cell,
                    static_cast<std::uint32_t>(quadrant.level),
                    {scaled(quadrant.x), scaled(quadrant.y)}};
#ifdef P4_TO_P8
      octant.position[2] = scaled(quadrant.z);
#endif
      return octant;
    }

    unsigned int
    neighbour_corner(const unsigned int corner,
                     const unsigned int face,
                     const unsigned int other_face,
                     const int          code)
    {
      return p4est_connectivity_face_neighbor_face_corner(corner, face, other_face, code);
    }

    FaceOrientation
    to_orientation(const unsigned int face, const unsigned int other_face, const int code)
    {
      const unsigned int    origin = neighbour_corner(0, face, other_face, code);
      const FaceOrientation backward{{(origin & 1U) != 0, (origin & 2U) != 0},
                                     (origin ^ neighbour_corner(1, face, other_face, code)) == 2};
      return backward.inverse();
    }

    /// Appends the pairs of cells at one face of p4est's iteration.
    void
    collect_face(p4est_iter_face_info_t *info, void *faces)
    {
      if (info->sides.elem_count != 2)
        return;
      const auto       n_local = static_cast<std::uint32_t>(info->p4est->local_num_quadrants);
      const std::array sides   = {p4est_iter_fside_array_index(&info->sides, 0),
                                  p4est_iter_fside_array_index(&info->sides, 1)};
      const auto index = [&](const p4est_iter_face_side_t &side, const int i) -> std::uint32_t {
        const bool hanging = side.is_hanging != 0;
        const auto number  = hanging ? side.is.hanging.quadid[i] : side.is.full.quadid;
        if ((hanging ? side.is.hanging.is_ghost[i] : side.is.full.is_ghost) != 0)
          return n_local + static_cast<std::uint32_t>(std::max(number, 0));
        return p4est_tree_array_index(info->p4est->trees, side.treeid)->quadrants_offset + number;
      };

      ForestFace face{.faces = {static_cast<std::uint8_t>(sides[0]->face),
                                static_cast<std::uint8_t>(sides[1]->face)}};
      if (info->tree_boundary != 0)
        face.orientation = to_orientation(face.faces[0], face.faces[1], info->orientation);
      const bool hanging = sides[0]->is_hanging != 0 || sides[1]->is_hanging != 0;
      for (int i = 0; i < (hanging ? P4EST_HALF : 1); ++i)
        {
          face.cells = {index(*sides[0], i), index(*sides[1], i)};
          if (std::min(face.cells[0], face.cells[1]) < n_local)
            static_cast<std::vector<ForestFace> *>(faces)->push_back(face);
        }
    }

    class Backend : public ForestBackend
    {
    public:
      Backend(std::shared_ptr<const Trees> its_trees, p4est_t *its_forest)
        : trees(std::move(its_trees))
        , forest(its_forest, p4est_destroy)
      {
        forest->connectivity = trees->connectivity.get();
      }

      MPI_Comm
      communicator() const override
      {
        return forest->mpicomm;
      }

      std::uint64_t
      n_global_cells() const override
      {
        return forest->global_num_quadrants;
      }

      Pointer
      refined(const std::vector<bool> &flags) const override
      {
        const auto copy = marked_copy(flags);
        const auto mark = [](p4est_t *, p4est_topidx_t, p4est_quadrant_t *quadrant) {
          return quadrant->p.user_int;
        };
        p4est_refine(copy->forest.get(), 0, mark, nullptr);
        p4est_balance(copy->forest.get(), P4EST_CONNECT_FULL, nullptr);
        p4est_partition(copy->forest.get(), 1, nullptr);
        return copy;
      }

      Pointer
      partitioned(const std::vector<unsigned int> &weights) const override
      {
        const auto copy = marked_copy(weights);
        p4est_partition(
          copy->forest.get(), 1, [](p4est_t *, p4est_topidx_t, p4est_quadrant_t *quadrant) {
            return quadrant->p.user_int;
          });
        return copy;
      }

      std::vector<Octant>
      cells() const override
      {
        std::vector<Octant> octants;
        octants.reserve(forest->local_num_quadrants);
        for_each_quadrant([&](const p4est_topidx_t tree, const p4est_quadrant_t &quadrant) {
          octants.push_back(to_octant(trees->coarse_cells[tree], quadrant));
        });
        return octants;
      }

      void
      find_neighbours(std::vector<Ghost> &ghosts, std::vector<ForestFace> &faces) const override
      {
        const GhostLayer layer(p4est_ghost_new(forest.get(), P4EST_CONNECT_FACE),
                               p4est_ghost_destroy);
        for (int rank = 0; rank < forest->mpisize; ++rank)
          for (auto i = layer->proc_offsets[rank]; i < layer->proc_offsets[rank + 1]; ++i)
            {
              const p4est_quadrant_t &quadrant = *p4est_quadrant_array_index(&layer->ghosts, i);
              ghosts.push_back(
                {to_octant(trees->coarse_cells[quadrant.p.piggy3.which_tree], quadrant),
                 static_cast<unsigned>(rank)});
            }
        faces.reserve(std::size_t(P4EST_DIM) * forest->local_num_quadrants);
#ifdef P4_TO_P8
        p4est_iterate(forest.get(), layer.get(), &faces, nullptr, collect_face, nullptr, nullptr);
#else
        p4est_iterate(forest.get(), layer.get(), &faces, nullptr, collect_face, nullptr);
#endif
      }

      std::vector<ForestFace>
      tree_faces() const override
      {
        const auto &[connectivity, coarse_cells] = *trees;
        std::vector<ForestFace> faces;
        for (std::uint32_t i = 0; i < std::uint32_t(connectivity->num_trees) * P4EST_FACES; ++i)
          {
            const std::uint32_t other      = connectivity->tree_to_tree[i];
            const std::uint8_t  face       = i % P4EST_FACES;
            const std::uint8_t  other_face = connectivity->tree_to_face[i] % P4EST_FACES;
            if (other * P4EST_FACES + other_face > i)
              faces.push_back(
                {{coarse_cells[i / P4EST_FACES], coarse_cells[other]},
                 {face, other_face},
                 to_orientation(face, other_face, connectivity->tree_to_face[i] / P4EST_FACES)});
          }
        return faces;
      }

      NodeNumbers
      number_nodes(const unsigned int degree) const override
      {
        const GhostLayer layer(p4est_ghost_new(forest.get(), P4EST_CONNECT_FULL),
                               p4est_ghost_destroy);
        const std::unique_ptr<p4est_lnodes_t, decltype(&p4est_lnodes_destroy)> nodes(
          p4est_lnodes_new(forest.get(), layer.get(), static_cast<int>(degree)),
          p4est_lnodes_destroy);
        const std::size_t n_entries = std::size_t(nodes->num_local_elements) * nodes->vnodes;
        const std::size_t n_ghosts  = nodes->num_local_nodes - nodes->owned_count;
        return {.of_cells    = {nodes->element_nodes, nodes->element_nodes + n_entries},
                .n_owned     = static_cast<std::size_t>(nodes->owned_count),
                .first_owned = static_cast<std::uint64_t>(nodes->global_offset),
                .ghosts      = {nodes->nonlocal_nodes, nodes->nonlocal_nodes + n_ghosts}};
      }

    private:
      template <typename Visit>
      void
      for_each_quadrant(const Visit &visit) const
      {
        for (auto tree = forest->first_local_tree; tree <= forest->last_local_tree; ++tree)
          {
            sc_array_t *quadrants = &p4est_tree_array_index(forest->trees, tree)->quadrants;
            for (std::size_t i = 0; i < quadrants->elem_count; ++i)
              visit(tree, *p4est_quadrant_array_index(quadrants, i));
          }
      }

      template <typename Marks>
      std::shared_ptr<Backend>
      marked_copy(const Marks &marks) const
      {
        auto        copy = std::make_shared<Backend>(trees, p4est_copy(forest.get(), 0));
        std::size_t cell = 0;
        copy->for_each_quadrant([&](p4est_topidx_t, p4est_quadrant_t &quadrant) {
          quadrant.p.user_int = static_cast<int>(marks.at(cell++));
        });
        return copy;
      }

      std::shared_ptr<const Trees>                       trees;
      std::unique_ptr<p4est_t, decltype(&p4est_destroy)> forest;
    };

    p4est_connectivity_t *
    connect(const CoarseMesh &mesh, const std::vector<unsigned int> &coarse_cells)
    {
      const auto n_vertices = static_cast<p4est_topidx_t>(mesh.vertices.size());
      const auto n_trees    = static_cast<p4est_topidx_t>(mesh.cells.size());
#ifdef P4_TO_P8
      auto *const trees = p4est_connectivity_new(n_vertices, n_trees, 0, 0, 0, 0);
#else
      auto *const trees = p4est_connectivity_new(n_vertices, n_trees, 0, 0);
#endif
      for (std::size_t v = 0; v < mesh.vertices.size(); ++v)
        std::ranges::copy(mesh.vertices[v], trees->vertices + 3 * v);
      for (p4est_topidx_t tree = 0; tree < n_trees; ++tree)
        {
          std::copy_n(mesh.cells[coarse_cells[tree]].vertices.begin(),
                      P4EST_CHILDREN,
                      trees->tree_to_vertex + std::size_t(P4EST_CHILDREN) * tree);
          for (std::int8_t face = 0; face < P4EST_FACES; ++face)
            {
              trees->tree_to_tree[P4EST_FACES * tree + face] = tree;
              trees->tree_to_face[P4EST_FACES * tree + face] = face;
            }
        }
      p4est_connectivity_complete(trees);
      return trees;
    }

    /// p4est counts the corners of a face in the order of the cell's vertices, while the reference
    /// cell runs over z first on the faces y = const.
    unsigned int
    to_face_corner(const unsigned int face, const unsigned int corner)
    {
      return p4est_corner_face_corners[reference_cell(hypercube(P4EST_DIM)).faces[face][corner]]
                                      [face];
    }

    void
    join(p4est_connectivity_t              *trees,
         const std::vector<p4est_topidx_t> &tree_of_cell,
         const PeriodicPair                &pair)
    {
      const auto [face, other_face] = pair.faces;
      const auto meets              = [&](const unsigned int corner, const int code) {
        return neighbour_corner(
                 to_face_corner(pair.faces[0], corner), pair.faces[0], pair.faces[1], code) ==
               to_face_corner(pair.faces[1], pair.corners[corner]);
      };
      for (int code = 0; code < P4EST_HALF; ++code)
        if (meets(0, code) && meets(1, code))
          return p4est_connectivity_join_faces(trees,
                                               tree_of_cell[pair.trees[0]],
                                               tree_of_cell[pair.trees[1]],
                                               face,
                                               other_face,
                                               code);
      throw std::logic_error("periodic faces are mirror images");
    }
  } // namespace

  template <>
  ForestBackend::Pointer
  make_backend<P4EST_DIM>(const CoarseMesh                &mesh,
                          const std::vector<PeriodicPair> &pairs,
                          const unsigned int               refinements,
                          MPI_Comm                         communicator)
  {
    const auto trees    = std::make_shared<Trees>();
    trees->coarse_cells = bisection_order(mesh);
    trees->connectivity.reset(connect(mesh, trees->coarse_cells));
    std::vector<p4est_topidx_t> tree_of_cell(mesh.cells.size());
    for (p4est_topidx_t tree = 0; tree < std::ssize(tree_of_cell); ++tree)
      tree_of_cell[trees->coarse_cells[tree]] = tree;
    for (const PeriodicPair &pair : pairs)
      join(trees->connectivity.get(), tree_of_cell, pair);

    p4est_t *const forest = p4est_new_ext(communicator,
                                          trees->connectivity.get(),
                                          0,
                                          static_cast<int>(refinements),
                                          1,
                                          0,
                                          nullptr,
                                          nullptr);
    p4est_partition(forest, 1, nullptr);
    return std::make_shared<Backend>(trees, forest);
  }

  ForestBackend::Pointer
  copy_backend(const p4est_t *forest)
  {
    sc_array_t *const bytes =
      p4est_connectivity_deflate(forest->connectivity, P4EST_CONN_ENCODE_NONE);
    const auto trees = std::make_shared<Trees>();
    trees->connectivity.reset(p4est_connectivity_inflate(bytes));
    sc_array_destroy(bytes);
    trees->coarse_cells.resize(forest->connectivity->num_trees);
    std::iota(trees->coarse_cells.begin(), trees->coarse_cells.end(), 0U);
    return std::make_shared<Backend>(trees, p4est_copy(const_cast<p4est_t *>(forest), 0));
  }
} // namespace lobatto::internal
