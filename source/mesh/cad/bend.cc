// Gmsh places the nodes of high order on the model's curves, and we project those on its curved
// faces. All others are blended in: that is more accurate than Gmsh's inner nodes, and its cost
// does not grow with the flat part of the mesh.
#include <lobatto/numerics/bounding_box.h>

#include <gmsh.h>

#include <algorithm>
#include <bit>
#include <stdexcept>

#include "face_projector.h"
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

    /// Points on a grid over the parameters of a curve or face, unless it cannot be curved.
    std::vector<Point>
    sample_entity(const int dimension, const int tag)
    {
      // A prime, so that the points do not all fall on the zeros of a regular wave.
      constexpr int intervals = 13;

      if (!may_be_curved(dimension, tag))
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

    /// Takes an entity, and moves its nodes within the positions of all the element's nodes.
    using Placement = std::function<void(const LagrangeCell::Entity &, std::vector<Point> &)>;

    /// Gives a bubble to each entity of the element that has not been placed yet.
    void
    place_nodes(CurvedMesh &mesh, const Element &element, const Placement &place)
    {
      const double tolerance = rounding * BoundingBox::of(mesh.corner_points(element)).diameter();
      for (const LagrangeCell::Entity &entity : mesh.lagrange(element).entities)
        if (const EntityKey key = key_of(element, entity).value();
            mesh.on_model.try_emplace(key).second)
          {
            const std::vector<Point> blended   = mesh.nodes(element);
            std::vector<Point>       positions = blended;
            place(entity, positions);
            if (std::ranges::any_of(entity.nodes, [&](const unsigned int n) {
                  return norm(positions[n] - blended[n]) > tolerance;
                }))
              for (const unsigned int n : entity.nodes)
                mesh.bubbles[key][mesh.node_key(element, entity, n)] = positions[n] - blended[n];
          }
    }

    /// Raising the order renumbers Gmsh's nodes, but leaves its elements in their sequence.
    void
    bend_curve(CurvedMesh &mesh, const Patch lines, const std::vector<Point> &nodes)
    {
      std::size_t next = 0;
      for_each_gmsh_element(1, lines[0].tag, [&](int, const auto labels) {
        if (next == lines.size() || std::ssize(labels) != mesh.order + 1)
          throw std::runtime_error("the mesh changed when its order was raised");
        const Element           &line = lines[next++];
        const std::vector<Point> ends = mesh.corner_points(line);
        if (norm(nodes.at(labels[0]) - ends[0]) > 1e-3 * norm(ends[1] - ends[0]))
          throw std::runtime_error("the mesh moved when its order was raised");
        place_nodes(mesh, line, [&](const LagrangeCell::Entity &entity, auto &positions) {
          for (const unsigned int n : entity.nodes)
            positions[n] = nodes.at(labels[n]);
        });
      });
    }

    /// A chord's equal parts project to unequal arcs. Given the points of such a path, this returns
    /// the shares of the chord that make them equal, by inverse interpolation.
    std::vector<double>
    shares_of_equal_arcs(const std::vector<Point> &path)
    {
      std::vector<double> lengths = {0};
      for (std::size_t i = 1; i < path.size(); ++i)
        lengths.push_back(lengths.back() + norm(path[i] - path[i - 1]));
      const double        step = 1 / static_cast<double>(path.size() - 1);
      std::vector<double> shares(path.size());
      for (std::size_t k = 0; k < path.size(); ++k)
        for (std::size_t i = 0; i < path.size(); ++i)
          {
            const double wanted = static_cast<double>(k) * step * lengths.back();
            double       term   = static_cast<double>(i) * step;
            for (std::size_t j = 0; j < path.size(); ++j)
              term *= j == i ? 1 : (wanted - lengths[j]) / (lengths[i] - lengths[j]);
            shares[k] += term;
          }
      return shares;
    }

    /// Spaces the nodes evenly, as they are on curves. Otherwise a thin triangle between an edge of
    /// each kind would be sheared. Gmsh lists the nodes of an edge from one end to the other.
    void
    project_edge(FaceProjector              &projector,
                 const LagrangeCell::Entity &edge,
                 std::vector<Point>         &positions)
    {
      Point start = positions[edge.vertices[0]];
      Point end   = positions[edge.vertices[1]];
      if (const Point &first = positions[edge.nodes[0]]; norm(first - end) < norm(first - start))
        std::swap(start, end);
      std::vector<Point> path = {start};
      for (const unsigned int n : edge.nodes)
        path.push_back(positions[n] = projector.project(positions[n]));
      path.push_back(end);

      const std::vector<double> shares = shares_of_equal_arcs(path);
      if (std::ranges::adjacent_find(shares, [](double a, double b) { return !(a < b); }) ==
          shares.end())
        for (std::size_t i = 0; i < edge.nodes.size(); ++i)
          positions[edge.nodes[i]] = projector.project(start + shares[i + 1] * (end - start));
    }

    void
    bend_face(CurvedMesh &mesh, const Patch elements)
    {
      FaceProjector projector(elements[0].tag);
      for (const Element &element : elements)
        {
          projector.move_to(mesh, element);
          place_nodes(mesh, element, [&](const LagrangeCell::Entity &entity, auto &positions) {
            if (entity.vertices.size() == 2)
              return project_edge(projector, entity, positions);
            for (const unsigned int n : entity.nodes)
              positions[n] = projector.project(positions[n]);
          });
        }
    }

    struct ModelPatch
    {
      unsigned int         dimension = 1;
      Patch                elements;
      std::optional<Point> flat_direction;
    };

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

    /// Returns the nodes of Gmsh's mesh, which keeps its curves alone.
    std::vector<Point>
    raise_order_of_curves(const int order)
    {
      for (const int dimension : {3, 2})
        {
          gmsh::vectorpair entities;
          gmsh::model::getEntities(entities, dimension);
          if (!entities.empty())
            gmsh::model::mesh::clear(entities);
        }
      gmsh::model::mesh::setOrder(1);
      gmsh::model::mesh::setOrder(order);
      return gmsh_nodes();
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

    const std::vector<int>   periodic = periodic_faces();
    const std::vector<Point> nodes    = raise_order_of_curves(order);
    hold_pyramids(mesh);
    for (const ModelPatch &patch : patches)
      {
        if (!patch.flat_direction && patch.dimension == 1)
          bend_curve(mesh, patch.elements, nodes);
        else if (!patch.flat_direction && may_be_curved(2, patch.elements[0].tag))
          bend_face(mesh, patch.elements);
        const bool slides =
          patch.dimension == 2 && std::ranges::count(periodic, patch.elements[0].tag) == 0;
        hold_patch(mesh, patch.elements, slides ? patch.flat_direction : std::nullopt);
      }
  }
} // namespace lobatto::internal::cad
