// Global polynomials on a box, disk, cylinder or ball, by their coefficients (i, j, k):
//
//   box       T_i(x) T_j(y) T_k(z)
//   disk      T_{2i+p}(r) F_k(θ)            p = m mod 2, j = 0
//   cylinder  T_{2i+p}(r) T_j(z) F_k(θ)     p = m mod 2
//   ball      T_{2i+p}(r) S_j(φ) F_k(θ)     p = (m + j) mod 2
//
// x, y and z are scaled to [-1, 1], and r to [0, 1]. F_k is 1, cos θ, sin θ, cos 2θ, ..., and m is
// its wavenumber. S_j is cos jφ for even m, and sin (j + 1)φ for odd m, with φ measured from the z
// axis. These are the terms of the double Fourier sphere method that survive its symmetry.
#pragma once

#include <lobatto/problem/domain.h>
#include <lobatto/spectral/tensor.h>

#include <mpi.h>

namespace lobatto::spectral
{
  /// Who does the work.
  struct Workers
  {
    /// Zero for one on each processor that the process may use, or just one among several ranks.
    unsigned int threads = 0;

    /// With a communicator, members that take Workers are collective. Every rank passes the same
    /// data and gets the whole result. Without one, MPI need not have been started.
    MPI_Comm communicator = MPI_COMM_NULL;
  };

  /// One index of the coefficients.
  struct Axis
  {
    enum class Kind
    {
      none,
      chebyshev,
      radial,
      polar,
      fourier
    };

    Kind         kind   = Kind::none;
    unsigned int degree = 0;

    /// The range of the coordinate.
    double lower = 0;
    double upper = 0;

    /// The number of coefficients.
    std::size_t
    extent() const;

    /// Where functions are sampled, in increasing order: at a few more points than the extent, so
    /// that FFTs are quick, and never on the boundary or the axis.
    std::vector<double>
    points() const;
  };

  /// In place of a side's number, for the domain itself.
  constexpr unsigned int interior = 6;

  /// Sides are numbered: left, right, bottom, top, back, front on a box; side, bottom, top on a
  /// cylinder; and a disk or ball has one. Tensors on a side have the extent 1 along its normal.
  class Space
  {
  public:
    /// One degree a direction, or one for all: (x, y, z) on a box, (r, θ) on a disk, (r, z, θ) on a
    /// cylinder and (r, φ, θ) on a ball. Throws an InputError for another domain or too low a
    /// degree.
    Space(unsigned int dimension, const Domain &domain, std::vector<unsigned int> degrees);

    /// Round shapes have dense radial transforms, whose set-up grows as the cube of the degree.
    static constexpr unsigned int
    max_degree(const Shape shape)
    {
      return shape == Shape::box ? 65535 : 4096;
    }

    unsigned int
    dimension() const
    {
      return n_dimensions;
    }

    Shape
    shape() const
    {
      return domain_shape;
    }

    const std::array<Axis, 3> &
    axes() const
    {
      return tensor_axes;
    }

    /// The axis of a direction; they differ only on the disk.
    unsigned int
    axis_of(unsigned int direction) const;

    unsigned int
    n_sides() const;

    /// Twice the axis that is normal to the side, plus one at its upper end.
    unsigned int
    face_of(unsigned int side) const;

    Extents
    extents(unsigned int side = interior) const;

    /// The point with these coordinates along the axes.
    Point
    position(const Point &coordinates) const;

    /// The outward unit normal at a point of a side.
    Point
    normal(const Point &point, unsigned int side) const;

    /// The values on the product of Axis::points().
    Tensor
    sample(const Field   &field,
           unsigned int   side    = interior,
           double         time    = 0,
           const Workers &workers = {}) const;

    /// From such values, in O(log n) each.
    Tensor
    coefficients(Tensor values, unsigned int side = interior, const Workers &workers = {}) const;

    /// Both steps. A constant field gives one coefficient, and zero gives none.
    Tensor
    expand(const Field   &field,
           unsigned int   side    = interior,
           double         time    = 0,
           const Workers &workers = {}) const;

    /// Sums the series at one point.
    double
    evaluate(const Tensor &coefficients, const Point &point) const;

    /// Over the domain; exact.
    double
    integral(const Tensor &coefficients) const;

  private:
    unsigned int        n_dimensions;
    Shape               domain_shape;
    std::array<Axis, 3> tensor_axes;
  };
} // namespace lobatto::spectral
