// The values of a SeriesSolution on its cells.
#include <lobatto/numerics/dense.h>

#include <algorithm>

#include "packs.h"
#include "series_solution.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    using Kind = Axis::Kind;

    /// The functions of an axis by rows, at the points of one cell by columns.
    struct Table
    {
      Matrix values;
      Matrix derivatives;

      /// The values over r or sin φ, or their limit on the axis; empty along other axes.
      Matrix quotients;

      const Matrix &
      quotients_or_values() const
      {
        return quotients.rows() > 0 ? quotients : values;
      }
    };

    /// Adds the quotients to the values and derivatives, or drops what is not needed.
    Table
    completed(Table                      table,
              const Axis                &axis,
              const std::vector<double> &points,
              const bool                 gradients)
    {
      if (!gradients)
        table.derivatives = {};
      if (!gradients || (axis.kind != Kind::radial && axis.kind != Kind::polar))
        return table;

      // Whatever is divided vanishes on the axis, so its derivative gives the limit there.
      table.quotients = table.values;
      for (std::size_t q = 0; q < points.size(); ++q)
        {
          const bool   radial  = axis.kind == Kind::radial;
          const double divisor = radial ? points[q] : std::sin(points[q]);
          const double slope   = radial ? 1 : std::cos(points[q]);
          const bool   on_axis = divisor < 1e-9 * axis.upper;
          for (std::size_t k = 0; k < table.values.rows(); ++k)
            table.quotients(k, q) =
              on_axis ? table.derivatives(k, q) / slope : table.values(k, q) / divisor;
        }
      return table;
    }

    /// Sums over the last index of `data`, whose other indices have `rows` values in all.
    void
    contract(const double *data, const std::size_t rows, const Matrix &table, double *result)
    {
      blas::gemm(Transpose::no,
                 Transpose::no,
                 rows,
                 table.columns(),
                 table.rows(),
                 1,
                 data,
                 rows,
                 table.data(),
                 table.rows(),
                 0,
                 result,
                 rows);
    }

    /// The unit vectors along the axes at a point, and the lengths of a unit step along each.
    struct Frame
    {
      Point    position;
      Jacobian directions;
      Point    lengths = {1, 1, 1};
    };

    /// Evaluates cells at a product of reference points, by summing over the last axis first. The
    /// partial sums are kept, since neighbouring cells share them.
    class ProductEvaluator
    {
    public:
      ProductEvaluator(const SeriesSolution                   &own_solution,
                       const std::vector<std::vector<double>> &axes,
                       const Sampled                           own_sampled)
        : solution(&own_solution)
        , coefficients(solution->coefficients)
        , doubling(solution->space, coefficients->extents())
        , sampled(own_sampled)
      {
        for (unsigned int d = 0; d < axes.size(); ++d)
          references[solution->space.axis_of(d)] = axes[d];
      }

      /// For cells at that place along the first or second axis, which has one reference point. The
      /// sums along it are taken once, and leave two coefficients: the value and the derivative.
      void
      sum_first(const unsigned int axis, const std::size_t place)
      {
        const Table   functions = table(axis, place);
        const Tensor &c         = *coefficients;
        Extents       extents   = c.extents();
        extents[axis]           = 2;
        Tensor sums(extents);
        for (std::size_t k = 0; k < c.extents()[2]; ++k)
          for (std::size_t j = 0; j < c.extents()[1]; ++j)
            for (std::size_t order = 0; order < (gradients() ? 2 : 1); ++order)
              {
                const Matrix &f    = order == 0 ? functions.values : functions.derivatives;
                const double *line = &c(0, j, k);
                const double *own  = &f(axis == 0 ? doubling.first(0, j, wavenumber(k) % 2) : j, 0);
                const std::size_t step = doubling.extents[0] / c.extents()[0];
                double            sum  = 0;
                if (axis == 0)
                  {
                    for (std::size_t i = c.extents()[0]; i-- > 0;)
                      sum += own[step * i] * line[i];
                    sums(order, j, k) = sum;
                  }
                else
                  for (std::size_t i = 0; i < c.extents()[0]; ++i)
                    sums(i, order, k) += *own * line[i];
              }
        coefficients = std::make_shared<Tensor>(std::move(sums));
        doubling     = Doubling(solution->space, extents);
        summed       = axis;
      }

      void
      operator()(const std::size_t cell, Samples &samples)
      {
        const FlushToZero flush;
        const Extents     place = solution->place(cell);
        const std::size_t n = references[0].size() * references[1].size() * references[2].size();
        samples.positions.resize(n);
        samples.jacobians.resize(n);
        if (sampled >= Sampled::values)
          sum_series(place, samples);
        map_points(place, samples);
      }

    private:
      bool
      gradients() const
      {
        return sampled == Sampled::gradients;
      }

      std::vector<double>
      coordinates(const unsigned int axis, const std::size_t place) const
      {
        std::vector<double> result = references[axis];
        for (double &x : result)
          x = std::lerp(solution->breaks[axis][place], solution->breaks[axis][place + 1], x);
        return result;
      }

      Table
      table(const unsigned int axis, const std::size_t place) const
      {
        const Axis               &own    = solution->space.axes()[axis];
        const std::size_t         size   = doubling.extents[axis];
        const std::vector<double> points = coordinates(axis, place);
        Table                     result{{size, points.size()}, {size, points.size()}};
        for (std::size_t k = 0; k < size && axis == summed; ++k)
          (2 * k < size ? result.values : result.derivatives)(k, 0) = 1;
        for (std::size_t q = 0; q < points.size() && axis != summed; ++q)
          tabulate(own, points[q], result.values.column(q), result.derivatives.column(q));
        return completed(std::move(result), own, points, gradients());
      }

      /// One plane a point of the last axis, with the indices of the tables.
      void
      sum_last_axis(const Matrix &functions, std::vector<double> &result) const
      {
        const Tensor     &c     = *coefficients;
        const std::size_t plane = doubling.extents[0] * doubling.extents[1];
        result.assign(plane * functions.columns(), 0.);
        if (solution->space.shape() == Shape::box)
          return contract(&c(0), plane, functions, result.data());

        std::vector<double> sums(c.stride(2) * functions.columns());
        for (const std::size_t odd : {0, 1})
          {
            Matrix chosen = functions;
            for (std::size_t q = 0; q < chosen.columns(); ++q)
              for (std::size_t k = 0; k < chosen.rows(); ++k)
                chosen(k, q) *= wavenumber(k) % 2 == odd ? 1 : 0;
            contract(&c(0), c.stride(2), chosen, sums.data());
            const double *sum = sums.data();
            for (std::size_t q = 0; q < chosen.columns(); ++q)
              for (std::size_t j = 0; j < c.extents()[1]; ++j)
                for (std::size_t i = 0; i < c.extents()[0]; ++i)
                  result[q * plane + doubling.second(j, odd) * doubling.extents[0] +
                         doubling.first(i, j, odd)] = *sum++;
          }
      }

      void
      sum_last_two_axes(const Extents &place)
      {
        const bool flat = solution->space.axes()[2].kind == Kind::none;
        if (!flat && (!current || (*current)[2] != place[2]))
          {
            const Table last = table(2, place[2]);
            sum_last_axis(last.values, planes[0]);
            if (gradients())
              sum_last_axis(last.derivatives, planes[1]);
          }
        current = place;

        const Table       second = table(1, place[1]);
        const std::size_t n      = doubling.extents[0];
        lines.fill({n, references[1].size() * references[2].size()});
        for (std::size_t q = 0; q < references[2].size(); ++q)
          {
            const std::size_t offset = q * n * doubling.extents[1];
            const std::size_t column = q * references[1].size();
            const double     *plane  = flat ? coefficients->entries().data() : &planes[0][offset];
            contract(plane, n, second.values, &lines[0](0, column));
            if (gradients())
              contract(plane, n, second.derivatives, &lines[1](0, column));
            if (gradients() && !flat)
              contract(&planes[1][offset], n, second.quotients_or_values(), &lines[2](0, column));
          }
      }

      /// Leaves the gradients in the directions of the axes.
      void
      sum_series(const Extents &place, Samples &samples)
      {
        if (!current || (*current)[1] != place[1] || (*current)[2] != place[2])
          sum_last_two_axes(place);
        first_tables.resize(solution->breaks[0].size());
        Table &first = first_tables[place[0]];
        if (first.values.rows() == 0)
          first = table(0, place[0]);

        const std::size_t n      = samples.positions.size();
        const Matrix      values = multiply(first.values, lines[0], Transpose::yes);
        samples.values.assign(values.data(), values.data() + n);
        if (!gradients())
          return;
        const bool       ball  = solution->space.shape() == Shape::ball;
        const std::array along = {
          multiply(first.derivatives, lines[0], Transpose::yes),
          multiply(ball ? first.quotients : first.values, lines[1], Transpose::yes),
          multiply(first.quotients_or_values(), lines[2], Transpose::yes)};
        samples.gradients.resize(n);
        for (std::size_t i = 0; i < n; ++i)
          samples.gradients[i] = {along[0].data()[i], along[1].data()[i], along[2].data()[i]};
      }

      /// For a round shape, at unit radius.
      Frame
      frame(const double second, const double third) const
      {
        const Shape shape = solution->space.shape();
        Frame       result{solution->space.position({0, second, third})};
        if (shape == Shape::box)
          return result;
        const Point outward(std::cos(third), std::sin(third));
        const Point up(0, 0, 1);
        result.directions.columns = {outward, up, cross(up, outward)};
        if (shape == Shape::ball)
          {
            result.directions.columns[0] = std::sin(second) * outward + std::cos(second) * up;
            result.directions.columns[1] = std::cos(second) * outward - std::sin(second) * up;
            result.lengths[2]            = std::max(std::sin(second), thickness);
          }
        return result;
      }

      void
      map_points(const Extents &place, Samples &samples) const
      {
        const Space              &space   = solution->space;
        const std::vector<double> firsts  = coordinates(0, place[0]);
        const std::vector<double> seconds = coordinates(1, place[1]);
        Point                     widths;
        for (unsigned int d = 0; d < 3; ++d)
          widths[d] = solution->breaks[d][place[d] + 1] - solution->breaks[d][place[d]];

        std::size_t i = 0;
        for (const double third : coordinates(2, place[2]))
          for (const double second : seconds)
            {
              const Frame own = frame(second, third);
              for (const double first : firsts)
                {
                  const double radius  = std::max(first, thickness * widths[0]);
                  const Point  scales  = {1,
                                        space.shape() == Shape::ball ? radius : 1,
                                        space.shape() == Shape::box ? 1 : radius};
                  samples.positions[i] = own.position + first * own.directions.columns[0];
                  samples.jacobians[i] = {};
                  for (unsigned int d = 0; d < space.dimension(); ++d)
                    {
                      const unsigned int a = space.axis_of(d);
                      samples.jacobians[i].columns[d] =
                        widths[a] * scales[a] * own.lengths[a] * own.directions.columns[a];
                    }
                  if (gradients())
                    samples.gradients[i] = own.directions.apply(samples.gradients[i]);
                  ++i;
                }
            }
      }

      /// Cells collapse on the axis. This much is left of them in the Jacobian, so it can be
      /// inverted.
      static constexpr double thickness = 1e-15;

      const SeriesSolution              *solution;
      std::shared_ptr<const Tensor>      coefficients;
      std::optional<unsigned int>        summed;
      Doubling                           doubling;
      Sampled                            sampled;
      std::array<std::vector<double>, 3> references = {{{0}, {0}, {0}}};

      /// The cell whose partial sums these are: of the value, and of derivatives along later axes.
      std::optional<Extents>             current;
      std::array<std::vector<double>, 2> planes;
      std::array<Matrix, 3>              lines;
      std::vector<Table>                 first_tables;
    };

    template <typename T>
    void
    append(std::vector<T> &to, const std::vector<T> &from)
    {
      to.insert(to.end(), from.begin(), from.end());
    }
  } // namespace

  CellEvaluator
  SeriesSolution::evaluator(CellShape /*shape*/,
                            const ReferencePoints &points,
                            const Sampled          sampled) const
  {
    // Along a side, no two cells would share the partial sums of the later axes.
    const bool several = points.points.size() > 1 && sampled != Sampled::geometry;
    for (unsigned int d = 0; several && d < 2 && d < points.axes.size(); ++d)
      if (const Kind kind = space.axes()[space.axis_of(d)].kind;
          points.axes[d].size() == 1 && (kind == Kind::chebyshev || kind == Kind::radial))
        {
          const std::size_t      place_on_side = points.axes[d][0] < 0.5 ? 0 : breaks[d].size() - 2;
          const ProductEvaluator general(*this, points.axes, sampled);
          std::array             both = {general, general};
          both[1].sum_first(d, place_on_side);
          return [=, this](const std::size_t cell, Samples &samples) mutable {
            both[place(cell)[d] == place_on_side ? 1 : 0](cell, samples);
          };
        }
    if (!points.axes.empty())
      return ProductEvaluator(*this, points.axes, sampled);
    return [this, scattered = points.points, sampled](const std::size_t cell, Samples &samples) {
      samples = {};
      for (const Point &point : scattered)
        {
          std::vector<std::vector<double>> axes;
          for (unsigned int d = 0; d < dimension(); ++d)
            axes.push_back({point[d]});
          Samples one;
          ProductEvaluator(*this, axes, sampled)(cell, one);
          append(samples.positions, one.positions);
          append(samples.jacobians, one.jacobians);
          append(samples.values, one.values);
          append(samples.gradients, one.gradients);
        }
    };
  }
} // namespace lobatto::spectral::internal
