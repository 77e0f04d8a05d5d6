// A level set with its derivatives, and what interval arithmetic can say of it on a box.
#pragma once

#include <lobatto/mesh/cut_quadrature.h>
#include <lobatto/problem/formula.h>

namespace lobatto::internal
{
  struct CutBox
  {
    Point lower;
    Point upper;

    /// The directions in which it is not flat.
    std::vector<unsigned int>
    directions() const;

    Point
    centre() const
    {
      return lower + 0.5 * (upper - lower);
    }
  };

  class LevelSet
  {
  public:
    /// A domain's level set is raised. An interface is moved instead, and by less, and is not
    /// sampled on the mesh's sides: where it lies on a boundary it must leave no film of the other
    /// phase, however small its slope.
    LevelSet(Field its_field, unsigned int its_dimension, const CutBox &mesh, bool is_interface);

    double
    value(const Point &position) const
    {
      // Where a formula cancels to zero over a stretch, a root finder would halve without end.
      const double sum = field(moved(position)) + shift;
      return sum == 0 ? 1e-16 * magnitude : sum;
    }

    double
    derivative(const Point &position, unsigned int k) const;

    double
    second_derivative(const Point &position, unsigned int k, unsigned int l) const;

    Point
    gradient(const Point &position) const;

    /// The size of the rounding errors in its values.
    double
    noise() const
    {
      return 4e-15 * magnitude;
    }

    enum class State
    {
      negative,
      positive,
      graph, ///< Smooth, and with a gradient that turns little.
      bent,
      kinked
    };

    State
    inspect(const CutBox &box) const;

    /// Refuses values that differ by far more than the slopes at the points explain.
    void
    require_continuity(std::span<const Point> points, double difference, double distance) const;

    /// Where the formula is evaluated for a position.
    Point
    moved(Point position) const;

    /// Whether it is linear between its kinks, and those are flat.
    bool is_polyhedral = true;

    /// See Formula::switches(). They take moved() positions.
    std::vector<Field> switches;

  private:
    Field                               field;
    CutBox                              limits;
    unsigned int                        dimension;
    std::array<Field, 3>                slopes;
    std::array<std::array<Field, 3>, 3> curvatures;
    double                              shift = 0;
    Point                               offset;

    /// The lower quartile of its magnitudes: about the slope times the size of the shape.
    double magnitude = 0;
  };

  /// Adds the rules of a box of two or three dimensions, with each level set taken as linear
  /// between its kinks. Either may be null. If that has to be `exact` and is not, it adds nothing
  /// and returns false.
  bool
  add_clipped_box(const CutBox   &box,
                  const LevelSet *domain,
                  const LevelSet *interface,
                  unsigned int    phase,
                  unsigned int    degree,
                  bool            exact,
                  CutQuadrature  &rules);
} // namespace lobatto::internal
