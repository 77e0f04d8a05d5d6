// Gmsh places the nodes of high order on the model's curved curves and faces. All else is cleared
// from its mesh first, since we blend those nodes inward ourselves: that is more accurate than
// Gmsh's inner nodes, and its cost does not grow with the flat part of the mesh.
#include <lobatto/numerics/bounding_box.h>

#include <gmsh.h>

#include <algorithm>
#include <bit>

#include "gmsh_model.h"

namespace lobatto::internal::cad
{
  namespace
  {
    /// What deviates by less than this share of its size is straight or flat. The readers of mesh
    /// files use the same figure.
    constexpr double rounding = 1e-8;

    /// The elements of one curve or face of the model.
    using Patch = std::span<const Element>;

    std::vector<Patch>
    patches_of(const std::vector<Element> &elements)
    {
      std::vector<Patch> patches;
      for (auto first = elements.begin(); first != elements.end();)
        {
          const auto last = std::find_if(
            first, elements.end(), [&](const Element &other) { return other.tag != first->tag; });
          patches.emplace_back(first, last);
          first = last;
        }
      return patches;
    }

    /// Points on a grid over the parameters of a curve or face. There are none for a type that is
    /// known to be straight or flat, or that has no geometry but its mesh.
    std::vector<Point>
    sample_entity(const int dimension, const int tag)
    {
      // A prime, so that the points do not all fall on the zeros of a regular wave.
      constexpr int intervals = 13;

      std::string type;
      gmsh::model::getType(dimension, tag, type);
      if (type == "Line" || type == "Plane" || type.starts_with("Discrete") ||
          type.starts_with("Boundary layer"))
        return {};
      std::vector<double> lower;
      std::vector<double> upper;
      std::vector<double> parameters;
      std::vector<double> coordinates;
      gmsh::model::getParametrizationBounds(dimension, tag, lower, upper);
      for (int i = 0; i <= intervals; ++i)
        for (int j = 0; j <= (dimension == 2 ? intervals : 0); ++j)
          for (int d = 0; d < dimension; ++d)
            parameters.push_back(
              std::lerp(lower[d], upper[d], (d == 0 ? i : j) / (1. * intervals)));
      gmsh::model::getValue(dimension, tag, parameters, coordinates);
      std::vector<Point> points;
      for (std::size_t i = 0; i + 2 < coordinates.size(); i += 3)
        points.emplace_back(coordinates[i], coordinates[i + 1], coordinates[i + 2]);
      return points;
    }

    /// The unit direction of a straight curve or the unit normal of a flat face. It is empty for
    /// one that is curved.
    std::optional<Point>
    flat_direction(const CurvedMesh &mesh, const int dimension, const Patch patch)
    {
      std::vector<Point> points = sample_entity(dimension, patch[0].tag);
      for (const Element &element : patch)
        for (const unsigned int v : element.corners())
          points.push_back(mesh.vertices[v]);
      const Point origin = points[0];
      for (Point &point : points)
        point = point - origin;

      const auto farthest = [&](const auto &distance) {
        return *std::ranges::max_element(points, {}, distance);
      };
      const Point  span   = farthest([](const Point &p) { return dot(p, p); });
      const Point  along  = (1 / norm(span)) * span;
      const Point  across = cross(along, farthest([&](auto &p) { return norm(cross(along, p)); }));
      const double limit  = rounding * norm(span);
      if (dimension == 1)
        return norm(across) > limit ? std::nullopt : std::optional(along);
      const Point normal = (1 / norm(across)) * across;
      const auto  height = [&](const Point &p) { return std::abs(dot(p, normal)); };
      return height(farthest(height)) > limit ? std::nullopt : std::optional(normal);
    }

    /// The faces that are copies of others, and their originals.
    std::vector<int>
    periodic_faces()
    {
      std::vector<int> faces;
      for (const int tag : model_entities(2))
        {
          int                                     original = tag;
          std::array<std::vector<std::size_t>, 2> nodes;
          std::vector<double>                     motion;
          gmsh::model::mesh::getPeriodicNodes(2, tag, original, nodes[0], nodes[1], motion);
          if (original != tag)
            faces.insert(faces.end(), {tag, original});
        }
      return faces;
    }

    /// Pyramids stay straight, since they are no product of simplices. So do all that they share.
    void
    hold_pyramids(CurvedMesh &mesh)
    {
      for (const Element &cell : mesh.cells())
        for (unsigned int subset = 0; cell.family == Family::pyramid && subset < 31; ++subset)
          if (std::popcount(subset) > 1)
            {
              std::vector<unsigned int> vertices;
              for (unsigned int v = 0; v < 5; ++v)
                if ((subset >> v & 1U) != 0)
                  vertices.push_back(cell.vertices[v]);
              mesh.on_model[make_key(vertices)] = std::nullopt;
            }
    }

    /// Gives a bubble to each entity of the element that is not yet placed, so that its nodes come
    /// to the given positions.
    void
    place_nodes(CurvedMesh &mesh, const Element &element, const std::vector<Point> &positions)
    {
      const double tolerance = rounding * BoundingBox::of(mesh.corner_points(element)).diameter();
      for (std::size_t v = 0; v < n_vertices(element.family); ++v)
        if (norm(positions[v] - mesh.vertices[element.vertices[v]]) > 1e5 * tolerance)
          throw std::runtime_error("the mesh changed when its order was raised");

      for (const LagrangeCell::Entity &entity : mesh.lagrange(element).entities)
        if (const EntityKey key = key_of(element, entity).value();
            mesh.on_model.try_emplace(key).second)
          {
            const std::vector<Point> blended = mesh.nodes(element);
            if (std::ranges::any_of(entity.nodes, [&](const unsigned int n) {
                  return norm(positions[n] - blended[n]) > tolerance;
                }))
              for (const unsigned int n : entity.nodes)
                mesh.bubbles[key][mesh.node_key(element, entity, n)] = positions[n] - blended[n];
          }
    }

    struct ModelPatch
    {
      unsigned int         dimension = 1;
      Patch                elements;
      std::optional<Point> flat_direction;
    };

    /// Raising the order renumbers Gmsh's nodes, but leaves its elements in their sequence.
    void
    bend_patch(CurvedMesh &mesh, const ModelPatch &patch, const std::vector<Point> &nodes)
    {
      std::size_t next = 0;
      for_each_gmsh_element(patch.dimension, patch.elements[0].tag, [&](int, const auto labels) {
        if (next == patch.elements.size() ||
            labels.size() != mesh.lagrange(patch.elements[next]).nodes.size())
          throw std::runtime_error("the mesh changed when its order was raised");
        std::vector<Point> positions;
        for (const std::size_t label : labels)
          positions.push_back(nodes.at(label));
        place_nodes(mesh, patch.elements[next++], positions);
      });
    }

    void
    hold_patch(CurvedMesh &mesh, const Patch elements, const std::optional<Point> &normal)
    {
      for (const Element &element : elements)
        {
          // At low order the inside of a face has no nodes, but it is on the model all the same.
          mesh.on_model.try_emplace(make_key(element.corners()), normal);
          for (const LagrangeCell::Entity &entity : mesh.lagrange(element).entities)
            mesh.on_model.try_emplace(key_of(element, entity).value(), normal);
        }
    }

    void
    raise_order_of_curved_patches(const CurvedMesh &mesh, const std::vector<ModelPatch> &patches)
    {
      gmsh::vectorpair entities;
      gmsh::model::getEntities(entities, static_cast<int>(mesh.dimension));
      for (const ModelPatch &patch : patches)
        if (patch.dimension == 2 && patch.flat_direction)
          entities.emplace_back(2, patch.elements[0].tag);
      gmsh::model::mesh::clear(entities);
      gmsh::model::mesh::setOrder(1);
      gmsh::model::mesh::setOrder(mesh.order);
    }
  } // namespace

  void
  bend_onto_model(CurvedMesh &mesh, const int order)
  {
    mesh.order = order;
    if (order == 1)
      return;
    std::vector<ModelPatch> patches;
    for (unsigned int d = 1; d < mesh.dimension; ++d)
      for (const Patch patch : patches_of(mesh.elements[d]))
        patches.push_back({d, patch, flat_direction(mesh, static_cast<int>(d), patch)});
    if (std::ranges::all_of(patches, [](const auto &p) { return p.flat_direction.has_value(); }))
      return;

    const std::vector<int> periodic = periodic_faces();
    raise_order_of_curved_patches(mesh, patches);
    const std::vector<Point> nodes = gmsh_nodes();
    hold_pyramids(mesh);
    for (const ModelPatch &patch : patches)
      {
        if (!patch.flat_direction)
          bend_patch(mesh, patch, nodes);
        const bool slides =
          patch.dimension == 2 && std::ranges::count(periodic, patch.elements[0].tag) == 0;
        hold_patch(mesh, patch.elements, slides ? patch.flat_direction : std::nullopt);
      }
  }
} // namespace lobatto::internal::cad
