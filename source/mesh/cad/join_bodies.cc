#include <gmsh.h>

#include <algorithm>

#include "cad_file.h"
#include "gmsh_model.h"

namespace lobatto::internal::cad
{
  namespace
  {
    /// Returns the pieces that each body became. Bodies that overlap have a piece in common.
    std::vector<gmsh::vectorpair>
    fragment(const CadModel &model, const int dimension)
    {
      gmsh::vectorpair bodies;
      for (const auto &[tag, name] : model.bodies)
        bodies.emplace_back(dimension, tag);
      if (bodies.size() == 1)
        return {bodies};
      gmsh::vectorpair              all_pieces;
      std::vector<gmsh::vectorpair> pieces;
      gmsh::model::occ::fragment(bodies, {}, all_pieces, pieces);
      gmsh::model::occ::synchronize();
      return pieces;
    }

    /// The bodies on either side of a face.
    std::vector<int>
    bodies_at(const int face_dimension, const int face)
    {
      std::vector<int> bodies;
      std::vector<int> edges;
      gmsh::model::getAdjacencies(face_dimension, face, bodies, edges);
      std::ranges::sort(bodies);
      bodies.erase(std::unique(bodies.begin(), bodies.end()), bodies.end());
      return bodies;
    }

    /// The number of sets of bodies that hang together by their faces.
    std::size_t
    count_clusters(const int dimension)
    {
      std::map<int, int> parent;
      const auto         root = [&](int body) {
        while (parent.contains(body))
          body = parent[body];
        return body;
      };
      for (const int face : model_entities(dimension - 1))
        if (const std::vector<int> bodies = bodies_at(dimension - 1, face); bodies.size() > 1)
          if (const int first = root(bodies[0]), second = root(bodies[1]); first != second)
            parent[second] = first;
      return model_entities(dimension).size() - parent.size();
    }
  } // namespace

  void
  join_bodies(CadModel &model)
  {
    const int                           dimension = gmsh::model::getDimension();
    const std::vector<gmsh::vectorpair> pieces    = fragment(model, dimension);

    std::size_t n_memberships = 0;
    for (std::size_t b = 0; b < model.bodies.size(); ++b)
      {
        std::vector<int> tags;
        for (const auto &piece : pieces.at(b))
          tags.push_back(piece.second);
        n_memberships += tags.size();
        gmsh::model::addPhysicalGroup(dimension, tags, static_cast<int>(b + 1));
      }
    for (int number = 0; const int face : model_entities(dimension - 1))
      if (bodies_at(dimension - 1, face).size() == 1)
        gmsh::model::addPhysicalGroup(dimension - 1, {face}, ++number);

    if (n_memberships > model_entities(dimension).size())
      model.notes.emplace_back(
        "Bodies of the CAD file overlap. What they share is in the regions of both, and the "
        "Region subsection of the one with fewer cells wins there.");
    if (const std::size_t n = count_clusters(dimension); n > 1)
      model.notes.push_back("The bodies of the CAD file make " + std::to_string(n) +
                            " pieces that do not touch, so nothing flows between those.");
  }
} // namespace lobatto::internal::cad
