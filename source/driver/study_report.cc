#include <lobatto/base/text.h>
#include <lobatto/output/table.h>

#include <algorithm>

#include "study_report.h"

namespace lobatto::internal
{
  namespace
  {
    using Key    = StudyPlan::Key;
    using Fields = std::map<std::string, double>;

    enum class Resolution
    {
      none,
      mesh,
      time,
      degree
    };

    Resolution
    resolution_of(const Key &key)
    {
      const std::string path = fold(key.path);
      if (key.values.size() < 2)
        return Resolution::none;
      if (path == "mesh/refinements" || path == "mesh/subdivisions" || path == "mesh/file")
        return Resolution::mesh;
      if (path == "time/steps")
        return Resolution::time;
      return path == "degree" ? Resolution::degree : Resolution::none;
    }

    /// What the order is measured in: 1/h, the number of time steps, or e to the degree.
    double
    log_resolution(const Key &key, const std::size_t run, const RunRecord &record)
    {
      if (resolution_of(key) == Resolution::mesh)
        return std::log(static_cast<double>(record.cells)) / record.dimension;
      if (resolution_of(key) == Resolution::time)
        return std::log(parse_number(key.values[StudyPlan::index(key, run)]).value_or(0));
      return record.degree;
    }

    /// The key that varies fastest among those that are wanted, or null.
    template <typename Wanted>
    const Key *
    fastest_key(const StudyPlan &plan, const Wanted &wanted)
    {
      const Key *fastest = nullptr;
      for (const Key &key : plan.keys())
        if (wanted(resolution_of(key)) && (fastest == nullptr || key.stride < fastest->stride))
          fastest = &key;
      return fastest;
    }

    /// The slopes of the errors against the run in which the key had its previous value, if
    /// no other key has changed with it.
    std::optional<Errors>
    slopes(const Key *key, const std::span<const RunRecord> records, const std::size_t run)
    {
      if (key == nullptr || StudyPlan::index(*key, run) == 0)
        return {};
      const RunRecord &now    = records[run];
      const RunRecord &before = records[run - key->stride];
      for (std::size_t k = 0; k < now.study.size(); ++k)
        if (now.study[k].first != key->path && now.study[k] != before.study[k])
          return {};
      for (const RunRecord *record : {&now, &before})
        if (!record->failure.empty() || !record->quantities || !record->quantities->error)
          return {};
      const double step =
        log_resolution(*key, run, now) - log_resolution(*key, run - key->stride, before);
      if (!std::isfinite(step))
        return {};
      const Errors &a = *before.quantities->error;
      const Errors &b = *now.quantities->error;
      return Errors{
        std::log(a.l2 / b.l2) / step, std::log(a.h1 / b.h1) / step, std::log(a.max / b.max) / step};
    }

    /// The finite numbers of each run, with its observed orders.
    std::vector<Fields>
    collect_fields(const StudyPlan &plan, const std::span<const RunRecord> records)
    {
      const Key *refining = fastest_key(
        plan, [](const Resolution r) { return r == Resolution::mesh || r == Resolution::time; });
      const Key *raising =
        fastest_key(plan, [](const Resolution r) { return r == Resolution::degree; });
      std::vector<Fields> rows;
      for (std::size_t run = 0; run < records.size(); ++run)
        {
          Fields &fields =
            rows.emplace_back(records[run].quantities ? numeric_fields(records[run]) : Fields());
          if (const auto order = slopes(refining, records, run))
            fields.insert(
              {{"order.l2", order->l2}, {"order.h1", order->h1}, {"order.max", order->max}});
          if (const auto rate = slopes(raising, records, run))
            fields["digits_per_degree"] = rate->l2 / std::log(10.);
          std::erase_if(fields, [](const auto &field) { return !std::isfinite(field.second); });
        }
      return rows;
    }

    bool
    any_has(const std::vector<Fields> &rows, const std::string &field)
    {
      return std::ranges::any_of(rows, [&](const Fields &row) { return row.contains(field); });
    }

    std::string
    text_of(const Fields &row, const std::string &field, const int digits, const char *absent)
    {
      const auto entry = row.find(field);
      return entry == row.end() ? absent : format_number(entry->second, digits);
    }

    struct Column
    {
      std::string field;
      std::string heading;
      int         digits = 3;

      const StudyPlan::Published *published = nullptr;
    };

    std::vector<Column>
    table_columns(const StudyPlan &plan, const std::vector<Fields> &rows)
    {
      std::vector<Column> columns = {{"dofs", "Unknowns", 15},
                                     {"error.l2", "L2 error"},
                                     {"order.l2", "Order"},
                                     {"digits_per_degree", "Digits/degree", 2},
                                     {"error.h1", "H1 error"},
                                     {"order.h1", "Order"}};
      // Without errors the integral and a probe show what has converged, unless the data is zero.
      const ParameterFile           first     = plan.parameters(0);
      const ParameterFile::Setting *measuring = first.find("Solver/Measure convergence");
      if (!any_has(rows, "error.l2") && plan.published().empty() &&
          (measuring == nullptr || fold(measuring->value) != "true"))
        columns.insert(columns.end(),
                       {{"integral", "Integral", 10}, {"probes.0.value", "Probe", 10}});
      columns.insert(columns.end(),
                     {{"iterations", "Iterations", 15},
                      {"convergence_factor", "Factor"},
                      {"condition_number", "Condition", 6}});
      std::erase_if(columns, [&](const Column &column) { return !any_has(rows, column.field); });
      for (const StudyPlan::Published &published : plan.published())
        {
          auto column = std::ranges::find(columns, published.field, &Column::field);
          if (column == columns.end())
            column = columns.insert(column, {published.field, published.field, 6});
          column->published = &published;
        }
      columns.insert(columns.end(),
                     {{"seconds.setup", "Set-up, s", 2}, {"seconds.solve", "Solve, s", 2}});
      return columns;
    }

    std::string
    describe_deviation(const StudyPlan::Published &published, const std::vector<Fields> &rows)
    {
      std::size_t count   = 0;
      double      largest = 0;
      for (std::size_t run = 0; run < rows.size(); ++run)
        if (const auto theirs = parse_number(published.values[run]);
            theirs && *theirs != 0 && rows[run].contains(published.field))
          {
            const double deviation = rows[run].at(published.field) / *theirs - 1;
            largest                = std::abs(deviation) > std::abs(largest) ? deviation : largest;
            ++count;
          }
      return "Published " + published.field + ": " +
             (count == 0 ? "nothing to compare"
                         : std::to_string(count) + " compared, largest deviation " +
                             (largest > 0 ? "+" : "") + format_number(100 * largest, 3) + "%") +
             "\n";
    }

    /// Quoted as RFC 4180 asks. An apostrophe keeps a spreadsheet from taking a text for a formula.
    std::string
    csv_cell(const std::string &text)
    {
      if (text.empty() || parse_number(text))
        return text;
      std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "\"'" : "\"";
      for (const char c : text)
        cell.append(c == '"' ? 2 : 1, c);
      return cell + '"';
    }

    std::string
    csv_line(std::vector<std::string> cells)
    {
      std::ranges::transform(cells, cells.begin(), csv_cell);
      return join(cells, ",") + "\n";
    }

    std::vector<std::string>
    key_paths(const StudyPlan &plan)
    {
      std::vector<std::string> paths;
      for (const Key &key : plan.keys())
        paths.push_back(key.path);
      return paths;
    }

    std::vector<std::string>
    key_values(const RunRecord &record)
    {
      std::vector<std::string> values;
      for (const auto &entry : record.study)
        values.push_back(entry.second);
      return values;
    }
  } // namespace

  std::string
  study_table(const StudyPlan &plan, const std::span<const RunRecord> records)
  {
    const std::vector<Fields> rows     = collect_fields(plan, records);
    const std::vector<Column> columns  = table_columns(plan, rows);
    std::vector<std::string>  headings = key_paths(plan);
    headings.insert(headings.begin(), "Run");
    for (const Column &column : columns)
      {
        headings.push_back(column.heading);
        if (column.published != nullptr)
          headings.emplace_back("Published");
      }

    Table table(headings);
    for (std::size_t run = 0; run < records.size(); ++run)
      {
        std::vector<std::string> cells = key_values(records[run]);
        cells.insert(cells.begin(), std::to_string(run + 1));
        for (const Column &column : columns)
          {
            cells.push_back(text_of(rows[run], column.field, column.digits, "-"));
            if (const StudyPlan::Published *published = column.published)
              cells.push_back(published->values[run].empty() ? "-" : published->values[run]);
          }
        if (!records[run].failure.empty())
          cells.emplace_back(records[run].quantities ? "NOT CONVERGED" : "REFUSED");
        table.add_row(std::move(cells));
      }
    std::string text = table.str(2) + "\n";
    for (const StudyPlan::Published &published : plan.published())
      text += describe_deviation(published, rows);
    return text;
  }

  std::string
  study_csv(const StudyPlan &plan, const std::span<const RunRecord> records)
  {
    const std::vector<Fields>                           rows = collect_fields(plan, records);
    std::map<std::string, const StudyPlan::Published *> columns;
    for (const Fields &row : rows)
      for (const auto &field : row)
        columns.try_emplace(field.first);
    for (const StudyPlan::Published &published : plan.published())
      columns[published.field] = &published;

    std::vector<std::string> headings = key_paths(plan);
    headings.insert(headings.end(), {"method", "converged"});
    for (const auto &[field, published] : columns)
      {
        headings.push_back(field);
        if (published != nullptr)
          headings.push_back("published." + field);
      }
    headings.emplace_back("failure");

    std::string text = csv_line(headings);
    for (std::size_t run = 0; run < records.size(); ++run)
      {
        const RunRecord         &record = records[run];
        std::vector<std::string> cells  = key_values(record);
        cells.insert(cells.end(), {record.method, record.convergence.converged ? "1" : "0"});
        for (const auto &[field, published] : columns)
          {
            cells.push_back(text_of(rows[run], field, 16, ""));
            if (published != nullptr)
              cells.push_back(published->values[run]);
          }
        cells.push_back(record.failure);
        text += csv_line(std::move(cells));
      }
    return text;
  }

  LinePlot
  error_plot(const StudyPlan &plan, const std::span<const RunRecord> records)
  {
    const Key *key = fastest_key(plan, [](const Resolution r) { return r != Resolution::none; });
    const Resolution along = key != nullptr ? resolution_of(*key) : Resolution::none;
    LinePlot         plot{.subtitle = "L2 error",
                          .x        = {along == Resolution::degree ? "degree"
                                       : along == Resolution::time ? "time steps"
                                       : along == Resolution::mesh ? "unknowns"
                                                                   : "run",
                        along == Resolution::time || along == Resolution::mesh},
                          .y       = {"error", true},
                          .markers = true};
    for (std::size_t run = 0; run < records.size(); ++run)
      if (const RunRecord &record = records[run]; record.quantities && record.quantities->error)
        {
          const std::string label = key != nullptr ? plan.label(run, key) : "";
          auto              curve = std::ranges::find(plot.curves, label, &LinePlot::Curve::label);
          if (curve == plot.curves.end())
            curve = plot.curves.insert(curve, {label, {}});
          const double x = along == Resolution::degree ? record.degree
                           : along == Resolution::time ? std::exp(log_resolution(*key, run, record))
                           : along == Resolution::mesh ? static_cast<double>(record.dofs)
                                                       : static_cast<double>(run + 1);
          curve->points.emplace_back(x, record.quantities->error->l2);
        }
    return plot;
  }

  LinePlot
  residual_plot(const StudyPlan &plan, const std::span<const RunRecord> records)
  {
    LinePlot plot{.subtitle = "Residual history, relative to the start",
                  .x        = {"iteration", false},
                  .y        = {"residual", true}};
    for (std::size_t run = 0; run < records.size(); ++run)
      if (const std::vector<double> &history = records[run].convergence.residuals;
          history.size() > 1)
        {
          LinePlot::Curve &curve = plot.curves.emplace_back(LinePlot::Curve{plan.label(run), {}});
          for (std::size_t i = 0; i < history.size(); ++i)
            curve.points.emplace_back(static_cast<double>(i), history[i]);
        }
    return plot;
  }
} // namespace lobatto::internal
