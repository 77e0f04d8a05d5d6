// Points have three coordinates in every dimension, the unused ones zero. This keeps the problem,
// the output and the driver free of templates.
#pragma once

#include <array>
#include <cmath>

namespace lobatto
{
  struct Point : std::array<double, 3>
  {
    constexpr Point()
      : Point(0, 0)
    {
    }

    constexpr explicit Point(const double x)
      : Point(x, 0)
    {
    }

    constexpr Point(const double x, const double y, const double z = 0)
      : std::array<double, 3>{x, y, z}
    {
    }
  };

  constexpr Point
  operator+(const Point &a, const Point &b)
  {
    return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
  }

  constexpr Point
  operator-(const Point &a, const Point &b)
  {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }

  constexpr Point
  operator*(const double factor, const Point &a)
  {
    return {factor * a[0], factor * a[1], factor * a[2]};
  }

  constexpr double
  dot(const Point &a, const Point &b)
  {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }

  constexpr Point
  cross(const Point &a, const Point &b)
  {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  }

  inline double
  norm(const Point &a)
  {
    return std::sqrt(dot(a, a));
  }

  /// The derivative of a map from a reference cell. In fewer than three dimensions it is padded
  /// with the identity.
  struct Jacobian
  {
    /// The derivatives of the position along each reference coordinate.
    std::array<Point, 3> columns = {Point(1, 0, 0), Point(0, 1, 0), Point(0, 0, 1)};

    constexpr double
    determinant() const
    {
      return dot(columns[0], cross(columns[1], columns[2]));
    }

    /// J v: a reference direction in real space.
    constexpr Point
    apply(const Point &v) const
    {
      return v[0] * columns[0] + v[1] * columns[1] + v[2] * columns[2];
    }

    /// J⁻¹ v.
    constexpr Point
    apply_inverse(const Point &v) const
    {
      return (1 / determinant()) * Point(dot(v, cross(columns[1], columns[2])),
                                         dot(v, cross(columns[2], columns[0])),
                                         dot(v, cross(columns[0], columns[1])));
    }

    /// det(J) J⁻ᵀ v: turns a reference normal times an area into the real one (Nanson's formula).
    constexpr Point
    apply_cofactor(const Point &v) const
    {
      return v[0] * cross(columns[1], columns[2]) + v[1] * cross(columns[2], columns[0]) +
             v[2] * cross(columns[0], columns[1]);
    }

    /// J⁻ᵀ v: the real gradient from the reference gradient.
    constexpr Point
    gradient(const Point &v) const
    {
      return (1 / determinant()) * apply_cofactor(v);
    }
  };
} // namespace lobatto
