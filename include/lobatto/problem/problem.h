// The problem that every method solves:
//
//   -div(A grad u) + div(b u) + c u = f.
#pragma once

#include <lobatto/problem/coarse_mesh.h>
#include <lobatto/problem/domain.h>
#include <lobatto/problem/field.h>

#include <map>

namespace lobatto
{
  struct Equation
  {
    /// A: one field, or dimension² of them row by row.
    std::vector<Field> diffusion = {Field(1.)};

    /// b: one field a dimension, or none.
    std::vector<Field> advection;

    /// c.
    Field reaction;

    /// f.
    Field source;

    std::optional<Field> exact_solution;

    bool
    has_advection() const;
  };

  /// What is set here overrides the problem's equation in one group of cells.
  struct Region
  {
    std::optional<std::vector<Field>> diffusion;
    std::optional<std::vector<Field>> advection;
    std::optional<Field>              reaction;
    std::optional<Field>              source;
    std::optional<Field>              exact_solution;
  };

  enum class BoundaryType
  {
    dirichlet, ///< u = value
    neumann,   ///< n·A grad u = value
    robin,     ///< n·A grad u + coefficient u = value
    periodic
  };

  struct BoundaryCondition
  {
    BoundaryType type = BoundaryType::dirichlet;
    Field        value;
    Field        coefficient;
  };

  struct Problem
  {
    unsigned int dimension = 2;
    Domain       domain;

    /// make_mesh(dimension, domain), or a mesh of the caller's own.
    std::shared_ptr<const CoarseMesh> mesh;

    Equation equation;

    /// By the name or number of a group. Where groups overlap, the smaller one wins.
    std::map<std::string, Region> regions;

    /// Likewise. `default` covers the rest, and is Dirichlet 0 when absent.
    std::map<std::string, BoundaryCondition> boundaries;

    /// The equation in each part of `mesh->regions`. Refuses an unknown name.
    std::vector<Equation>
    equations() const;

    /// The condition on each part of `mesh->boundaries`. Refuses an unknown name.
    std::vector<BoundaryCondition>
    conditions() const;
  };
} // namespace lobatto
