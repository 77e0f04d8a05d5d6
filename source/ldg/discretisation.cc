#include <lobatto/ldg/discretisation.h>
#include <lobatto/ldg/ldg_solver.h>

#include <algorithm>

#include "assemble.h"
#include "ldg_system.h"

namespace lobatto::ldg
{
  using namespace internal;

  namespace
  {
    Problem
    on_forest(Problem                              problem,
              const std::shared_ptr<const Forest> &forest,
              const unsigned int                   degree,
              const Options                       &options)
    {
      problem.dimension = forest->dimension();
      problem.mesh      = {forest, &forest->coarse_mesh()};
      LDGSolver(options).check(problem, {.degree = degree});

      const std::vector<BoundaryCondition> conditions = problem.conditions();
      std::vector<bool>                    joined(conditions.size());
      for (const ForestFace &face : forest->tree_faces())
        for (unsigned int side = 0; side < 2; ++side)
          if (const unsigned int part = forest->boundary({face.cells[side]}, face.faces[side]);
              part != interior_face)
            joined[part] = true;
      for (std::size_t part = 0; part < joined.size(); ++part)
        if (joined[part] != (conditions[part].type == BoundaryType::periodic))
          throw std::invalid_argument("the forest and the problem differ in their periodic sides");
      return problem;
    }
  } // namespace

  struct Discretisation::State
  {
    State(const std::shared_ptr<const Forest> &forest,
          Problem                              given,
          const unsigned int                   degree,
          Options                              chosen)
      : options(std::move(chosen))
      , problem(on_forest(std::move(given), forest, degree, options))
      , data(forest, options)
      , system(assembled(degree))
      , operators(system.linear_system())
    {
      for (std::size_t e = 0; e < system.fine.mesh.n_owned; ++e)
        first_unknowns.push_back(e * system.layout->cell_size);
      in.assign(system.size(), 0);
      out.assign(system.size(), 0);
    }

    System &
    assembled(const unsigned int degree)
    {
      data.assemble(problem, degree);
      return *data.matrix;
    }

    /// Calls `copy(the caller's index, that of the layout)` for each unknown.
    template <typename Copy>
    void
    for_each_unknown(const std::size_t vector_size, const Copy &copy) const
    {
      const LevelMesh &mesh = system.fine.mesh;
      if (vector_size != mesh.n_owned * mesh.cell_size())
        throw std::invalid_argument("a vector's size is not the number of this rank's unknowns");
      for (std::size_t e = 0; e < mesh.n_owned; ++e)
        {
          const StridedRange range = system.layout->unknowns<double>(e);
          const auto        &order =
            system.orders[mesh.background->reflections[mesh.elements[e].id.octant.tree]];
          for (std::size_t i = 0; i < order.size(); ++i)
            copy(first_unknowns[e] + order[i], range[i]);
        }
    }

    void
    read(const std::span<const double> from)
    {
      for_each_unknown(from.size(),
                       [&](const std::size_t i, const std::size_t j) { in[j] = from[i]; });
    }

    void
    write(const std::span<double> to) const
    {
      for_each_unknown(to.size(),
                       [&](const std::size_t i, const std::size_t j) { to[i] = out[j]; });
    }

    Options                  options;
    Problem                  problem;
    LDGSystem                data;
    System                  &system;
    LinearSystem             operators;
    std::vector<std::size_t> first_unknowns;
    simd::Vector<double>     in;
    simd::Vector<double>     out;
  };

  Discretisation::Discretisation(Forest             forest,
                                 Problem            problem,
                                 const unsigned int degree,
                                 const Options     &options)
    : state(std::make_unique<State>(std::make_shared<Forest>(std::move(forest)),
                                    std::move(problem),
                                    degree,
                                    options))
  {
  }

  Discretisation::~Discretisation() = default;

  const Forest &
  Discretisation::forest() const
  {
    return *state->system.fine.parts->forest;
  }

  std::size_t
  Discretisation::n_owned_unknowns() const
  {
    return state->first_unknowns.size() * state->system.layout->cell_size;
  }

  void
  Discretisation::set_first_unknowns(std::vector<std::size_t> first)
  {
    if (first.size() != state->first_unknowns.size() ||
        (!first.empty() &&
         std::ranges::max(first) + state->system.layout->cell_size > n_owned_unknowns()))
      throw std::invalid_argument("each cell needs a place within the vector");
    state->first_unknowns = std::move(first);
  }

  void
  Discretisation::apply(const std::span<const double> in, const std::span<double> out) const
  {
    state->read(in);
    state->operators.apply(state->in, state->out);
    state->write(out);
  }

  void
  Discretisation::precondition(const std::span<const double> in, const std::span<double> out) const
  {
    const auto &project = state->operators.project;
    state->read(in);
    if (project)
      project(state->in);
    state->operators.precondition(state->in, state->out);
    if (project)
      project(state->out);
    state->write(out);
  }

  void
  Discretisation::right_hand_side(const std::span<double> out, const Load &load) const
  {
    state->data.set_data(state->problem, load.time, combine_history(state->data, load));
    state->out = std::move(state->data.rhs);
    state->write(out);
  }

  std::shared_ptr<const Solution>
  Discretisation::solution(const std::span<const double> unknowns) const
  {
    state->read(unknowns);
    return state->system.solution(state->in);
  }

  std::vector<LevelOperators>
  Discretisation::operators() const
  {
    Coarsener                   coarsen = state->system.coarsener(state->problem, state->options);
    LevelMesh                   mesh    = state->system.fine.mesh;
    std::vector<LevelOperators> levels  = {assemble_operators(mesh)};
    while (std::optional<Agglomeration> coarse = coarsen(mesh))
      {
        levels.push_back(assemble_operators(coarse->mesh));
        levels.back().interpolation = assemble_interpolation(mesh, *coarse);
        mesh                        = std::move(coarse->mesh);
      }
    return levels;
  }

  double
  Discretisation::smoother_flop_rate(const unsigned int sweeps) const
  {
    const auto [seconds, flops] = state->system.multigrid->time_smoother(sweeps);
    return flops > 0 ? flops / seconds : 0;
  }
} // namespace lobatto::ldg
