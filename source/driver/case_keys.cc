// The keys that all methods share.
#include <lobatto/base/text.h>
#include <lobatto/problem/formula.h>

#include <algorithm>

#include "case_keys.h"

namespace lobatto::internal
{
  namespace
  {
    using Value = ParameterValue;

    std::string
    count_of(const std::size_t n, const std::string &noun)
    {
      return std::to_string(n) + " " + noun + (n == 1 ? "" : "s");
    }

    Point
    read_point(const Value &value, const unsigned int dimension)
    {
      std::vector<Value> coordinates = value.items(",");
      if (coordinates.size() == 1 && dimension > 1 && value.text.starts_with('(') &&
          value.text.ends_with(')'))
        coordinates =
          Value{value.key, value.text.substr(1, value.text.size() - 2), {}, value.constants}.items(
            ",");
      if (coordinates.size() != dimension)
        throw InputError(
          value.key,
          "expected " + count_of(dimension, "coordinate") + ", but '" + value.text.substr(0, 80) +
            "' has " + std::to_string(coordinates.size()) +
            "; a ',' separates coordinates and a ';' points" +
            (coordinates.size() > dimension ? ", and a decimal comma is not read" : ""));
      Point point;
      for (unsigned int d = 0; d < dimension; ++d)
        point[d] = parse_constant(coordinates[d].text, value.constants, value.key);
      return point;
    }

    /// The names are the script's, so they may be any that a formula reserves.
    std::map<std::string, double>
    read_script_constants(const Value &value)
    {
      std::map<std::string, double> constants;
      for (const Value &item : value.items(",;"))
        {
          const std::size_t sign = item.text.find('=');
          const std::string name(trim(item.text.substr(0, sign)));
          if (sign == std::string::npos || name.empty())
            throw InputError(value.key,
                             "expected NAME=VALUE, but found '" + item.text.substr(0, 80) + "'");
          const double number =
            parse_constant(item.text.substr(sign + 1), value.constants, value.key);
          if (!constants.emplace(name, number).second)
            throw InputError(value.key, "'" + name + "' is set twice");
        }
      return constants;
    }

    class Declarations
    {
    public:
      explicit Declarations(Case &job)
        : target(job)
        , dimension(job.problem.dimension)
      {
      }

      /// These come first, since the others are read in their light.
      void
      top_level(Constants &constants)
      {
        list.add({"Dimension",
                  "",
                  "a whole number from 1 to 3",
                  "The number of space dimensions. If empty, that of the mesh file or shape, and 2 "
                  "for a box.",
                  [&problem = target.problem](const Value &value) {
                    problem.dimension = value.integer(1, 3);
                  }});
        std::vector<std::string> names = {"auto"};
        for (const Case::Candidate &candidate : target.solvers)
          names.push_back(candidate.name);
        list.add({"Method",
                  target.method,
                  "one of " + join(names),
                  "The discretisation and solver; auto picks one for the problem, and says why.",
                  [names, &method = target.method](const Value &value) {
                    method = names[value.choice(names)];
                  }});
        list.add(
          {"Constants",
           "",
           "a list like k=2, L=k/4",
           "Named numbers for every formula and number in the file. Each may use those before it.",
           [&constants](const Value &value) {
             constants = parse_constants(value.text, value.key);
           }});
        list.add_parameter(
          "Degree",
          target.settings.degree,
          "The polynomial degree. Each method has its own default and upper limit.",
          1,
          65535);
        list.add({"Components",
                  "1",
                  "a whole number from 1 to 100",
                  "The unknown functions of a system. Keys of Equation, Region and Boundary then "
                  "take a value for each, with ; between them, and Reaction also a matrix.",
                  [&problem = target.problem](const Value &value) {
                    problem.further_components.resize(value.integer(1, 100) - 1);
                  }});
      }

      void
      shape(Domain &domain)
      {
        list.add_parameter("Mesh/File",
                           domain.file,
                           "A mesh file, a Gmsh script, or a STEP, IGES or BREP file in its own "
                           "unit. It wins over Shape.");
        list.add_parameter("Mesh/Shape",
                           domain.shape,
                           "A built-in domain.",
                           {"box", "polygon", "disk", "cylinder", "ball"});
        point("Mesh/Lower corner", domain.lower_corner, "Of the box; the origin if empty.");
        point(
          "Mesh/Upper corner", domain.upper_corner, "Of the box; 1 in each direction if empty.");
        list.add({"Mesh/Subdivisions",
                  "1",
                  "one whole number, or one for each direction",
                  "The cells of the box along each direction.",
                  [&domain, &n = dimension](const Value &value) {
                    const std::vector<Value> items = value.items(",");
                    if (items.size() != 1 && items.size() != n)
                      throw InputError(value.key,
                                       "expected one number, or one a direction in dimension " +
                                         std::to_string(n) + ", but found " +
                                         std::to_string(items.size()));
                    for (unsigned int d = 0; d < n; ++d)
                      domain.subdivisions[d] = items[d % items.size()].integer(1, 1'000'000'000);
                  }});
        points(
          "Mesh/Vertices", domain.vertices, "The corners of the polygon, in either direction.");
        list.add_parameter("Mesh/Radius",
                           domain.radius,
                           "Of the disk, cylinder or ball, which is centred on the origin.",
                           1e-30,
                           1e30);
        list.add_parameter(
          "Mesh/Height", domain.height, "Of the cylinder, whose axis is z.", 1e-30, 1e30);
      }

      void
      meshing(Domain &domain)
      {
        list.add_parameter("Mesh/Scale",
                           domain.scale,
                           "A factor on all coordinates of the file or shape.",
                           1e-30,
                           1e30);
        list.add_parameter("Mesh/Size",
                           domain.size,
                           "The target edge length, after Scale, when a script or CAD is meshed.",
                           1e-30,
                           1e30);
        list.add_parameter("Mesh/Order",
                           domain.order,
                           "The degree of the curved cells made from a script or CAD; auto is the "
                           "script's own, or else 4.",
                           1,
                           9);
        list.add(
          {"Mesh/Constants",
           "",
           "a list like a=2, b=L/4",
           "Values for the names that a script declares by DefineConstant.",
           [&domain](const Value &value) { domain.constants = read_script_constants(value); }});
      }

      void
      selection(const std::string      &subsection,
                const std::string      &name,
                const bool              on_boundary,
                std::vector<Selection> &selections)
      {
        list.add({subsection + "/Where",
                  "",
                  on_boundary ? "a formula, which may use nx, ny, nz" : "a formula",
                  std::string("Makes this the group of the coarse ") +
                    (on_boundary ? "boundary faces" : "cells") +
                    " at whose centres the formula is true. It wins over the mesh's groups, and "
                    "over an earlier Where.",
                  [&selections, &n = dimension, name, on_boundary](const Value &value) {
                    selections.push_back(
                      {name, read_fields(value, {value.constants, n, false, on_boundary}, {1})[0]});
                  }});
      }

      void
      refinement(Domain &domain)
      {
        list.add({"Mesh/Vertex map",
                  "",
                  "one formula a direction, with ; between them",
                  "The new position of each vertex of the coarse mesh.",
                  [&domain, &n = dimension](const Value &value) {
                    domain.vertex_map = read_fields(value, {value.constants, n, false, false}, {n});
                  }});
        list.add_parameter(
          "Mesh/Refinements", domain.refinements, "How often every cell is halved.", 0, 100);
        points("Mesh/Refine at points",
               domain.refine_at_points,
               "Where the mesh is refined further, such as at re-entrant corners.");
        list.add_parameter("Mesh/Point refinements",
                           domain.point_refinements,
                           "How often the cells at those points are halved.",
                           0,
                           100);
      }

      /// For an Equation or a Region, whose keys have no defaults.
      template <typename Terms>
      void
      equation(const std::string &subsection, Terms &terms)
      {
        constexpr bool has_defaults = std::same_as<Terms, Equation>;
        list.add({subsection + "/Diffusion",
                  has_defaults ? "1" : "",
                  "one formula, or a matrix row by row with ; between its entries",
                  "The coefficient A, such as a conductivity.",
                  [&terms, &n = dimension](const Value &value) {
                    terms.diffusion = read_fields(value, {value.constants, n}, {1, n * n});
                  }});
        list.add({subsection + "/Advection",
                  "",
                  "one formula a direction, with ; between them",
                  "The velocity b.",
                  [&terms, &n = dimension](const Value &value) {
                    terms.advection = value.text == "0"
                                        ? std::vector<Field>()
                                        : read_fields(value, {value.constants, n}, {n});
                  }});
        field(
          subsection + "/Reaction", terms.reaction, has_defaults ? "0" : "", "The coefficient c.");
        field(subsection + "/Source",
              terms.source,
              has_defaults ? "0" : "",
              "The right-hand side f.",
              false,
              {"manufactured", &terms.manufactured});
        field(subsection + "/Exact solution",
              terms.exact_solution,
              "",
              "If set, errors against it are reported.");
      }

      void
      boundary(const std::string &subsection, BoundaryCondition &condition)
      {
        list.add_parameter(
          subsection + "/Type",
          condition.type,
          "With n the outward normal, dirichlet is u = Value, neumann is n.A grad u = Value, and "
          "robin is n.A grad u + Coefficient u = Value.",
          {"dirichlet", "neumann", "robin", "periodic"});
        field(subsection + "/Value",
              condition.value,
              "0",
              "The data of the condition.",
              true,
              {"exact", &condition.exact});
        field(subsection + "/Coefficient",
              condition.coefficient,
              "",
              "Of a Robin condition, which needs it.",
              true);
        condition.value.key       = subsection + "/Value";
        condition.coefficient.key = subsection + "/Coefficient";
      }

      void
      time(TimeOptions &options)
      {
        list.add(
          {"Time/End time",
           "",
           "a positive number",
           "If set, du/dt is added to the equation, and it is solved from t = 0 to this time.",
           [&options](const Value &value) { options.end_time = value.number(1e-100, 1e100); }});
        list.add_parameter(
          "Time/Steps", options.steps, "The number of equal time steps.", 1, 1'000'000'000);
        list.add_parameter("Time/Scheme",
                           options.scheme,
                           "The implicit scheme, of first or of second order.",
                           {"backward_euler", "bdf2"});
        field("Time/Initial value", options.initial_value, "0", "The solution at t = 0.");
        list.add_parameter(
          "Time/Output interval",
          options.output_interval,
          "The steps between two files of the PVD series; auto writes at most 50 after the first.",
          1,
          1'000'000'000);
      }

      void
      geometry(Geometry &shapes)
      {
        field(
          "Geometry/Domain level set",
          shapes.domain_level_set,
          "",
          "The domain is the part of the box where this is negative. That boundary is named cut.");
        field("Geometry/Interface level set",
              shapes.interface_level_set,
              "",
              "Makes the regions inside, where it is negative, and outside.");
        field("Geometry/Value jump",
              shapes.value_jump,
              "0",
              "Of u at the interface: outside less inside.",
              true,
              {"exact", &shapes.exact_value_jump});
        field("Geometry/Flux jump",
              shapes.flux_jump,
              "0",
              "Of n.A grad u, likewise, with n pointing from inside to outside.",
              true,
              {"exact", &shapes.exact_flux_jump});
      }

      void
      solver(Settings &settings)
      {
        list.add_parameter("Solver/Tolerance",
                           settings.tolerance,
                           "Iteration stops when the residual has fallen by this factor.",
                           1e-30,
                           1.);
        list.add_parameter("Solver/Max iterations",
                           settings.max_iterations,
                           "After these the run counts as not converged.",
                           1,
                           1'000'000'000);
        list.add_parameter("Solver/Measure convergence",
                           settings.measure_convergence,
                           "Solve with zero data from a seeded random start, until the error has "
                           "fallen by Tolerance.");
      }

      void
      output(OutputOptions &options)
      {
        list.add_parameter(
          "Output/Directory",
          options.directory,
          "Where results go. If empty, output/CASE under the working directory, for CASE.prm.");
        list.add({"Output/Formats",
                  "vtu, png",
                  "a list of vtu and png, or none",
                  "The files to write besides results.json.",
                  [&options](const Value &value) {
                    std::array<bool, 3> chosen = {};
                    for (const Value &item : value.items(",;"))
                      chosen.at(item.choice({"vtu", "png", "none"})) = true;
                    if (chosen[2] && (chosen[0] || chosen[1]))
                      throw InputError(value.key, "'none' cannot stand with a format");
                    options.vtu = chosen[0];
                    options.png = chosen[1];
                  }});
        points("Output/Probe points",
               options.probe_points,
               "Where the value of the solution is reported.");
      }

      ParameterList list;

    private:
      static std::vector<Field>
      read_fields(const Value                     &value,
                  const FormulaScope              &scope,
                  const std::vector<unsigned int> &counts)
      {
        std::vector<Field> fields;
        for (const Value &item : value.items(";"))
          {
            Field &read = fields.emplace_back(Formula(item.text, scope, value.key));
            read.key    = value.key;
            if (!std::isfinite(read.constant().value_or(0)))
              throw InputError(value.key,
                               "the value of '" + item.text.substr(0, 80) + "' is not finite");
          }
        if (std::ranges::count(counts, fields.size()) == 0)
          throw InputError(value.key,
                           "expected " +
                             std::string(counts.front() == counts.back() ? "" : "1 or ") +
                             count_of(counts.back(), "formula") + ", but found " +
                             std::to_string(fields.size()) + "; a ';' separates formulas");
        return fields;
      }

      /// A word that may stand for a formula, to have it derived from the exact solution.
      using Keyword = std::pair<std::string, bool *>;

      template <typename Target>
      void
      field(const std::string &path,
            Target            &variable,
            const std::string &default_text,
            const std::string &description,
            const bool         on_boundary = false,
            const Keyword     &keyword     = {})
      {
        list.add({path,
                  default_text,
                  std::string(on_boundary ? "a formula, which may use nx, ny, nz" : "a formula") +
                    (keyword.first.empty()
                       ? ""
                       : ", or " + keyword.first + " to derive it from Exact solution"),
                  description,
                  [&variable, &n = dimension, on_boundary, keyword](Value value) {
                    if (fold(value.text) == keyword.first)
                      {
                        *keyword.second = true;
                        value.text      = "0";
                      }
                    variable = read_fields(value, {value.constants, n, true, on_boundary}, {1})[0];
                  }});
      }

      void
      point(const std::string &path, Point &variable, const std::string &description)
      {
        list.add({path,
                  "",
                  "a point like 0, 0.5",
                  description,
                  [&variable, &n = dimension](const Value &value) {
                    std::copy_n(read_point(value, n).begin(), n, variable.begin());
                  }});
      }

      void
      points(const std::string &path, std::vector<Point> &variable, const std::string &description)
      {
        list.add({path,
                  "",
                  "points like 0, 0; 1, 0.5",
                  description,
                  [&variable, &n = dimension](const Value &value) {
                    for (const Value &item : value.items(";"))
                      variable.push_back(read_point(item, n));
                  }});
      }

      Case               &target;
      const unsigned int &dimension;
    };
  } // namespace

  std::string
  group_name(const std::string &subsection, const std::string &kind)
  {
    const std::size_t blank = subsection.find(' ');
    if (blank == std::string::npos || fold(subsection.substr(0, blank)) != fold(kind))
      return "";
    return subsection.substr(blank + 1);
  }

  ParameterList
  declare_keys(Case &target, const std::vector<std::string> &subsections, Constants &constants)
  {
    Problem     &problem = target.problem;
    Declarations declare(target);
    declare.top_level(constants);
    declare.shape(problem.domain);
    declare.meshing(problem.domain);
    declare.refinement(problem.domain);
    declare.geometry(problem.geometry);
    declare.equation("Equation", problem.equation);
    for (const std::string &subsection : subsections)
      if (const std::string name = group_name(subsection, "Region"); !name.empty())
        {
          declare.selection("Region " + name, name, false, problem.domain.region_selections);
          declare.equation("Region " + name, problem.regions[name]);
        }
    for (const std::string &subsection : subsections)
      if (const std::string name = group_name(subsection, "Boundary"); !name.empty())
        {
          declare.selection("Boundary " + name, name, true, problem.domain.boundary_selections);
          declare.boundary("Boundary " + name, problem.boundaries[name]);
        }
    declare.time(target.time);
    declare.solver(target.settings);
    for (const Case::Candidate &candidate : target.solvers)
      candidate.solver->declare_parameters(declare.list);
    declare.output(target.output);
    return std::move(declare.list);
  }
} // namespace lobatto::internal
