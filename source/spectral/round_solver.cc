// The disk, cylinder and ball. Each Fourier mode m, with each parity about the plane z = 0, is a
// Sylvester equation between r and a second coordinate. On the unit shapes the operators are
//
//   cylinder:  (K_r + m² W_r + c M_r) ⊗ M_z + M_r ⊗ K_z,
//   ball:      (K_r + c M_r) ⊗ M_φ + W_r ⊗ (K_φ + m² W_φ),
//
// where W is the angular form of RegularBasis. The pencil without m is diagonalised once for all
// modes. A disk is a cylinder with one constant function of z.
#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "adi.h"
#include "diagonalization.h"
#include "regular_basis.h"
#include "series.h"
#include "shape_solver.h"
#include "sharing.h"

namespace lobatto::spectral::internal
{
  namespace
  {
    using Coordinate = RegularBasis::Coordinate;
    using Selection  = RegularBasis::Selection;
    using Series     = std::vector<double>;

    /// The power with which a mode vanishes on the axis. Modes with the same one share their bases.
    unsigned int
    regularity(const std::size_t m)
    {
      return m < 2 ? m : 2 + m % 2;
    }

    /// The series of that power of r.
    Series
    monomial(const unsigned int power)
    {
      return power < 2 ? Series{1} : power == 2 ? Series{0.5, 0.5} : Series{0.75, 0.25};
    }

    /// A product of a radial and a second series. Some of them carry the boundary values.
    using LiftTerm = std::array<Series, 2>;

    /// One direction of the Sylvester equation.
    struct Direction
    {
      const RegularBasis *basis;
      Form                stiffness;
      Form                mass;

      Pencil
      pencil() const
      {
        return {basis->matrix(stiffness), basis->matrix(mass)};
      }
    };

    /// The radial direction and the second one, of one equation.
    using Directions = std::array<Direction, 2>;

    /// The load less the operator applied to the lift.
    void
    subtract_lift(const Directions &directions, const LiftTerm &term, Matrix &load)
    {
      const auto &[radial, second] = directions;
      for (const bool radial_stiffness : {true, false})
        {
          const Series a =
            radial.basis->apply(radial_stiffness ? radial.stiffness : radial.mass, term[0]);
          const Series b =
            second.basis->apply(radial_stiffness ? second.mass : second.stiffness, term[1]);
          for (std::size_t j = 0; j < b.size(); ++j)
            for (std::size_t i = 0; i < a.size(); ++i)
              load(i, j) -= a[i] * b[j];
        }
    }

    class RoundSolver : public ShapeSolver
    {
    public:
      RoundSolver(const Space &own_space, const Operator &op, const Options &own_options);

      Tensor
      solve(Data data) const override;

    private:
      /// The functions of one Sylvester equation, for all modes of one regularity.
      struct Part
      {
        /// Indices into `bases`.
        std::array<std::size_t, 2> bases;

        /// The parity of the second index of the coefficients.
        unsigned int parity;
      };

      /// Indices of Fourier functions.
      using Planes = std::vector<std::size_t>;

      std::vector<RegularBasis::Description>
      describe_parts();

      Directions
      directions(const Part &part, std::size_t m) const;

      std::vector<Shift>
      shifts(const std::array<Pencil, 2> &pencils) const
      {
        return zolotarev_shifts(
          spectrum(pencils[shared]), spectrum(pencils[1 - shared]), options.tolerance);
      }

      std::vector<LiftTerm>
      lift(const Part &part, const Data &data, std::size_t plane) const;

      /// Overwrites the load with the solution. `adi` is kept from the cosine for the sine.
      void
      solve_sylvester(const Part         &part,
                      std::size_t         plane,
                      std::optional<Adi> &adi,
                      Matrix             &load) const;

      /// From the source of some planes, side by side in one matrix, to their solution.
      Matrix
      solve_part(const Part   &part,
                 const Planes &planes,
                 const Data   &data,
                 const Matrix &source) const;

      /// In place in the source.
      void
      solve_planes(const Planes &planes, Data &data) const;

      Space   space;
      Options options;
      bool    ball;

      /// The direction whose pencil is the same for all modes.
      unsigned int shared;

      /// From the equation to that on the unit shape with unit diffusion.
      double source_scale;
      double reaction;

      std::vector<std::optional<RegularBasis>> bases;
      std::vector<std::optional<Eigenbasis>>   eigenbases;

      /// By regularity.
      std::array<std::vector<Part>, 4> parts;
    };

    RoundSolver::RoundSolver(const Space &own_space, const Operator &op, const Options &own_options)
      : space(own_space)
      , options(own_options)
      , ball(space.shape() == Shape::ball)
      , shared(ball ? 0 : 1)
      , source_scale(std::pow(space.axes()[0].upper, 2) / op.diffusion[0])
      , reaction(source_scale * op.reaction)
    {
      const Extents extents   = space.extents();
      options.workers.threads = thread_count(options.workers, extents[0] * extents[1] * extents[2]);
      algorithm = options.algorithm == Algorithm::adi ? Algorithm::adi : Algorithm::diagonalization;

      const std::vector<RegularBasis::Description> descriptions = describe_parts();
      bases.resize(descriptions.size());
      eigenbases.resize(descriptions.size());
      for_each_task(bases.size(), options.workers.threads, [&](const std::size_t b) {
        bases[b].emplace(descriptions[b]);
      });

      for (std::size_t m = 0; m <= space.axes()[2].degree; ++m)
        for (const Part &part : parts[regularity(m)])
          {
            const Directions both = directions(part, m);
            if (algorithm == Algorithm::adi)
              iterations = std::max<std::size_t>(
                iterations, shifts({both[0].pencil(), both[1].pencil()}).size());
            else if (!eigenbases[part.bases[shared]])
              eigenbases[part.bases[shared]].emplace(both[shared].pencil());
          }
    }

    std::vector<RegularBasis::Description>
    RoundSolver::describe_parts()
    {
      const Extents                          n = space.extents();
      std::vector<RegularBasis::Description> result;
      for (unsigned int power = 0; power < 4; ++power)
        result.push_back(
          {ball ? Coordinate::spherical_radius : Coordinate::cylindrical_radius, power, 0, n[0]});
      const auto add = [&](const RegularBasis::Description &description) {
        result.push_back(description);
        return result.size() - 1;
      };
      for (unsigned int parity = 0; parity < std::min<std::size_t>(2, n[1]); ++parity)
        {
          const std::size_t terms = (n[1] + 1 - parity) / 2;
          if (!ball)
            {
              const std::size_t axial =
                add({n[1] > 1 ? Coordinate::axial : Coordinate::none, parity, 0, terms});
              for (unsigned int power = 0; power < 4; ++power)
                parts[power].push_back({{power, axial}, parity});
              continue;
            }
          for (unsigned int power = 0; power < 4; ++power)
            {
              // Only the constant on the sphere may be other than zero at the origin.
              const bool split = power + parity == 0;
              if (split)
                parts[0].push_back(
                  {{0, add({Coordinate::polar, 0, 0, terms, Selection::first})}, 0});
              parts[power].push_back({{split ? 2 : regularity(power + parity),
                                       add({Coordinate::polar,
                                            parity,
                                            power,
                                            terms,
                                            split ? Selection::rest : Selection::all})},
                                      parity});
            }
        }
      return result;
    }

    Directions
    RoundSolver::directions(const Part &part, const std::size_t m) const
    {
      const RegularBasis *radial  = &*bases[part.bases[0]];
      const RegularBasis *second  = &*bases[part.bases[1]];
      const auto          angular = static_cast<double>(m * m);
      if (ball)
        return {{{radial, {1, 0, reaction}, {0, 1, 0}}, {second, {1, angular, 0}, {0, 0, 1}}}};
      const double flatness =
        space.shape() == Shape::disk ? 0 : space.axes()[0].upper / space.axes()[1].upper;
      return {{{radial, {1, angular, reaction}, {0, 0, 1}},
               {second, {flatness * flatness, 0, 0}, {0, 0, 1}}}};
    }

    std::vector<LiftTerm>
    RoundSolver::lift(const Part &part, const Data &data, const std::size_t plane) const
    {
      const RegularBasis &radial = *bases[part.bases[0]];
      const RegularBasis &second = *bases[part.bases[1]];
      const Series        power  = monomial(radial.description.power);
      Series              side;
      for (std::size_t j = part.parity; j < space.extents()[1]; j += 2)
        side.push_back(data.sides[0](0, j, plane));

      if (ball && plane == 0 && part.parity == 0)
        {
          double mean = 0;
          for (std::size_t j = side.size(); j-- > 0;)
            mean += side[j] / (1 - 4 * static_cast<double>(j * j));
          side[0] -= mean;
          return {{power, second.description.selection == Selection::rest ? side : Series{mean}}};
        }
      if (ball)
        second.regularise(side);
      if (space.shape() != Shape::cylinder)
        return {{power, side}};

      // What the caps still lack, times 1 or z.
      Series cap(space.extents()[0]);
      for (std::size_t i = 0; i < cap.size(); ++i)
        cap[i] =
          (data.sides[2](i, 0, plane) + (part.parity == 0 ? 1 : -1) * data.sides[1](i, 0, plane)) /
          2;
      for (std::size_t i = 0; i < power.size(); ++i)
        cap[i] -= power[i] * std::accumulate(side.rbegin(), side.rend(), 0.);
      radial.regularise(cap);
      return {{power, side}, {cap, {1}}};
    }

    void
    RoundSolver::solve_sylvester(const Part         &part,
                                 const std::size_t   plane,
                                 std::optional<Adi> &adi,
                                 Matrix             &load) const
    {
      const Directions both      = directions(part, wavenumber(plane));
      const std::array pencils   = {both[0].pencil(), both[1].pencil()};
      const Transpose  transpose = shared == 0 ? Transpose::no : Transpose::yes;
      Block            block({pencils[shared].size(), pencils[1 - shared].size(), 1});
      block.read(load, transpose);
      if (algorithm == Algorithm::diagonalization)
        {
          solve_diagonalized(*eigenbases[part.bases[shared]], pencils[1 - shared], block);
          return block.write(load, transpose);
        }
      if (!adi || plane % 2 == 1)
        adi.emplace(pencils[shared], pencils[1 - shared], shifts(pencils));
      Block x(block.extents);
      adi->solve(block.row(0), x.row(0), x.row_stride);
      x.write(load, transpose);
    }

    Matrix
    RoundSolver::solve_part(const Part   &part,
                            const Planes &planes,
                            const Data   &data,
                            const Matrix &source) const
    {
      const RegularBasis &radial = *bases[part.bases[0]];
      const RegularBasis &second = *bases[part.bases[1]];
      const std::size_t   terms  = second.description.terms;

      std::vector<std::vector<LiftTerm>> lifts;
      std::optional<Adi>                 adi;
      const Matrix                       loads = multiply(radial.load(), source);
      Matrix                             unknowns(loads.rows(), loads.columns());
      for (std::size_t p = 0; p < planes.size(); ++p)
        {
          Matrix x = multiply(loads.block(0, p * terms, loads.rows(), terms),
                              second.load(),
                              Transpose::no,
                              Transpose::yes);
          for (const LiftTerm &term : lifts.emplace_back(lift(part, data, planes[p])))
            subtract_lift(directions(part, wavenumber(planes[p])), term, x);
          solve_sylvester(part, planes[p], adi, x);
          x = multiply(x, second.synthesis, Transpose::no, Transpose::yes);
          std::copy_n(x.data(), x.rows() * terms, unknowns.column(p * terms).data());
        }

      Matrix solution = multiply(radial.synthesis, unknowns);
      for (std::size_t p = 0; p < planes.size(); ++p)
        for (const auto &[a, b] : lifts[p])
          for (std::size_t j = 0; j < b.size(); ++j)
            for (std::size_t i = 0; i < a.size(); ++i)
              solution(i, p * terms + j) += a[i] * b[j];
      return solution;
    }

    void
    RoundSolver::solve_planes(const Planes &planes, Data &data) const
    {
      const FlushToZero flush;
      const Extents     n = space.extents();
      for (unsigned int parity = 0; parity < std::min<std::size_t>(2, n[1]); ++parity)
        {
          const std::size_t terms = (n[1] + 1 - parity) / 2;
          Matrix            source(n[0], terms * planes.size());
          const auto        line = [&](const std::size_t c) {
            return &data.source(0, 2 * (c % terms) + parity, planes[c / terms]);
          };
          for (std::size_t c = 0; c < source.columns(); ++c)
            for (double *entry = line(c); double &copy : source.column(c))
              copy = source_scale * std::exchange(*entry++, 0.);

          for (const Part &part : parts[regularity(wavenumber(planes[0]))])
            if (part.parity == parity)
              {
                const Matrix solution = solve_part(part, planes, data, source);
                for (std::size_t c = 0; c < source.columns(); ++c)
                  for (double *entry = line(c); const double value : solution.column(c))
                    *entry++ += value;
              }
        }
    }

    Tensor
    RoundSolver::solve(Data data) const
    {
      resize(data.source, space.extents());
      for (unsigned int side = 0; side < space.n_sides(); ++side)
        resize(data.sides[side], space.extents(side));

      const auto solve_share = [&](const std::size_t begin, const std::size_t end) {
        // A mode of a disk is one column, so many go together to make matrix products.
        const std::size_t together = space.shape() == Shape::disk ? 64 : 1;
        std::map<std::pair<std::size_t, unsigned int>, Planes> by_kind;
        for (std::size_t k = begin; k < end; ++k)
          by_kind[{wavenumber(k) / together, regularity(wavenumber(k))}].push_back(k);
        const std::vector<std::pair<std::pair<std::size_t, unsigned int>, Planes>> groups(
          by_kind.begin(), by_kind.end());
        for_each_task(groups.size(), options.workers.threads, [&](const std::size_t g) {
          solve_planes(groups[g].second, data);
        });
      };
      fill_by_ranks(
        options.workers.communicator, data.source.entries(), data.source.stride(2), solve_share);
      return std::move(data.source);
    }
  } // namespace

  std::shared_ptr<ShapeSolver>
  make_round_solver(const Space &space, const Operator &op, const Options &options)
  {
    return std::make_shared<RoundSolver>(space, op, options);
  }
} // namespace lobatto::spectral::internal
