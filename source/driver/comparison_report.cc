#include <lobatto/base/text.h>
#include <lobatto/output/table.h>

#include <algorithm>

#include "comparison_report.h"

namespace lobatto::internal
{
  namespace
  {
    std::string
    run_table(const std::vector<RunRecord> &records, const std::vector<std::string> &labels)
    {
      const bool has_errors = std::ranges::any_of(records, [](const RunRecord &record) {
        return record.quantities && record.quantities->error;
      });
      // results.json has all the probes.
      const std::size_t n_probes = std::min<std::size_t>(records.front().probes.size(), 4);

      std::vector<std::string> headings = {"Method", "Degree", "Unknowns", "Seconds", "Integral"};
      for (std::size_t p = 0; p < n_probes; ++p)
        headings.push_back(
          "u" + format_point(records.front().probes[p].point, records.front().dimension));
      if (has_errors)
        headings.emplace_back("L2 error");

      Table table(headings);
      for (std::size_t i = 0; i < records.size(); ++i)
        {
          const RunRecord         &record = records[i];
          std::vector<std::string> row    = {
               labels[i] + (record.failure.empty() ? "" : " (failed)"),
               std::to_string(record.degree),
               std::to_string(record.dofs),
               format_number(record.seconds.setup + record.seconds.solve, 2),
               format_number(record.quantities->integral, 12)};
          for (std::size_t p = 0; p < n_probes; ++p)
            row.push_back(format_number(record.probes[p].value, 12));
          if (record.quantities->error)
            row.push_back(format_number(record.quantities->error->l2, 2));
          table.add_row(row);
        }
      return table.str(2);
    }

    std::string
    difference_table(const std::vector<RunRecord> &records, const std::vector<std::string> &labels)
    {
      std::vector<std::string> headings = {"Largest difference"};
      headings.insert(headings.end(), labels.begin(), labels.end() - 1);
      Table table(headings);
      for (std::size_t i = 1; i < records.size(); ++i)
        {
          std::vector<std::string> row = {labels[i]};
          for (std::size_t j = 0; j < i; ++j)
            row.push_back(records[i].differences.contains(labels[j])
                            ? format_number(records[i].differences.at(labels[j]), 2)
                            : "-");
          table.add_row(row);
        }
      return table.str(2);
    }

    int
    digits(const double difference, const double scale)
    {
      return difference > 0 ? static_cast<int>(std::clamp(std::log10(scale / difference), 0., 15.))
                            : 15;
    }

    std::string
    verdict(const std::vector<RunRecord>   &records,
            const std::vector<std::string> &labels,
            const ComparisonSamples        &samples)
    {
      double                     least = HUGE_VAL;
      std::array<std::size_t, 2> pair  = {};
      for (std::size_t i = 1; i < records.size(); ++i)
        for (std::size_t j = 0; j < i; ++j)
          // At degree 1 two methods may be the same discretisation, with the same error.
          if (const auto difference = samples.difference(i, j);
              difference && difference->size < least &&
              std::max(records[i].degree, records[j].degree) > 1)
            {
              least = difference->size;
              pair  = {j, i};
            }
      if (least == HUGE_VAL)
        return "There are no two independent solutions to compare; refine the mesh in a Study.";

      const double scale   = samples.largest_magnitude();
      const int    trusted = digits(least, scale);
      std::string  text    = labels[pair[0]] + " and " + labels[pair[1]] + " agree best: trust " +
                         std::to_string(trusted) + (trusted == 1 ? " digit" : " digits") +
                         " of theirs, counted from the largest |u|, " + format_number(scale, 3) +
                         ".";
      // Any polynomial is a few times worse in the corners of a cell than inside.
      if (const auto corner = samples.difference_at_vertices(pair[0], pair[1]).value();
          corner.size > 10 * least && digits(corner.size, scale) < std::min(trusted, 10))
        text += "\n          Trust only " + std::to_string(digits(corner.size, scale)) + " near " +
                format_point(corner.place, records[0].dimension) +
                "; if u is singular there, see Mesh/Refine at points.";
      return text;
    }
  } // namespace

  std::string
  describe_comparison(const std::vector<RunRecord>   &records,
                      const std::vector<std::string> &labels,
                      const ComparisonSamples        &samples)
  {
    return "\n" + run_table(records, labels) +
           (records.size() > 1 ? "\n" + difference_table(records, labels) : "") + "\nVerdict   " +
           verdict(records, labels, samples) + "\n";
  }
} // namespace lobatto::internal
