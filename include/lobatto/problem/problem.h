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

    /// In a system: what multiplies each component in this equation, besides c. None, or a field
    /// for each component, with zero for its own.
    std::vector<Field> coupling;

    /// f.
    Field source;

    std::optional<Field> exact_solution;

    /// Whether Problem::equations() adds to the source the one that the exact solution has.
    bool manufactured = false;

    bool
    has_advection() const;
  };

  /// What is set here overrides the problem's equation in one group of cells.
  struct Region
  {
    std::optional<std::vector<Field>> diffusion;
    std::optional<std::vector<Field>> advection;
    std::optional<Field>              reaction;
    std::optional<std::vector<Field>> coupling;
    std::optional<Field>              source;
    std::optional<Field>              exact_solution;

    /// As in Equation. It counts where `source` is set or where it is true.
    bool manufactured = false;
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

    /// Whether Problem::conditions() derives the value from the exact solution.
    bool exact = false;
  };

  /// Shapes given by level sets, which cut through the cells of the mesh.
  struct Geometry
  {
    /// The domain is where this is negative. That boundary is named `cut`.
    std::optional<Field> domain_level_set;

    /// Makes the regions `inside`, where it is negative, and `outside`.
    std::optional<Field> interface_level_set;

    /// Outside less inside: of u, and of n·A grad u with n pointing from inside to outside.
    Field value_jump;
    Field flux_jump;

    /// Whether Problem::jumps() derives them from the exact solutions.
    bool exact_value_jump = false;
    bool exact_flux_jump  = false;

    bool
    has_level_set() const
    {
      return domain_level_set || interface_level_set;
    }

    unsigned int
    n_phases() const
    {
      return interface_level_set ? 2 : 1;
    }
  };

  struct Jumps
  {
    Field value;
    Field flux;
  };

  /// A further unknown of a system, with terms as in Problem.
  struct Component
  {
    Equation                                 equation;
    std::map<std::string, Region>            regions;
    std::map<std::string, BoundaryCondition> boundaries;
  };

  struct Problem
  {
    unsigned int dimension = 2;
    Domain       domain;

    /// make_mesh(dimension, domain), or a mesh of the caller's own.
    std::shared_ptr<const CoarseMesh> mesh;

    Geometry geometry;
    Equation equation;

    /// By the name or number of a group. Where groups overlap, the smaller one wins.
    std::map<std::string, Region> regions;

    /// Boundaries are named like regions. `default` covers the rest, and is Dirichlet 0 if absent.
    std::map<std::string, BoundaryCondition> boundaries;

    /// These make the problem a system, whose first component is stated above.
    std::vector<Component> further_components;

    unsigned int
    n_components() const;

    /// The scalar problem of one component, counted from zero.
    Problem
    component(unsigned int index) const;

    /// Set by time stepping: what it has added to each reaction in place of d/dt.
    std::optional<double> reaction_shift;

    /// The mesh's regions. With an interface each part is two in a row: inside, then outside.
    Tags
    region_tags() const;

    /// The mesh's boundaries. With a domain level set a last part is added for `cut`.
    Tags
    boundary_tags() const;

    /// The equation in each part of region_tags(). Refuses an unknown name.
    std::vector<Equation>
    equations() const;

    /// The equations of each component, in which a manufactured source allows for the coupling.
    std::vector<std::vector<Equation>>
    system_equations() const;

    /// The condition on each part of boundary_tags(). Refuses an unknown name.
    std::vector<BoundaryCondition>
    conditions() const;

    /// The jumps at the interface in each part of `mesh->regions`; none without an interface.
    std::vector<Jumps>
    jumps() const;
  };
} // namespace lobatto
