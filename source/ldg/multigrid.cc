#include <lobatto/base/parallel.h>
#include <lobatto/base/stopwatch.h>
#include <lobatto/numerics/flush_to_zero.h>

#include <algorithm>

#include "assemble.h"
#include "level.h"
#include "multigrid.h"
#include "transfer.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// The most unknowns of a bottom level that is factorised.
    double
    largest_bottom(const LevelMesh &mesh)
    {
      if (mesh.n > 2)
        return 5000;
      return mesh.dimension() == 2 ? 100'000 : 15'000;
    }

    /// A lower degree cannot follow a jump within a cell, so it pays to factorise much more.
    bool
    must_keep_degree(const LevelMesh &mesh)
    {
      return parallel::any(std::ranges::any_of(mesh.elements, has_jump), mesh.communicator()) &&
             mesh.n_global_elements() * mesh.cell_size() <
               (mesh.dimension() == 2 ? 400'000 : 40'000);
    }

    /// Each island of a phase that conducts far better than the other has a nearly free constant,
    /// which one polynomial over several islands would lose.
    bool
    joins_islands(const LevelMesh &fine, const LevelMesh &coarse)
    {
      if (fine.background->n_phases == 1)
        return false;
      std::array<double, 2> strongest = {};
      for (const Element &element : coarse.elements)
        strongest[element.id.phase] = std::max(strongest[element.id.phase], element.strongest);
      parallel::max(strongest, fine.communicator());
      const std::uint32_t phase = strongest[0] > strongest[1] ? 0 : 1;
      return strongest[phase] > max_contrast * strongest[1 - phase] &&
             count_pieces(coarse, phase) < count_pieces(fine, phase);
    }

    /// to = factor * from, between the layouts of two precisions.
    template <typename From, typename To>
    void
    convert(const Layout &layout, const From *from, To *to, const double factor)
    {
      constexpr std::size_t narrow = simd::lanes<double>;
      const std::size_t     size   = layout.cell_size;
      const auto            start  = [size](const std::size_t slot, const std::size_t lanes) {
        return slot / lanes * lanes * size + slot % lanes;
      };
      simd::run([&] {
        for (std::size_t slot = 0; slot < layout.slots.size(); slot += narrow)
          {
            const From *in  = from + start(slot, simd::lanes<From>);
            To         *out = to + start(slot, simd::lanes<To>);
            for (std::size_t i = 0; i < size; ++i, in += simd::lanes<From>, out += simd::lanes<To>)
              {
#pragma omp simd simdlen(8)
                for (std::size_t lane = 0; lane < narrow; ++lane)
                  out[lane] = static_cast<To>(factor * in[lane]);
              }
          }
      });
      for (std::size_t i = layout.slots.size() * size; i < layout.size(); ++i)
        to[i] = static_cast<To>(factor * from[i]);
    }

    double
    largest_magnitude(const std::span<const double> values)
    {
      double largest = 0;
      simd::run([&] {
        double most = 0;
#pragma omp simd reduction(max : most)
        for (std::size_t i = 0; i < values.size(); ++i) // NOLINT(modernize-loop-convert)
          most = most > std::abs(values[i]) ? most : std::abs(values[i]);
        largest = most;
      });
      return largest;
    }

    template <typename Number>
    class VCycle : public Multigrid
    {
    public:
      VCycle(const LevelAssembly &finest, const Options &options, Coarsener &coarsen)
        : communicator(finest.mesh.communicator())
        , sweeps(options.smoothing_steps)
        , dimension(finest.mesh.dimension())
        , n(finest.mesh.n)
      {
        const LevelAssembly           *fine = &finest;
        std::unique_ptr<Agglomeration> mesh;
        std::unique_ptr<LevelAssembly> assembly;
        while (std::optional<Agglomeration> next = coarsen(fine->mesh))
          {
            auto   coarse_mesh = std::make_unique<Agglomeration>(std::move(*next));
            auto   coarse = std::make_unique<LevelAssembly>(coarse_mesh->mesh, options.smoother);
            Stage &stage  = add_stage(*fine);
            stage.level = std::make_unique<Level<Number>>(*fine, Level<Number>::Purpose::multigrid);
            stage.transfer = std::make_unique<Transfer<Number>>(
              fine->mesh, *fine->layout, *coarse_mesh, *coarse->layout);
            stage.solution.assign(stage.transfer->fine_size(), 0);
            stage.defect.assign(stage.transfer->fine_size(), 0);
            assembly = std::move(coarse);
            mesh     = std::move(coarse_mesh);
            fine     = assembly.get();
          }
        add_stage(*fine).solution.assign(fine->layout->size(), 0);
        const bool   algebraic = fine->mesh.n == 1;
        const double unknowns  = fine->mesh.n_global_elements() * fine->mesh.cell_size();
        bottom                 = SparseSolver::create(assemble_definite(*fine),
                                      algebraic ? SparseSolver::Kind::automatic
                                                                : SparseSolver::Kind::cholesky);
        bottom_values.resize(fine->mesh.n_owned * fine->mesh.cell_size());
        description = "Multigrid has " + std::to_string(stages.size()) +
                      (stages.size() == 1 ? " level" : " levels") + " in " +
                      (sizeof(Number) == 4 ? "single" : "double") +
                      " precision; the coarsest has degree " + std::to_string(fine->mesh.n - 1) +
                      " and " + std::to_string(std::llround(unknowns)) + " unknowns.";
      }

      void
      cycle(const std::span<const double> rhs, const std::span<double> solution) override
      {
        // Tails of a correction fall below the range of single precision, where arithmetic is slow.
        [[maybe_unused]] const lobatto::internal::FlushToZero flush;
        Stage                                                &top = stages.front();
        const double largest = parallel::max(largest_magnitude(rhs), communicator);
        const double scale   = largest > 0 ? largest : 1;
        convert(*top.layout, rhs.data(), top.rhs.data(), 1 / scale);
        for (auto stage = stages.begin(); stage->level; ++stage)
          {
            stage->level->presmooth(
              stage->solution.data(), stage->rhs.data(), sweeps, stage->defect.data());
            stage->transfer->restrict_to(stage->defect.data(), stage[1].rhs.data());
          }
        solve_bottom();
        for (auto stage = stages.rbegin() + 1; stage != stages.rend(); ++stage)
          {
            stage->transfer->subtract_from(stage->solution.data(), stage[-1].solution.data());
            stage->level->postsmooth(stage->solution.data(), stage->rhs.data(), sweeps);
          }
        convert(*top.layout, top.solution.data(), solution.data(), scale);
      }

      SmootherSpeed
      time_smoother(const unsigned int count) override
      {
        Stage &top = stages.front();
        if (!top.level)
          return {};
        const Stopwatch watch;
        top.level->postsmooth(top.solution.data(), top.rhs.data(), count);

        // A direction costs two transforms, and three products each for neighbours and publishing.
        const double per_unknown = 2. * dimension * (2 * n + 6);
        return {watch.seconds(),
                per_unknown * count *
                  static_cast<double>(top.layout->places.size() * top.layout->cell_size)};
      }

    private:
      struct Stage
      {
        std::shared_ptr<const Layout>     layout;
        std::unique_ptr<Level<Number>>    level;
        std::unique_ptr<Transfer<Number>> transfer;
        simd::Vector<Number>              rhs;
        simd::Vector<Number>              solution;
        simd::Vector<Number>              defect;
      };

      Stage &
      add_stage(const LevelAssembly &assembly)
      {
        Stage &stage = stages.emplace_back(Stage{assembly.layout});
        stage.rhs.assign(stage.layout->size(), 0);
        return stage;
      }

      void
      solve_bottom()
      {
        Stage        &stage  = stages.back();
        const Layout &layout = *stage.layout;
        const auto    visit  = [&](const auto &copy) {
          for (std::size_t e = 0; e < layout.places.size(); ++e)
            {
              const StridedRange range = layout.unknowns<Number>(e);
              for (std::size_t i = 0; i < layout.cell_size; ++i)
                copy(bottom_values[e * layout.cell_size + i], range[i]);
            }
        };
        visit([&](double &value, const std::size_t i) { value = stage.rhs[i]; });
        bottom->solve(bottom_values, bottom_values);
        visit([&](const double value, const std::size_t i) {
          stage.solution[i] = static_cast<Number>(value);
        });
      }

      MPI_Comm                      communicator;
      unsigned int                  sweeps;
      unsigned int                  dimension;
      unsigned int                  n;
      std::vector<Stage>            stages;
      std::unique_ptr<SparseSolver> bottom;
      std::vector<double>           bottom_values;
    };

    /// Rounding a function that is nearly constant where the diffusion is strong adds an energy
    /// that grows with the contrast; and the coefficients must lie well within the range.
    bool
    suits_single_precision(const LevelMesh &mesh)
    {
      constexpr double most_contrast = 1000;
      constexpr double most_scale    = 1e14;

      double strongest  = 0;
      double weakest    = HUGE_VAL;
      bool   is_extreme = false;
      for (const Element &element : mesh.elements)
        {
          const double scale = element.general ? element.strongest : element.diffusion[0];
          strongest          = std::max(strongest, element.strongest);
          weakest            = std::min(weakest, element.weakest);
          is_extreme         = is_extreme || element.has_stiff_boundary ||
                       std::max({scale, element.reaction, 1 / scale}) >= most_scale;
        }
      MPI_Comm     communicator = mesh.communicator();
      const double contrast =
        parallel::max(strongest, communicator) / parallel::min(weakest, communicator);
      return !parallel::any(is_extreme, communicator) && contrast < most_contrast;
    }
  } // namespace

  Coarsener::Coarsener(const Options                   &its_options,
                       std::function<void(LevelMesh &)> its_rediscretise)
    : options(its_options)
    , rediscretise(std::move(its_rediscretise))
  {
  }

  std::optional<Agglomeration>
  Coarsener::coarser_mesh(const LevelMesh &fine)
  {
    if (mesh_is_coarsest)
      return {};

    // Levels that shrink little would make a cycle cost more than a multiple of its unknowns.
    std::vector<Parent> parents = tree_parents(fine);
    double              joined  = 0;
    for (std::size_t e = 0; e < fine.n_owned; ++e)
      joined += parents[e].id == fine.elements[e].id ? 0 : 1;
    joined             = parallel::sum(joined, fine.communicator());
    const double count = fine.n_global_elements();
    mesh_is_coarsest   = joined < (count > 200 ? 0.2 * count : 1);
    if (mesh_is_coarsest)
      return {};
    Agglomeration coarse = agglomerate(fine, std::move(parents), fine.n, options.coarsening);
    mesh_is_coarsest     = joins_islands(fine, coarse.mesh);
    if (mesh_is_coarsest)
      return {};
    return coarse;
  }

  std::optional<Agglomeration>
  Coarsener::operator()(const LevelMesh &fine)
  {
    const unsigned int           degree = fine.n - 1;
    std::optional<Agglomeration> coarse;
    if (degree == 1 || options.hierarchy != Hierarchy::p)
      coarse = coarser_mesh(fine);

    if (!coarse && options.hierarchy != Hierarchy::p && must_keep_degree(fine))
      return {};

    // A bottom level too large to factorise goes on down to degree zero, where algebraic multigrid
    // meets a finite volume matrix.
    if (!coarse && degree > 0 &&
        ((degree > 1 && options.hierarchy != Hierarchy::h) ||
         fine.n_global_elements() * fine.cell_size() > largest_bottom(fine)))
      coarse = agglomerate(fine, same_elements(fine), degree / 2 + 1, options.coarsening);
    if (coarse && options.coarsening == Coarsening::geometric)
      rediscretise(coarse->mesh);
    return coarse;
  }

  std::unique_ptr<Multigrid>
  Multigrid::create(const LevelAssembly &finest, const Options &options, Coarsener coarsen)
  {
    if (options.precision == Precision::single ||
        (options.precision == Precision::automatic && suits_single_precision(finest.mesh)))
      return std::make_unique<VCycle<float>>(finest, options, coarsen);
    return std::make_unique<VCycle<double>>(finest, options, coarsen);
  }
} // namespace lobatto::ldg::internal
