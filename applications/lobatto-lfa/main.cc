// Local Fourier analysis from a parameter file: a table, lfa.json, and a map over two angles.
#include <lobatto/base/atomic_file.h>
#include <lobatto/base/text.h>
#include <lobatto/base/version.h>
#include <lobatto/output/table.h>

#include <getopt.h>
#include <nlohmann/json.hpp>

#include <iostream>

#include "job.h"

namespace
{
  using namespace lobatto;
  using namespace lobatto::lfa;
  using Json = nlohmann::ordered_json;

  constexpr const char *usage =
    R"(Predicts how fast multigrid converges on a triangular lattice. docs/lfa.md lists the keys.

Usage: lobatto-lfa CASE.prm [OPTION]...

  --set KEY=VALUE   override a key, as in --set "Triangle/Angles=80, 80"; repeatable
  --output DIR      write lfa.json and map.png there (default: output/CASE)
  --json            print the JSON in place of the table
  --help            print this text
)";

  struct Options
  {
    std::vector<std::string> assignments;
    std::filesystem::path    output;
    bool                     json = false;
    bool                     help = false;
  };

  /// Leaves `optind` at the parameter file.
  Options
  read_options(const int argc, char **argv)
  {
    constexpr std::array<option, 5> known = {{{"set", required_argument, nullptr, 's'},
                                              {"output", required_argument, nullptr, 'o'},
                                              {"json", no_argument, nullptr, 'j'},
                                              {"help", no_argument, nullptr, 'h'},
                                              {}}};
    Options                         options;
    for (int code = 0; (code = getopt_long(argc, argv, ":h", known.data(), nullptr)) != -1;)
      {
        if (code == '?' || code == ':')
          throw InputError("",
                           "the option '" + std::string(argv[optind - 1]) +
                             "' is unknown or needs a value (see lobatto-lfa --help)");
        if (code == 's')
          options.assignments.emplace_back(optarg);
        if (code == 'o')
          options.output = optarg;
        options.json = options.json || code == 'j';
        options.help = options.help || code == 'h';
      }
    if (!options.help && optind + 1 != argc)
      throw InputError("", "name one parameter file (see lobatto-lfa --help)");
    return options;
  }

  /// Appends an object for each row to `rows`, and returns the table.
  std::string
  analyse(const Job &job, Json &rows)
  {
    std::vector<std::string> headings = {"Smoother", "Direction", "Cycle"};
    for (std::size_t k = 0; k < factor_kinds.size(); ++k)
      {
        headings.emplace_back(factor_kinds[k].heading);
        headings.insert(headings.end(), job.published[k].empty() ? 0 : 1, "Published");
      }
    Table table(headings);
    for (const Cycle &cycle : job.cycles)
      {
        const std::string smoother     = smoother_names()[static_cast<std::size_t>(cycle.smoother)];
        std::vector<std::string> cells = {
          smoother, std::to_string(cycle.direction + 1), name_of(cycle)};
        Json row = {{"smoother", smoother},
                    {"direction", cycle.direction + 1},
                    {"cycle", name_of(cycle)},
                    {"relaxation", cycle.relaxation.value_or(default_relaxation(cycle.smoother))}};
        for (std::size_t k = 0; k < factor_kinds.size(); ++k)
          {
            const double factor       = factor_kinds[k].compute(job.stencil, cycle);
            row[factor_kinds[k].name] = factor;
            cells.push_back(format_number(factor, 3));
            if (!job.published[k].empty())
              cells.push_back(format_number(job.published[k][rows.size()]));
          }
        table.add_row(cells);
        rows.push_back(row);
      }
    return table.str();
  }

  Json
  map_as_json(const Job::Map &map, const std::span<const double> factors)
  {
    Json json;
    for (unsigned int j = 0; j < map.samples; ++j)
      {
        json["angles"].push_back(map.angle(j));
        json["factors"].push_back(factors.subspan(std::size_t(j) * map.samples, map.samples));
      }
    return json;
  }

  void
  run(const Job &job, const Options &options)
  {
    const std::filesystem::path folder = options.output.empty() ? job.directory : options.output;
    Json                        json   = {{"format", 1}, {"version", version()}};
    std::string                 text   = analyse(job, json["rows"]) + "\n";
    if (job.map.factor != Job::Map::Factor::none)
      {
        const std::vector<double> factors = compute_map(job);
        write_file(folder / "map.png", draw_map(job, factors));
        json["map"] = map_as_json(job.map, factors);
        text += "Wrote " + (folder / "map.png").string() + "\n";
      }
    const std::string dump = json.dump(2) + "\n";
    write_file(folder / "lfa.json", dump);
    std::cout << (options.json ? dump : text + "Wrote " + (folder / "lfa.json").string() + "\n");
  }
} // namespace

int
main(int argc, char **argv)
{
  ParameterFile file;
  try
    {
      const Options options = read_options(argc, argv);
      if (options.help)
        {
          std::cout << usage;
          return 0;
        }
      file = ParameterFile(argv[optind]);
      for (const std::string &assignment : options.assignments)
        file.set(assignment);
      blas::set_threads(1);
      run(Job(file), options);
      return std::cout.flush() ? 0 : 1;
    }
  catch (const InputError &error)
    {
      std::cerr << "lobatto-lfa: " << file.explain(error) << '\n';
      return 2;
    }
  catch (const std::exception &error)
    {
      std::cerr << "lobatto-lfa: " << error.what() << '\n';
      return 1;
    }
}
