// High-order quadrature on what level sets leave of a box (Saye, SIAM J. Sci. Comput. 37, 2015), by
// deal.II's NonMatching generators and exact derivatives.
//
// Those need one smooth level set that is a graph over the box. So the box is halved until interval
// arithmetic shows that each part is uncut or of that kind, which also finds features of any size.
// The few small parts that still hold a corner are clipped as polytopes.
//
// Level sets are displaced by about 1e-12 of the mesh, so that none lies just on a face.
#pragma once

#include <lobatto/problem/problem.h>

namespace lobatto
{
  /// In real space.
  struct PointRule
  {
    std::vector<Point>  points;
    std::vector<double> weights;

    /// On a surface.
    std::vector<Point> normals;

    double
    measure() const;
  };

  /// Arrays have an entry for each phase: inside and outside, or just the first without an
  /// interface.
  struct CutQuadrature
  {
    std::array<PointRule, 2> volumes;

    /// Where the domain level set is zero, with outward normals.
    std::array<PointRule, 2> boundaries;

    /// With normals from inside to outside.
    PointRule interface;

    /// False if halving gave up on some part, whose quadrature is then of low order.
    bool resolved = true;
  };

  /// Boxes are given by two corners. They may be flat in one direction, which makes them faces.
  class CutQuadratureGenerator
  {
  public:
    /// @param n_points Of the Gauss rule along each line.
    CutQuadratureGenerator(const Problem &problem, unsigned int n_points);

    /// What is known of a box at a glance: the phase that fills it, or one of these.
    static constexpr unsigned int outside_domain = 2;
    static constexpr unsigned int maybe_cut      = 3;

    unsigned int
    classify(const Point &lower, const Point &upper) const;

    /// A face gets its `volumes` alone. Refuses a level set that is not finite or jumps across
    /// zero.
    CutQuadrature
    generate(const Point &lower, const Point &upper) const;

    /// About the distance from the level sets; negative in the part of the domain in that phase.
    double
    distance(const Point &position, unsigned int phase) const;

  private:
    struct Data;
    std::shared_ptr<const Data> data;
  };
} // namespace lobatto
