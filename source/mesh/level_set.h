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
    /// An interface that lies on the boundary must leave no film of the other phase between the
    /// two. So it is shifted less than the domain's level set, and is not sampled on the mesh's
    /// sides.
    LevelSet(Field its_field, unsigned int its_dimension, const CutBox &mesh, bool is_interface);

    double
    value(const Point &position) const
    {
      return field(clamp(position)) + shift;
    }

    double
    derivative(const Point &position, unsigned int k) const;

    double
    second_derivative(const Point &position, unsigned int k, unsigned int l) const;

    Point
    gradient(const Point &position) const;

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

    /// Whether it is linear between its kinks.
    bool is_polyhedral = true;

    /// See Formula::switches().
    std::vector<Field> switches;

  private:
    Point
    clamp(Point position) const;

    Field                               field;
    CutBox                              limits;
    unsigned int                        dimension;
    std::array<Field, 3>                slopes;
    std::array<std::array<Field, 3>, 3> curvatures;
    double                              shift = 0;
  };

  /// Adds the rules of a box of two or three dimensions, with each level set taken as linear
  /// between its kinks. Either may be null.
  void
  add_clipped_box(const CutBox   &box,
                  const LevelSet *domain,
                  const LevelSet *interface,
                  unsigned int    phase,
                  unsigned int    degree,
                  CutQuadrature  &rules);
} // namespace lobatto::internal
