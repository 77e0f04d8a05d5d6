#include <lobatto/base/errors.h>
#include <lobatto/spectral/space.h>

#include <algorithm>
#include <numbers>

#include "fft.h"
#include "lines.h"
#include "series.h"
#include "sharing.h"

namespace lobatto::spectral
{
  namespace
  {
    using namespace internal;
    using std::numbers::pi;
    using Kind = Axis::Kind;

    void
    check_domain(const unsigned int dimension, const Domain &domain)
    {
      const std::string only = "the spectral method needs a box, disk, cylinder or ball";
      if (!domain.file.empty())
        throw InputError("Mesh/File", only);
      if (domain.shape == Shape::polygon)
        throw InputError("Mesh/Shape", only);
      if (!domain.vertex_map.empty())
        throw InputError("Mesh/Vertex map", only);
      if (domain.scale != 1)
        throw InputError("Mesh/Scale", "the spectral method needs the shape's own lengths scaled");
      for (const auto &[kind, selections] : {std::pair("Region ", &domain.region_selections),
                                             {"Boundary ", &domain.boundary_selections}})
        if (!selections->empty())
          throw InputError(kind + selections->front().name + "/Where",
                           "the spectral method needs the shape's own region and sides");
      const unsigned int needed = domain.shape == Shape::disk ? 2 : 3;
      if (domain.shape == Shape::box ? dimension < 1 || dimension > 3 : dimension != needed)
        throw InputError("Dimension", "it is not that of the shape");
    }

    std::array<Axis, 3>
    axes_of(const unsigned int dimension, const Domain &domain)
    {
      std::array<Axis, 3> axes = {};
      if (domain.shape == Shape::box)
        for (unsigned int d = 0; d < dimension; ++d)
          axes[d] = {Kind::chebyshev, 0, domain.lower_corner[d], domain.upper_corner[d]};
      else
        axes = {{{Kind::radial, 0, 0, domain.radius}, {}, {Kind::fourier, 0, 0, 2 * pi}}};
      if (domain.shape == Shape::cylinder)
        axes[1] = {Kind::chebyshev, 0, -domain.height / 2, domain.height / 2};
      if (domain.shape == Shape::ball)
        axes[1] = {Kind::polar, 0, 0, pi};
      for (const Axis &axis : axes)
        if (axis.kind != Kind::none && !(axis.upper > axis.lower))
          throw InputError("Mesh", "the shape must have a positive size in every direction");
      return axes;
    }

    /// From the values along one axis to its coefficients.
    class Analysis
    {
    public:
      /// `extents` are those of the values.
      Analysis(const Space &space, const unsigned int axis, const Extents &extents)
        : kind(space.axes()[axis].kind)
        , size(extents[axis])
        , extent(space.axes()[axis].extent())
        , per_mode(extents[axis == 0 ? 1 : 0])
        , doubling(space, extents)
        , even(kind == Kind::fourier ? RealTransform::Kind::halfcomplex
                                     : RealTransform::Kind::cosine_2,
               size)
        , odd(kind == Kind::radial  ? RealTransform(RealTransform::Kind::cosine_4, size)
              : kind == Kind::polar ? RealTransform(RealTransform::Kind::sine_2, size)
                                    : even)
      {
      }

      void
      operator()(const Panel &panel)
      {
        for (std::size_t l = 0; l < panel.count; ++l)
          if (kind == Kind::fourier)
            analyse_periodic(panel.line(l));
          else
            analyse(panel.line(l), is_odd(panel.first + l));
      }

    private:
      bool
      is_odd(const std::size_t line) const
      {
        const std::size_t odd_mode = wavenumber(line / per_mode) % 2;
        return kind == Kind::radial ? doubling.first(0, line % per_mode, odd_mode) == 1
                                    : kind == Kind::polar && odd_mode == 1;
      }

      void
      analyse(double *line, const bool odd_line) const
      {
        // The angle arccos x falls as x rises.
        if (kind != Kind::polar)
          std::reverse(line, line + size);
        (odd_line ? odd : even).apply(line);
        const double scale = 1. / static_cast<double>(size);
        for (std::size_t i = 0; i < extent; ++i)
          line[i] *= scale;
        if (!odd_line)
          line[0] /= 2;
      }

      void
      analyse_periodic(double *line)
      {
        even.apply(line);
        spectrum.assign(line, line + size);
        const double scale = 2. / static_cast<double>(size);
        line[0] *= scale / 2;
        for (std::size_t m = 1; 2 * m < extent; ++m)
          {
            line[2 * m - 1] = scale * spectrum[m];
            line[2 * m]     = -scale * spectrum[size - m];
          }
      }

      Kind                kind;
      std::size_t         size;
      std::size_t         extent;
      std::size_t         per_mode;
      Doubling            doubling;
      RealTransform       even;
      RealTransform       odd;
      std::vector<double> spectrum;
    };

    /// The values of a field on a product grid, in batches of whole lines.
    class Sampler
    {
    public:
      Sampler(const Space &own_space, const unsigned int own_side)
        : space(own_space)
        , side(own_side)
      {
        for (unsigned int d = 0; d < 3; ++d)
          {
            const Axis &axis = space.axes()[d];
            if (side != interior && space.face_of(side) / 2 == d)
              points[d] = {space.face_of(side) % 2 == 0 ? axis.lower : axis.upper};
            else
              points[d] = axis.points();
          }
      }

      Extents
      extents() const
      {
        return {points[0].size(), points[1].size(), points[2].size()};
      }

      void
      fill(const Field      &field,
           const double      time,
           std::size_t       line,
           const std::size_t end,
           Tensor           &values) const
      {
        const std::size_t                  n     = points[0].size();
        const std::size_t                  lines = 1 + 2048 / n;
        std::array<std::vector<double>, 6> batch;
        batch.fill(std::vector<double>(lines * n));
        Locations locations{.time = time};
        for (unsigned int d = 0; d < space.dimension(); ++d)
          {
            locations.position[d] = batch[d].data();
            locations.normal[d]   = side == interior ? nullptr : batch[3 + d].data();
          }
        for (; line < end; line += lines)
          {
            const std::size_t count = std::min(lines, end - line);
            for (std::size_t l = 0; l < count; ++l)
              locate(line + l, batch, l * n);
            field.evaluate(locations, values.entries().subspan(line * n, count * n));
          }
      }

    private:
      /// On every shape, the position is affine in the first coordinate.
      void
      locate(const std::size_t                   line,
             std::array<std::vector<double>, 6> &batch,
             const std::size_t                   first) const
      {
        const double second    = points[1][line % points[1].size()];
        const double third     = points[2][line / points[1].size()];
        const Point  origin    = space.position({0, second, third});
        const Point  direction = space.position({1, second, third}) - origin;
        for (unsigned int d = 0; d < 3; ++d)
          for (std::size_t i = 0; i < points[0].size(); ++i)
            batch[d][first + i] = origin[d] + points[0][i] * direction[d];
        for (std::size_t i = 0; i < points[0].size() && side != interior; ++i)
          {
            const Point normal = space.normal(origin + points[0][i] * direction, side);
            for (unsigned int d = 0; d < 3; ++d)
              batch[3 + d][first + i] = normal[d];
          }
      }

      const Space                       &space;
      unsigned int                       side;
      std::array<std::vector<double>, 3> points;
    };

    /// The integral of T_k over [-1, 1].
    double
    chebyshev_integral(const int k)
    {
      return k % 2 != 0 ? 0 : 2 / (1 - 1. * k * k);
    }
  } // namespace

  std::size_t
  Axis::extent() const
  {
    return kind == Kind::radial    ? degree / 2 + 1
           : kind == Kind::fourier ? 2 * degree + 1
                                   : degree + 1;
  }

  std::vector<double>
  Axis::points() const
  {
    if (kind == Kind::none)
      return {0};
    const auto          n = static_cast<int>(quick_fft_size(extent() + 1));
    std::vector<double> result(n);
    for (int i = 0; i < n; ++i)
      if (kind == Kind::chebyshev)
        result[i] =
          (lower + upper) / 2 + (upper - lower) / 2 * std::sin(pi * (2 * i + 1 - n) / (2 * n));
      else if (kind == Kind::radial)
        result[i] = upper * std::sin(pi * (i + 0.5) / (2 * n));
      else
        result[i] = upper * (kind == Kind::polar ? i + 0.5 : i) / n;
    return result;
  }

  Space::Space(const unsigned int        dimension,
               const Domain             &domain,
               std::vector<unsigned int> degrees)
    : n_dimensions(dimension)
    , domain_shape(domain.shape)
  {
    check_domain(dimension, domain);
    tensor_axes           = axes_of(dimension, domain);
    const std::string key = degrees.size() == 1 ? "Degree" : "Spectral/Degrees";
    if (degrees.size() == 1)
      degrees.resize(dimension, degrees[0]);
    if (degrees.size() != dimension)
      throw InputError(key, "expected " + std::to_string(dimension) + " degrees, one a direction");

    const unsigned int least = domain_shape == Shape::box ? 2 : 4;
    const unsigned int most  = max_degree(domain_shape);
    for (unsigned int d = 0; d < dimension; ++d)
      {
        if (degrees[d] < least || degrees[d] > most)
          throw InputError(key,
                           "on this shape the spectral method takes degrees from " +
                             std::to_string(least) + " to " + std::to_string(most));
        tensor_axes[axis_of(d)].degree = degrees[d];
      }
  }

  unsigned int
  Space::axis_of(const unsigned int direction) const
  {
    return domain_shape == Shape::disk ? 2 * direction : direction;
  }

  unsigned int
  Space::n_sides() const
  {
    return domain_shape == Shape::box ? 2 * n_dimensions : domain_shape == Shape::cylinder ? 3 : 1;
  }

  unsigned int
  Space::face_of(const unsigned int side) const
  {
    if (side >= n_sides())
      throw std::invalid_argument("the shape has no side " + std::to_string(side));
    return domain_shape == Shape::box ? side : side + 1;
  }

  Extents
  Space::extents(const unsigned int side) const
  {
    Extents result = {tensor_axes[0].extent(), tensor_axes[1].extent(), tensor_axes[2].extent()};
    if (side != interior)
      result[face_of(side) / 2] = 1;
    return result;
  }

  Point
  Space::position(const Point &coordinates) const
  {
    if (domain_shape == Shape::box)
      return coordinates;
    const double r      = coordinates[0];
    const bool   ball   = domain_shape == Shape::ball;
    const double across = ball ? r * std::sin(coordinates[1]) : r;
    return {across * std::cos(coordinates[2]),
            across * std::sin(coordinates[2]),
            ball ? r * std::cos(coordinates[1]) : coordinates[1]};
  }

  Point
  Space::normal(const Point &point, const unsigned int side) const
  {
    Point result;
    if (domain_shape == Shape::box)
      result[side / 2] = side % 2 == 0 ? -1 : 1;
    else if (side > 0)
      result[2] = side == 1 ? -1 : 1;
    else
      result = 1 / tensor_axes[0].upper *
               Point(point[0], point[1], domain_shape == Shape::ball ? point[2] : 0);
    return result;
  }

  Tensor
  Space::sample(const Field       &field,
                const unsigned int side,
                const double       time,
                const Workers     &workers) const
  {
    const Sampler sampler(*this, side);
    Tensor        values = Tensor::uninitialised(sampler.extents());
    const auto    share  = [&](const std::size_t first, const std::size_t last) {
      for_each_range(last - first,
                     thread_count(workers, values.size()),
                     [&](const std::size_t begin, const std::size_t end) {
                       sampler.fill(field, time, first + begin, first + end, values);
                     });
    };
    fill_by_ranks(workers.communicator, values.entries(), values.extents()[0], share);
    return values;
  }

  Tensor
  Space::coefficients(Tensor values, const unsigned int side, const Workers &workers) const
  {
    if (values.extents() != Sampler(*this, side).extents())
      throw std::invalid_argument("the values are not those on the points of the axes");
    // The last axis goes first, since the wavenumber decides the functions along the others.
    for (unsigned int d = 3; d-- > 0;)
      if (values.extents()[d] > 1)
        transform_lines(values,
                        d,
                        tensor_axes[d].extent(),
                        thread_count(workers, values.size()),
                        Analysis(*this, d, values.extents()));
    return values;
  }

  Tensor
  Space::expand(const Field       &field,
                const unsigned int side,
                const double       time,
                const Workers     &workers) const
  {
    if (field.is_zero())
      return {};
    if (!field.constant() || !std::isfinite(*field.constant()))
      return coefficients(sample(field, side, time, workers), side, workers);
    Tensor result({1, 1, 1});
    result(0) = *field.constant();
    return result;
  }

  double
  Space::evaluate(const Tensor &coefficients, const Point &point) const
  {
    const double across      = std::hypot(point[0], point[1]);
    const double angle       = std::atan2(point[1], point[0]);
    const Point  coordinates = domain_shape == Shape::box ? point
                               : domain_shape == Shape::ball
                                 ? Point(norm(point), std::atan2(across, point[2]), angle)
                                 : Point(across, point[2], angle);

    const Extents                     &n = coefficients.extents();
    const Doubling                     doubling(*this, n);
    std::array<std::vector<double>, 3> tables;
    for (unsigned int d = 0; d < 3; ++d)
      {
        std::vector<double> derivatives = tables[d] = std::vector<double>(doubling.extents[d]);
        tabulate(tensor_axes[d], coordinates[d], tables[d], derivatives);
      }
    double sum = 0;
    for (std::size_t k = n[2]; k-- > 0;)
      for (std::size_t j = n[1]; j-- > 0;)
        {
          const std::size_t odd  = wavenumber(k) % 2;
          double            line = 0;
          for (std::size_t i = n[0]; i-- > 0;)
            line += coefficients(i, j, k) * tables[0][doubling.first(i, j, odd)];
          sum += line * tables[1][doubling.second(j, odd)] * tables[2][k];
        }
    return sum;
  }

  double
  Space::integral(const Tensor &coefficients) const
  {
    // Only the mean over θ counts, and on the ball only even j, which go with even functions of r.
    const auto weight = [this](const Axis &axis, const int k) {
      const double length = axis.upper - axis.lower;
      if (axis.kind == Kind::chebyshev)
        return length / 2 * chebyshev_integral(k);
      if (axis.kind == Kind::polar)
        return chebyshev_integral(k);
      if (axis.kind != Kind::radial)
        return k > 0 ? 0 : axis.kind == Kind::fourier ? length : 1;
      if (domain_shape != Shape::ball)
        return length * length / 4 * chebyshev_integral(k);
      return std::pow(length / 2, 3) *
             (chebyshev_integral(2 * k - 2) + 2 * chebyshev_integral(2 * k) +
              chebyshev_integral(2 * k + 2));
    };
    std::array<std::vector<double>, 3> weights;
    for (unsigned int d = 0; d < 3; ++d)
      for (std::size_t k = 0; k < coefficients.extents()[d]; ++k)
        weights[d].push_back(weight(tensor_axes[d], static_cast<int>(k)));
    double sum = 0;
    for (std::size_t k = weights[2].size(); k-- > 0;)
      for (std::size_t j = weights[1].size(); j-- > 0;)
        for (std::size_t i = weights[0].size(); i-- > 0 && weights[1][j] * weights[2][k] != 0;)
          sum += coefficients(i, j, k) * weights[0][i] * weights[1][j] * weights[2][k];
    return sum;
  }
} // namespace lobatto::spectral
