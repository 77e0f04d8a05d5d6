#include <lobatto/base/memory.h>
#include <lobatto/base/text.h>
#include <lobatto/mesh/measures.h>
#include <lobatto/numerics/bounding_box.h>
#include <lobatto/output/table.h>

#include <algorithm>
#include <set>

#include "report.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr std::array size_names = {"Points", "Length", "Area", "Volume"};

    /// For example "1,050,625 unknowns".
    std::string
    counted(const std::uint64_t n, const std::string &noun)
    {
      std::string digits = std::to_string(n);
      for (std::size_t end = digits.size(); end > 3; end -= 3)
        digits.insert(end - 3, ",");
      return digits + " " + noun + (n == 1 ? "" : "s");
    }

    std::string
    line(std::string label, const std::string &text)
    {
      label.resize(std::max<std::size_t>(label.size() + 1, 10), ' ');
      return label + text + "\n";
    }

    std::string
    brief(const Field &field)
    {
      constexpr std::size_t longest = 32;
      std::string           text    = field.description();
      if (text.size() <= longest)
        return text;
      std::size_t end = longest - 3;
      while (end > 0 && static_cast<unsigned char>(text[end]) >> 6U == 2)
        --end;
      return text.substr(0, end) + "...";
    }

    std::string
    brief(const std::vector<Field> &fields)
    {
      std::vector<std::string> texts;
      texts.reserve(fields.size());
      for (const Field &field : fields)
        texts.push_back(brief(field));
      return fields.size() == 1 ? texts[0] : "(" + join(texts, "; ") + ")";
    }

    std::string
    describe(const Equation &equation)
    {
      return "A = " + brief(equation.diffusion) +
             (equation.has_advection() ? ", b = " + brief(equation.advection) : "") +
             (equation.reaction.is_zero() ? "" : ", c = " + brief(equation.reaction)) +
             (equation.coupling.empty() ? "" : ", coupling " + brief(equation.coupling)) +
             ", f = " + (equation.manufactured ? "manufactured" : brief(equation.source));
    }

    std::string
    describe(const BoundaryCondition &condition)
    {
      const std::string value = condition.exact ? "exact" : brief(condition.value);
      switch (condition.type)
        {
          case BoundaryType::dirichlet:
            return "dirichlet, value " + value;
          case BoundaryType::neumann:
            return "neumann, value " + value;
          case BoundaryType::robin:
            return "robin, value " + value + ", coefficient " + brief(condition.coefficient);
          default:
            return "periodic";
        }
    }

    /// The labels of the groups that have neither a name nor a subsection, if they are too many to
    /// be listed. A CAD file may have hundreds of such faces.
    template <typename Setting>
    std::set<std::string>
    unlisted_groups(const Tags &tags, const std::map<std::string, Setting> &subsections)
    {
      constexpr std::size_t most = 8;
      std::set<std::string> labels;
      for (const Group &group : tags.groups)
        if (group.name.empty() && !subsections.contains(group.label()))
          labels.insert(group.label());
      return labels.size() > most ? labels : std::set<std::string>();
    }

    /// One row a part; where groups overlap, a part has several names. Parts that differ only in
    /// unlisted groups share a row.
    template <typename Setting>
    std::string
    describe_parts(std::vector<std::string>               headings,
                   const Tags                            &tags,
                   const std::set<std::string>           &unlisted,
                   const std::vector<MeshMeasures::Part> &sizes,
                   const std::vector<Setting>            &settings)
    {
      struct Row
      {
        std::string        label;
        std::string        setting;
        MeshMeasures::Part sum;
      };
      std::vector<Row>                                           rows;
      std::map<std::pair<std::string, std::string>, std::size_t> row_of;
      for (std::size_t p = 0; p < tags.parts.size(); ++p)
        {
          std::vector<std::string> labels;
          for (const unsigned int group : tags.parts[p])
            if (!unlisted.contains(tags.groups[group].label()))
              labels.push_back(tags.groups[group].label());
          const std::string blank = unlisted.empty() ? "(unnamed)" : "(the rest)";
          const Row own{labels.empty() ? blank : join(labels, " & "), describe(settings[p])};
          const auto [entry, is_new] = row_of.try_emplace({own.label, own.setting}, rows.size());
          Row &row                   = is_new ? rows.emplace_back(own) : rows[entry->second];
          row.sum.count += p < sizes.size() ? sizes[p].count : 0;
          row.sum.size += p < sizes.size() ? sizes[p].size : 0;
        }
      Table table(std::move(headings));
      for (const auto &[label, setting, sum] : rows)
        table.add_row({label,
                       sum.count > 0 ? std::to_string(sum.count) : "-",
                       sum.count > 0 ? format_number(sum.size) : "-",
                       setting});
      return "\n" + table.str(2);
    }

    /// One row for each group with a number, and the names that it or some of it has.
    std::string
    describe_numbered_groups(std::vector<std::string>               headings,
                             const CoarseMesh                      &mesh,
                             const Tags                            &tags,
                             const std::vector<MeshMeasures::Part> &parts)
    {
      std::map<int, MeshMeasures::Part>    sums;
      std::map<int, std::set<std::string>> names;
      for (std::size_t p = 0; p < parts.size(); ++p)
        for (const unsigned int group : tags.parts[p])
          if (const int number = tags.groups[group].number; number >= 0)
            {
              sums[number].size += parts[p].size;
              sums[number].centre = sums[number].centre + parts[p].size * parts[p].centre;
              for (const unsigned int other : tags.parts[p])
                if (!tags.groups[other].name.empty())
                  names[number].insert(tags.groups[other].name);
            }

      // What the mesh leaves of a zero coordinate is shown as zero.
      const double noise = 1e-5 * BoundingBox::of(mesh.vertices).diameter();
      Table        table(std::move(headings));
      for (const auto &[number, sum] : sums)
        {
          Point centre = (1 / sum.size) * sum.centre;
          for (double &coordinate : centre)
            coordinate =
              std::abs(coordinate) < noise ? 0 : *parse_number(format_number(coordinate, 5));
          table.add_row({std::to_string(number),
                         format_number(sum.size, 5),
                         format_point(centre, mesh.dimension),
                         join({names[number].begin(), names[number].end()})});
        }
      return table.str(2) + "\n";
    }

    std::string
    describe_fluxes(const Quantities &quantities, const Problem &problem)
    {
      const std::set<std::string> unlisted =
        unlisted_groups(problem.mesh->boundaries, problem.boundaries);
      std::string text;
      for (const auto &[name, flux] : quantities.boundary_flux)
        if (!unlisted.contains(name))
          text += line("Flux", name + ": " + format_number(flux, 8));
      if (!unlisted.empty())
        text += line("Flux",
                     "results.json has those of " + std::to_string(unlisted.size()) +
                       " more, by their numbers");
      return text;
    }

    std::string
    describe_convergence(const Convergence &convergence, const Settings &settings)
    {
      if (convergence.iterations == 0 && convergence.converged)
        return "without iteration";
      std::string text = (convergence.converged ? "in " : "NOT CONVERGED after ") +
                         counted(convergence.iterations, "iteration");
      if (!convergence.residuals.empty())
        text += (settings.measure_convergence ? ", error " : ", residual ") +
                format_number(convergence.residuals.back(), 2) + ", factor " +
                format_number(convergence.factor(), 3);
      if (convergence.lambda_min && convergence.lambda_max)
        text += ", condition number " +
                format_number(*convergence.lambda_max / *convergence.lambda_min, 4);
      return text;
    }

    std::string
    describe_quantities(const Quantities &quantities, const Problem &problem)
    {
      std::string text;
      if (const auto &error = quantities.error)
        text += line("Error",
                     "L2 " + format_number(error->l2, 3) + ", H1 " + format_number(error->h1, 3) +
                       ", max " + format_number(error->max, 3));
      text += line("Integral", format_number(quantities.integral, 10));
      text += describe_fluxes(quantities, problem);
      if (quantities.imbalance)
        text += line("Imbalance", format_number(*quantities.imbalance, 2));
      return text;
    }

    std::string
    describe_probes(const std::span<const Probe> probes, const unsigned int dimension)
    {
      constexpr std::size_t most = 20;
      std::string           text;
      for (const Probe &probe : probes.first(std::min(most, probes.size())))
        text +=
          line("Probe",
               "u" + format_point(probe.point, dimension) + " = " + format_number(probe.value, 10));
      if (probes.size() > most)
        text += line("Probe", std::to_string(probes.size() - most) + " more in results.json");
      return text;
    }
  } // namespace

  std::string
  describe_problem(const Case &job)
  {
    const Problem    &problem  = job.problem;
    const CoarseMesh &mesh     = *problem.mesh;
    const Domain     &domain   = problem.domain;
    MeshMeasures      measures = measure(mesh);

    std::string text = (domain.file.empty() ? "" : domain.file.filename().string() + ", ") +
                       std::to_string(mesh.dimension) + "D, " + counted(mesh.cells.size(), "cell") +
                       ", " + fold(size_names.at(mesh.dimension)) + " " +
                       format_number(measures.total());
    if (domain.refinements > 0)
      text += ", then " + counted(domain.refinements, "refinement");
    if (domain.point_refinements > 0 && !domain.refine_at_points.empty())
      text += ", " + counted(domain.point_refinements, "refinement") + " at " +
              counted(domain.refine_at_points.size(), "point");
    text = line("Case", job.name) + line("Mesh", text);

    // What level sets leave of each part is known only once the cells are cut.
    if (const auto &level_set = problem.geometry.domain_level_set)
      text += line("Domain", "where " + brief(*level_set) + " is negative");
    if (const auto &level_set = problem.geometry.interface_level_set)
      text += line("Interface", "where " + brief(*level_set) + " is zero");
    if (problem.geometry.has_level_set())
      measures.regions.clear();
    if (problem.geometry.domain_level_set)
      measures.boundaries.clear();
    const std::vector<std::vector<Equation>> equations = problem.system_equations();
    for (unsigned int k = 0; k < equations.size(); ++k)
      text += (equations.size() > 1 ? "\n" + line("Component", std::to_string(k + 1)) : "") +
              describe_parts({"Region", "Cells", size_names.at(mesh.dimension), "Equation"},
                             problem.region_tags(),
                             unlisted_groups(mesh.regions, problem.regions),
                             measures.regions,
                             equations[k]) +
              describe_parts({"Boundary", "Faces", size_names.at(mesh.dimension - 1), "Condition"},
                             problem.boundary_tags(),
                             unlisted_groups(mesh.boundaries, problem.boundaries),
                             measures.boundaries,
                             problem.component(k).conditions());
    return text + "\n";
  }

  std::string
  describe_cad_model(const CoarseMesh &mesh)
  {
    const MeshMeasures measures = measure(mesh);
    const unsigned int d        = mesh.dimension;
    return describe_numbered_groups(
             {d == 3 ? "Solid" : "Face", size_names.at(d), "Centre", "Names"},
             mesh,
             mesh.regions,
             measures.regions) +
           describe_numbered_groups(
             {d == 3 ? "Face" : "Edge", size_names.at(d - 1), "Centre", "Names"},
             mesh,
             mesh.boundaries,
             measures.boundaries);
  }

  std::string
  describe_result(const RunRecord                          &record,
                  const Case                               &job,
                  const std::vector<std::filesystem::path> &files)
  {
    const auto   seconds = [](const double value) { return format_number(value, 3) + " s"; };
    const auto  &time    = record.seconds;
    const double rate = static_cast<double>(record.dofs) / std::max(time.setup + time.solve, 1e-9);

    std::string text =
      line("Method",
           record.method + ", degree " + std::to_string(record.degree) + ", " +
             counted(record.cells, "cell") + ", " + counted(record.dofs, "unknown") + ", " +
             counted(record.ranks, "rank"));
    text += line(record.convergence.converged ? "Solved" : "Stopped",
                 describe_convergence(record.convergence, job.settings));
    if (const Convergence &convergence = record.convergence; convergence.predicted_factor)
      text += line("Cycle",
                   "factor " + format_number(*convergence.predicted_factor, 3) + " predicted" +
                     (convergence.cycle_factor
                        ? ", " + format_number(*convergence.cycle_factor, 3) + " measured"
                        : ""));
    if (!record.further_components.empty())
      text += line("Component", "1");
    if (record.quantities)
      text += describe_quantities(*record.quantities, job.problem);
    text += describe_probes(record.probes, record.dimension);
    unsigned int component = 1;
    for (const auto &[quantities, probes] : record.further_components)
      text += line("Component", std::to_string(++component)) +
              describe_quantities(quantities, job.problem) +
              describe_probes(probes, record.dimension);
    text += line("Time",
                 "mesh " + seconds(time.mesh) + ", set-up " + seconds(time.setup) + ", solve " +
                   seconds(time.solve) + ", output " + seconds(time.output));
    text += line("Speed",
                 counted(std::llround(rate), "unknown") + " per second of set-up and solve, in " +
                   format_bytes(1e6 * record.peak_memory_mb));
    for (const std::filesystem::path &file : files)
      text += line("Wrote", file.string());
    return text;
  }

  std::string
  describe_notes(const std::span<const std::string> notes)
  {
    std::string text;
    for (const std::string &note : notes)
      text += line("Note", note);
    return text;
  }
} // namespace lobatto::internal
