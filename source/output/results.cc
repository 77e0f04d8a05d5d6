#include <lobatto/base/atomic_file.h>
#include <lobatto/base/version.h>
#include <lobatto/output/results.h>

#include <nlohmann/json.hpp>

namespace lobatto
{
  namespace
  {
    using Json = nlohmann::ordered_json;

    void
    add_convergence(const Convergence &convergence, Json &json)
    {
      json["converged"]          = convergence.converged;
      json["iterations"]         = convergence.iterations;
      json["convergence_factor"] = convergence.factor();
      json["residuals"]          = convergence.residuals;
      if (convergence.predicted_factor)
        json["predicted_factor"] = *convergence.predicted_factor;
      if (convergence.cycle_factor)
        json["cycle_factor"] = *convergence.cycle_factor;
      if (convergence.lambda_min && convergence.lambda_max)
        {
          json["lambda_min"]       = *convergence.lambda_min;
          json["lambda_max"]       = *convergence.lambda_max;
          json["condition_number"] = *convergence.lambda_max / *convergence.lambda_min;
        }
    }

    void
    add_quantities(const RunRecord          &run,
                   const Quantities         &quantities,
                   const std::vector<Probe> &probes,
                   Json                     &json)
    {
      if (const auto &error = quantities.error)
        json["error"] = {{"l2", error->l2}, {"h1", error->h1}, {"max", error->max}};
      json["integral"] = quantities.integral;
      json["probes"]   = Json::array();
      for (const auto &[point, value] : probes)
        json["probes"].push_back(
          {{"point", std::vector(point.begin(), point.begin() + std::min(run.dimension, 3U))},
           {"value", value}});
      json["boundary_flux"] = quantities.boundary_flux;
      if (quantities.imbalance)
        json["imbalance"] = *quantities.imbalance;
    }

    Json
    to_json(const RunRecord &run)
    {
      Json json = {{"method", run.method},
                   {"degree", run.degree},
                   {"dimension", run.dimension},
                   {"ranks", run.ranks},
                   {"cells", run.cells},
                   {"dofs", run.dofs}};
      if (run.quantities)
        json["measure"] = run.quantities->measure;
      if (run.time)
        json["time"] = *run.time;
      add_convergence(run.convergence, json);
      if (run.quantities)
        add_quantities(run, *run.quantities, run.probes, json);
      if (run.quantities && !run.further_components.empty())
        add_quantities(run, *run.quantities, run.probes, json["components"].emplace_back());
      for (const auto &[quantities, probes] : run.further_components)
        add_quantities(run, quantities, probes, json["components"].emplace_back());
      json["seconds"]        = {{"mesh", run.seconds.mesh},
                                {"setup", run.seconds.setup},
                                {"solve", run.seconds.solve},
                                {"output", run.seconds.output}};
      json["peak_memory_mb"] = run.peak_memory_mb;
      json["notes"]          = run.notes;
      if (!run.failure.empty())
        json["failure"] = run.failure;
      for (const auto &[key, value] : run.study)
        json["study"][key] = value;
      for (const auto &[label, difference] : run.differences)
        json["differences"][label] = difference;
      return json;
    }

    void
    collect_numbers(const Json                    &json,
                    const std::string             &path,
                    std::map<std::string, double> &numbers)
    {
      if (json.is_number())
        numbers[path] = json.get<double>();
      else if (json.is_structured() && path != "residuals" &&
               !(path.starts_with("probes.") && path.ends_with(".point")))
        for (const auto &item : json.items())
          collect_numbers(item.value(), (path.empty() ? "" : path + ".") + item.key(), numbers);
    }
  } // namespace

  std::map<std::string, double>
  numeric_fields(const RunRecord &run)
  {
    std::map<std::string, double> numbers;
    collect_numbers(to_json(run), "", numbers);
    return numbers;
  }

  std::string
  results_json(const std::span<const RunRecord> runs)
  {
    Json json = {{"format", 1}, {"version", version()}, {"runs", Json::array()}};
    for (const RunRecord &run : runs)
      json["runs"].push_back(to_json(run));
    return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
  }

  void
  write_results(const std::filesystem::path &file, const std::span<const RunRecord> runs)
  {
    write_file(file, results_json(runs));
  }
} // namespace lobatto
