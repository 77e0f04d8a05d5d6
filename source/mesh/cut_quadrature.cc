#include <lobatto/numerics/quadrature.h>

#include <deal.II/base/function.h>
#include <deal.II/base/geometry_info.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/non_matching/quadrature_generator.h>

#include <numeric>
#include <utility>

#include "level_set.h"

namespace lobatto
{
  using internal::CutBox;
  using internal::LevelSet;
  using State = LevelSet::State;

  namespace
  {
    /// A level set on the unit box, with slopes near one, which deal.II's tolerances assume.
    template <int dim>
    class UnitFunction : public dealii::Function<dim>
    {
    public:
      UnitFunction(const LevelSet &its_level_set, const CutBox &its_box)
        : level_set(its_level_set)
        , box(its_box)
        , directions(box.directions())
        , extent(box.upper - box.lower)
      {
        scale = 1 / UnitFunction::gradient(dealii::Point<dim>(0.5 * diagonal()), 0).norm();

        // Near a crossing the values are so small that rounding gives a line several roots, where
        // the generator relies on one. The expansion stands in if it differs by rounding alone.
        is_expanded = scale * level_set.noise() > 1e-8;
        for (unsigned int v = 0; v < 1U << dim && is_expanded; ++v)
          {
            const auto vertex = dealii::GeometryInfo<dim>::unit_cell_vertex(v);
            is_expanded = std::abs(expansion(vertex) / scale - level_set.value(position(vertex))) <
                          level_set.noise();
          }
      }

      Point
      position(const dealii::Point<dim> &point) const
      {
        Point x = box.lower;
        for (int j = 0; j < dim; ++j)
          x[directions[j]] += point[j] * extent[directions[j]];
        return x;
      }

      double
      value(const dealii::Point<dim> &point, unsigned int /*component*/) const override
      {
        return is_expanded ? expansion(point) : scale * level_set.value(position(point));
      }

      /// Taylor's, of second order, about the centre.
      double
      expansion(const dealii::Point<dim> &point) const
      {
        const dealii::Point<dim>     centre(0.5 * diagonal());
        const dealii::Tensor<1, dim> step = point - centre;
        return scale * level_set.value(position(centre)) +
               (UnitFunction::gradient(centre, 0) +
                0.5 * (UnitFunction::hessian(centre, 0) * step)) *
                 step;
      }

      dealii::Tensor<1, dim>
      gradient(const dealii::Point<dim> &point, unsigned int /*component*/) const override
      {
        dealii::Tensor<1, dim> result;
        for (int j = 0; j < dim; ++j)
          result[j] =
            scale * extent[directions[j]] * level_set.derivative(position(point), directions[j]);
        return result;
      }

      dealii::SymmetricTensor<2, dim>
      hessian(const dealii::Point<dim> &point, unsigned int /*component*/) const override
      {
        dealii::SymmetricTensor<2, dim> result;
        for (int i = 0; i < dim; ++i)
          for (int j = 0; j <= i; ++j)
            result[i][j] =
              scale * extent[directions[i]] * extent[directions[j]] *
              level_set.second_derivative(position(point), directions[i], directions[j]);
        return result;
      }

      static dealii::Point<dim>
      diagonal()
      {
        dealii::Point<dim> ones;
        for (int j = 0; j < dim; ++j)
          ones[j] = 1;
        return ones;
      }

      const LevelSet           &level_set;
      CutBox                    box;
      std::vector<unsigned int> directions;
      Point                     extent;
      double                    scale       = 1;
      bool                      is_expanded = false;
    };

    /// Where the rules of one level set go; null to leave one out.
    struct Targets
    {
      PointRule *negative = nullptr;
      PointRule *positive = nullptr;
      PointRule *surface  = nullptr;
    };

    template <int dim>
    class GraphQuadrature
    {
    public:
      explicit GraphQuadrature(const unsigned int n_points)
        : line(dealii::QGauss<1>(n_points))
        , generator(line, {8, 1e-11, 1e-15, 1e-16, 4e-16, 30})
      {
      }

      void
      add(const LevelSet &level_set, const CutBox &box, const Targets &targets)
      {
        const UnitFunction<dim> function(level_set, box);
        generator.generate(function, dealii::BoundingBox<dim>({{}, UnitFunction<dim>::diagonal()}));
        double volume = 1;
        for (const unsigned int k : function.directions)
          volume *= function.extent[k];
        for (const auto &[rule, target] :
             {std::pair(&generator.get_inside_quadrature(), targets.negative),
              {&generator.get_outside_quadrature(), targets.positive}})
          for (unsigned int q = 0; target != nullptr && q < rule->size(); ++q)
            {
              target->points.push_back(function.position(rule->point(q)));
              target->weights.push_back(volume * rule->weight(q));
            }
        const auto &surface = generator.get_surface_quadrature();
        for (unsigned int q = 0; targets.surface != nullptr && q < surface.size(); ++q)
          {
            Point normal;
            for (int j = 0; j < dim; ++j)
              normal[function.directions[j]] =
                surface.normal_vector(q)[j] / function.extent[function.directions[j]];
            targets.surface->points.push_back(function.position(surface.point(q)));
            targets.surface->weights.push_back(volume * norm(normal) * surface.weight(q));
            targets.surface->normals.push_back((1 / norm(normal)) * normal);
          }
      }

    private:
      dealii::hp::QCollection<1>                    line;
      dealii::NonMatching::QuadratureGenerator<dim> generator;
    };

    /// The generators and plain rules with one number of points.
    struct Rules
    {
      explicit Rules(const unsigned int n_points)
        : line(gauss(n_points))
        , graphs(n_points, n_points, n_points)
      {
      }

      void
      add_whole(const CutBox &box, PointRule &rule) const
      {
        std::vector<Rule1D> factors(3, {{0}, {1}});
        for (unsigned int k = 0; k < 3; ++k)
          {
            const double extent = box.upper[k] - box.lower[k];
            if (extent != 0)
              factors[k] = line;
            for (std::size_t q = 0; q < factors[k].points.size(); ++q)
              {
                factors[k].points[q] = box.lower[k] + extent * factors[k].points[q];
                factors[k].weights[q] *= extent != 0 ? extent : 1;
              }
          }
        const ReferencePoints product = tensor_product(factors);
        rule.points.insert(rule.points.end(), product.points.begin(), product.points.end());
        rule.weights.insert(rule.weights.end(), product.weights.begin(), product.weights.end());
      }

      void
      add_graph(const LevelSet &level_set, const CutBox &box, const Targets &targets)
      {
        const std::size_t dimension = box.directions().size();
        if (dimension == 1)
          std::get<0>(graphs).add(level_set, box, targets);
        else if (dimension == 2)
          std::get<1>(graphs).add(level_set, box, targets);
        else
          std::get<2>(graphs).add(level_set, box, targets);
      }

      Rule1D                                                                 line;
      std::tuple<GraphQuadrature<1>, GraphQuadrature<2>, GraphQuadrature<3>> graphs;
    };

    bool
    is_cut(const State state)
    {
      return state != State::negative && state != State::positive;
    }

    struct Part
    {
      CutBox box;

      /// How often it has been halved, and how often for a corner and not for curvature.
      unsigned int depth        = 0;
      unsigned int corner_depth = 0;
    };

    void
    add_halves(const Part &part, std::vector<Part> &parts)
    {
      const std::size_t first = parts.size();
      parts.push_back(part);
      for (const unsigned int k : part.box.directions())
        for (std::size_t i = first, last = parts.size(); i < last; ++i)
          {
            parts.push_back(parts[i]);
            parts[i].box.upper[k] = parts.back().box.lower[k] = part.box.centre()[k];
          }
    }
  } // namespace

  struct CutQuadratureGenerator::Data
  {
    /// Where the domain is missing the box counts as within it, and likewise as inside.
    std::array<State, 2>
    inspect(const CutBox &box) const
    {
      const State first = domain ? domain->inspect(box) : State::negative;
      return {first,
              interface && first != State::positive ? interface->inspect(box) : State::negative};
    }

    /// Polynomials vary little on small boxes, so those need fewer points.
    Rules &
    rules_at(const unsigned int depth) const
    {
      const unsigned int n = std::min(n_points, std::max(n_points - std::min(depth, n_points), 5U));
      return rules.try_emplace(n, n).first->second;
    }

    /// Adds the rules of a part, or else its halves to `next`, which is null at the last depth.
    void
    add(const Part &part, CutQuadrature &result, std::vector<Part> *next) const
    {
      const auto [of_domain, of_interface] = inspect(part.box);
      const unsigned int phase             = of_interface == State::positive ? 1 : 0;
      if (of_domain == State::positive)
        return;
      if (!is_cut(of_domain) && !is_cut(of_interface))
        rules_at(part.depth).add_whole(part.box, result.volumes[phase]);
      else if (of_domain == State::graph && !is_cut(of_interface))
        rules_at(part.corner_depth)
          .add_graph(
            *domain, part.box, {&result.volumes[phase], nullptr, &result.boundaries[phase]});
      else if (of_interface == State::graph && !is_cut(of_domain))
        rules_at(part.corner_depth)
          .add_graph(
            *interface, part.box, {result.volumes.data(), &result.volumes[1], &result.interface});
      else
        add_corner(part, {of_domain, of_interface}, result, next);
    }

    void
    add_corner(const Part                 &part,
               const std::array<State, 2> &states,
               CutQuadrature              &result,
               std::vector<Part>          *next) const
    {
      const CutBox         &box       = part.box;
      const std::size_t     dimension = box.directions().size();
      const LevelSet *const first     = is_cut(states[0]) ? &*domain : nullptr;
      const LevelSet *const second    = is_cut(states[1]) ? &*interface : nullptr;
      const bool            is_flat =
        (first == nullptr || first->is_polyhedral) && (second == nullptr || second->is_polyhedral);
      const bool is_bent = std::ranges::count(states, State::bent) > 0;

      const auto clip = [&](const bool exact) {
        return internal::add_clipped_box(box,
                                         first,
                                         second,
                                         states[1] == State::positive ? 1 : 0,
                                         exact ? 2 * n_points - 1 : 3,
                                         exact,
                                         result);
      };
      if (dimension > 1 && is_flat && clip(true))
        return;

      // Clipping errs by the cube of the size. Along an edge in 3D, each depth doubles the boxes.
      const bool is_large = is_bent || part.corner_depth < (dimension == 2 ? 12 : 5);
      if (next != nullptr && (dimension == 1 || is_large))
        add_halves({box, part.depth + 1, part.corner_depth + (is_bent ? 0 : 1)}, *next);
      else if (dimension > 1)
        clip(false);
      else if (!domain || domain->value(box.centre()) < 0)
        rules_at(part.depth)
          .add_whole(box, result.volumes[interface && interface->value(box.centre()) >= 0 ? 1 : 0]);
    }

    unsigned int                          problem_dimension = 2;
    unsigned int                          n_points          = 1;
    std::optional<LevelSet>               domain;
    std::optional<LevelSet>               interface;
    mutable std::map<unsigned int, Rules> rules;
  };

  double
  PointRule::measure() const
  {
    return std::accumulate(weights.begin(), weights.end(), 0.);
  }

  CutQuadratureGenerator::CutQuadratureGenerator(const Problem     &problem,
                                                 const unsigned int n_points)
  {
    CutBox bounds{problem.mesh->vertices[0], problem.mesh->vertices[0]};
    for (const Point &vertex : problem.mesh->vertices)
      for (unsigned int k = 0; k < 3; ++k)
        {
          bounds.lower[k] = std::min(bounds.lower[k], vertex[k]);
          bounds.upper[k] = std::max(bounds.upper[k], vertex[k]);
        }
    const auto prepare = [&](std::optional<Field> field,
                             const bool           is_interface) -> std::optional<LevelSet> {
      if (!field)
        return {};
      field->key = is_interface ? "Geometry/Interface level set" : "Geometry/Domain level set";
      return LevelSet(*field, problem.dimension, bounds, is_interface);
    };
    data = std::make_shared<Data>(Data{problem.dimension,
                                       n_points,
                                       prepare(problem.geometry.domain_level_set, false),
                                       prepare(problem.geometry.interface_level_set, true)});
  }

  unsigned int
  CutQuadratureGenerator::classify(const Point &lower, const Point &upper) const
  {
    const auto [of_domain, of_interface] = data->inspect({lower, upper});
    if (of_domain == State::positive)
      return outside_domain;
    if (is_cut(of_domain) || is_cut(of_interface))
      return maybe_cut;
    return of_interface == State::positive ? 1 : 0;
  }

  CutQuadrature
  CutQuadratureGenerator::generate(const Point &lower, const Point &upper) const
  {
    CutQuadrature     result;
    std::vector<Part> boxes     = {{{lower, upper}}};
    const std::size_t dimension = boxes[0].box.directions().size();

    // Halving ends well above the spacing of the coordinates, and before it fills the memory.
    const double      smallest   = 1e-13 * (norm(lower) + norm(upper)) * (dimension == 1 ? 1 : 100);
    const std::size_t most_boxes = std::size_t(1) << (4 * dimension + 2);
    for (unsigned int depth = 0; !boxes.empty(); ++depth)
      {
        // Along a line where the gradient vanishes, halving would never end.
        const bool crowded = boxes.size() > most_boxes ||
                             (dimension == 3 && std::ranges::count_if(boxes, [](const Part &part) {
                                                  return part.depth > part.corner_depth + 4;
                                                }) > 400);
        const bool is_last =
          crowded || std::ldexp(norm(upper - lower), -static_cast<int>(depth)) < smallest;
        result.resolved = !crowded;
        for (const Part &part : std::exchange(boxes, {}))
          data->add(part, result, is_last ? nullptr : &boxes);
      }
    if (dimension < data->problem_dimension)
      return {.volumes = std::move(result.volumes), .resolved = result.resolved};
    return result;
  }

  double
  CutQuadratureGenerator::distance(const Point &position, const unsigned int phase) const
  {
    const auto from = [&](const LevelSet &level_set) {
      const double slope = norm(level_set.gradient(position));
      return level_set.value(position) / (slope > 1e-100 && slope < 1e100 ? slope : 1e-100);
    };
    return std::max(data->domain ? from(*data->domain) : -1e300,
                    data->interface ? (phase == 0 ? 1 : -1) * from(*data->interface) : -1e300);
  }
} // namespace lobatto
