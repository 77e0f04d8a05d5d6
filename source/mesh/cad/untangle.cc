// The untangler lowers the sum of max(0, target - J / J_straight)² over the sample points of all
// cells. Its unknowns are a vector for each free entity, which multiplies the entity's lowest
// bubble, so that the maps stay smooth. A determinant is affine in any one of these vectors. We
// therefore relax one entity at a time by Newton's method, and touch only what is near a poor cell.
#include <algorithm>
#include <set>

#include "../cells.h"
#include "../files/element_type.h"
#include "mending.h"

namespace lobatto::internal::cad
{
  namespace
  {
    /// Where a target cannot be met, the next one puts the effort into the worst points.
    constexpr std::array targets = {0.4, 0.2, 0.08};

    /// A sum of squares reaches its target only in the limit, so this share of it is enough.
    constexpr double enough = 0.7;

    /// A cell below this quality is worth a finer mesh.
    constexpr double poor_quality = 0.03;

    /// A cell below this quality is not safe to solve on, even if it is not tangled.
    constexpr double valid_quality = 1e-3;

    /// A step that gains less than this share of its entity's penalty wakes no neighbours.
    constexpr double least_gain = 2e-3;

    /// The steps allowed for a target: some for any mesh, and more for each cell that is poor at
    /// first.
    constexpr std::size_t base_steps     = 20'000;
    constexpr std::size_t steps_per_cell = 100;

    struct SampledCell
    {
      std::vector<Jacobian> jacobians;

      /// The reciprocal of the straight cell's determinant at each point.
      std::vector<double> scales;

      SampledCell(const CurvedMesh &mesh, const Element &cell)
        : jacobians(mesh.sample_jacobians(cell))
      {
        double mean = 0;
        for (const Jacobian &straight : mesh.sample_jacobians(cell, false))
          mean += scales.emplace_back(straight.determinant()) / double(jacobians.size());

        // The determinant of a straight quadrilateral or hexahedron may vanish at a corner.
        for (double &scale : scales)
          scale = 1 / (mean * std::max(scale / mean, 0.1));
      }

      double
      quality() const
      {
        double least = HUGE_VAL;
        for (std::size_t q = 0; q < jacobians.size(); ++q)
          least = std::min(least, scales[q] * jacobians[q].determinant());
        return least;
      }
    };

    /// False for a cell of a 2D mesh that is not in a plane z = const, which is for the reader of
    /// the mesh to deal with.
    bool
    is_level(const CurvedMesh &mesh, const Element &cell)
    {
      const BoundingBox box = BoundingBox::of(mesh.corner_points(cell));
      return mesh.dimension == 3 || box.extent()[2] < 1e-3 * box.diameter();
    }

    /// The test that the finished mesh must pass, which also sees between the sample points. It
    /// does not know prisms, and lets those pass.
    bool
    is_tangled(const CurvedMesh &mesh, const Element &cell)
    {
      static const std::map<Family, CellShape> shapes = {
        {Family::triangle, CellShape::triangle},
        {Family::quadrilateral, CellShape::quadrilateral},
        {Family::tetrahedron, CellShape::tetrahedron},
        {Family::hexahedron, CellShape::hexahedron}};
      if (!shapes.contains(cell.family) || !is_level(mesh, cell))
        return false;

      // With all vertices at the origin, the displacements are the positions themselves.
      const ElementType &type  = element_type(shapes.at(cell.family), mesh.order);
      std::vector<Point> nodes = mesh.nodes(cell);
      for (const Point origin = nodes[0]; Point & node : nodes)
        node = node - origin;
      const std::vector<Point> vertices(type.vertex_nodes.size());
      const CoarseMesh         single{
                .dimension = mesh.dimension,
                .vertices  = {Point()},
                .cells = {{.shape = type.shape, .map = make_polynomial_map(type, vertices, nodes)}}};
      return orientation(single, 0, mesh.order) == 0;
    }

    /// The shortfall at a sample point is `value - slope · step`.
    struct Shortfall
    {
      double value = 0;
      Point  slope;
    };

    double
    penalty(const std::vector<Shortfall> &terms, const Point &step)
    {
      double sum = 0;
      for (const Shortfall &term : terms)
        if (const double rest = term.value - dot(term.slope, step); rest > 0)
          sum += rest * rest;
      return sum;
    }

    /// A step that lowers the penalty, or else zero.
    Point
    newton_step(const std::vector<Shortfall> &terms)
    {
      // The damping keeps the step out of directions in which the penalty hardly changes.
      constexpr double damping = 1e-2;

      Jacobian hessian{{Point(), Point(), Point()}};
      Point    descent;
      double   trace = 0;
      for (const Shortfall &term : terms)
        if (term.value > 0)
          {
            descent = descent + term.value * term.slope;
            trace += dot(term.slope, term.slope);
            for (std::size_t d = 0; d < 3; ++d)
              hessian.columns[d] = hessian.columns[d] + term.slope[d] * term.slope;
          }
      if (!(trace > 0))
        return {};
      for (std::size_t d = 0; d < 3; ++d)
        hessian.columns[d][d] += damping * trace;

      const double before = penalty(terms, {});
      Point        step   = hessian.apply_inverse(descent);
      for (int halvings = 0; halvings < 8; ++halvings, step = 0.5 * step)
        if (penalty(terms, step) < before)
          return step;
      return {};
    }

    class Untangler
    {
    public:
      explicit Untangler(CurvedMesh &curved_mesh)
        : mesh(curved_mesh)
        , stars(mesh)
      {
        for (unsigned int c = 0; c < mesh.cells().size(); ++c)
          if (mesh.is_curved(mesh.cells()[c]))
            if (SampledCell cell(mesh, mesh.cells()[c]); cell.quality() < enough * targets[0])
              sampled.emplace(c, std::move(cell));
        max_steps = base_steps + steps_per_cell * sampled.size();
      }

      void
      aim_at(const double target)
      {
        std::vector<unsigned int> awake = cells_below(enough * target);
        for (std::size_t steps = 0; steps < max_steps && !awake.empty();)
          {
            std::set<unsigned int> changed;
            for (const EntityKey &entity : free_entities(awake))
              {
                relax(entity, target, changed);
                ++steps;
              }
            awake.clear();
            for (const unsigned int c : changed)
              if (sampled.at(c).quality() < enough * target)
                awake.push_back(c);
          }
      }

      std::vector<unsigned int>
      cells_below(const double quality) const
      {
        std::vector<unsigned int> cells;
        for (const auto &[index, cell] : sampled)
          if (cell.quality() < quality)
            cells.push_back(index);
        return cells;
      }

    private:
      /// One of the cells around an entity, and the entity as that cell knows it.
      struct Incidence
      {
        unsigned int                index;
        SampledCell                *cell;
        const LagrangeCell::Entity *entity;
      };

      std::set<EntityKey>
      free_entities(const std::vector<unsigned int> &cells) const
      {
        std::set<EntityKey> keys;
        for (const unsigned int c : cells)
          for (const LagrangeCell::Entity &entity : mesh.lagrange(mesh.cells()[c]).entities)
            if (const std::optional<EntityKey> key = key_of(mesh.cells()[c], entity))
              if (const auto held = mesh.on_model.find(*key);
                  held == mesh.on_model.end() || held->second)
                keys.insert(*key);
        return keys;
      }

      std::vector<Incidence>
      incidences(const EntityKey &key)
      {
        std::vector<Incidence> list;
        for (const unsigned int c : stars.around(key))
          {
            const Element &cell = mesh.cells()[c];
            for (const LagrangeCell::Entity &entity : mesh.lagrange(cell).entities)
              if (key_of(cell, entity) == key)
                list.push_back({c, &sampled.try_emplace(c, mesh, cell).first->second, &entity});
          }
        return list;
      }

      void
      relax(const EntityKey &key, const double target, std::set<unsigned int> &changed)
      {
        const auto  held   = mesh.on_model.find(key);
        const Point normal = held == mesh.on_model.end() ? Point() : held->second.value();

        const std::vector<Incidence> around = incidences(key);
        terms.clear();
        for (const auto &[index, cell, entity] : around)
          for (std::size_t q = 0; q < cell->jacobians.size(); ++q)
            {
              const Jacobian &jacobian = cell->jacobians[q];
              const Point     slope =
                cell->scales[q] * jacobian.apply_cofactor(entity->mode_gradients[q]);
              terms.push_back({target - cell->scales[q] * jacobian.determinant(),
                               slope - dot(slope, normal) * normal});
            }
        const Point step = newton_step(terms);
        if (!(penalty(terms, step) < (1 - least_gain) * penalty(terms, {})))
          return;
        move(key, around, step);
        for (const Incidence &incidence : around)
          changed.insert(incidence.index);
      }

      void
      move(const EntityKey &key, const std::vector<Incidence> &around, const Point &step)
      {
        for (const auto &[index, cell, entity] : around)
          for (std::size_t q = 0; q < cell->jacobians.size(); ++q)
            for (unsigned int d = 0; d < mesh.dimension; ++d)
              {
                Point &column = cell->jacobians[q].columns[d];
                column        = column + entity->mode_gradients[q][d] * step;
              }
        const Element              &element = mesh.cells()[around[0].index];
        const LagrangeCell::Entity &entity  = *around[0].entity;
        for (std::size_t i = 0; i < entity.nodes.size(); ++i)
          {
            Point &shift = mesh.bubbles[key][mesh.node_key(element, entity, entity.nodes[i])];
            shift        = shift + entity.mode[i] * step;
          }
      }

      CurvedMesh                         &mesh;
      Stars                               stars;
      std::map<unsigned int, SampledCell> sampled;
      std::vector<Shortfall>              terms;
      std::size_t                         max_steps = 0;
    };

    void
    scale_bubble(CurvedMesh &mesh, const EntityKey &key, const double factor)
    {
      if (factor == 0)
        mesh.bubbles.erase(key);
      else
        for (auto &[node, shift] : mesh.bubbles.at(key))
          shift = factor * shift;
    }
  } // namespace

  std::vector<unsigned int>
  untangle(CurvedMesh &mesh)
  {
    Untangler untangler(mesh);
    for (const double target : targets)
      untangler.aim_at(target);
    const std::vector<unsigned int> poor = untangler.cells_below(poor_quality);
    std::vector<unsigned int>       cells;
    for (unsigned int c = 0; c < mesh.cells().size(); ++c)
      if (const Element &cell = mesh.cells()[c];
          std::ranges::binary_search(poor, c) || (mesh.is_curved(cell) && is_tangled(mesh, cell)))
        cells.push_back(c);
    return cells;
  }

  std::vector<unsigned int>
  flatten(CurvedMesh &mesh, std::vector<unsigned int> cells)
  {
    // After these rounds a bubble is dropped altogether, which makes an end certain.
    constexpr unsigned int gentle_rounds = 12;
    constexpr double       gentle_factor = 0.7;

    const Stars            stars(mesh);
    std::set<unsigned int> flattened;
    for (unsigned int round = 0; !cells.empty(); ++round)
      {
        std::set<EntityKey> keys;
        for (const unsigned int c : cells)
          if (const Element &cell = mesh.cells()[c];
              mesh.is_curved(cell) &&
              (SampledCell(mesh, cell).quality() < valid_quality || is_tangled(mesh, cell)))
            {
              flattened.insert(c);
              for (const LagrangeCell::Entity &entity : mesh.lagrange(cell).entities)
                if (const auto key = key_of(cell, entity); key && mesh.bubbles.contains(*key))
                  keys.insert(*key);
            }
        std::set<unsigned int> neighbours;
        for (const EntityKey &key : keys)
          {
            scale_bubble(mesh, key, round < gentle_rounds ? gentle_factor : 0);
            for (const unsigned int c : stars.around(key))
              neighbours.insert(c);
          }
        cells.assign(neighbours.begin(), neighbours.end());
      }
    return {flattened.begin(), flattened.end()};
  }
} // namespace lobatto::internal::cad
