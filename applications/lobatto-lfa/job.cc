#include <lobatto/base/text.h>
#include <lobatto/problem/formula.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>

#include "job.h"

namespace lobatto::lfa
{
  namespace
  {
    using Value = ParameterValue;

    constexpr std::size_t max_components = 8;

    /// The values of a list, of which there must be at least one.
    template <typename Read>
    auto
    read_list(const Value &value, const Read &read)
    {
      std::vector<decltype(read(value))> result;
      for (const Value &item : value.items(",;"))
        result.push_back(read(item));
      if (result.empty())
        throw InputError(value.key, "the list is empty");
      return result;
    }

    std::vector<double>
    read_numbers(const Value &value, const double least = -1e30, const double most = 1e30)
    {
      return read_list(value, [&](const Value &item) { return item.number(least, most); });
    }

    Matrix
    by_rows(const double *numbers, const std::size_t m)
    {
      Matrix matrix(m, m);
      std::copy_n(numbers, m * m, matrix.data());
      return matrix.transposed();
    }

    Cycle
    read_cycle(const Value &value)
    {
      const std::string text = fold(value.text);
      const std::size_t open = text.find('(');
      const auto        part = [&](const std::size_t from, const std::size_t count) {
        return Value{value.key, std::string(trim(text.substr(from, count))), {}, value.constants};
      };
      if (open == std::string::npos || !text.ends_with(')') || std::ranges::count(text, ',') != 1 ||
          text.find(',') < open)
        throw InputError(value.key,
                         "expected cycles like V(0,2) or W(1,1), but found '" +
                           value.text.substr(0, 80) + "'");
      const std::size_t comma = text.find(',');
      const Cycle cycle{.shape = static_cast<CycleShape>(part(0, open).choice({"v", "w", "f"})),
                        .pre_smoothing  = part(open + 1, comma - open - 1).integer(0, 100),
                        .post_smoothing = part(comma + 1, text.size() - comma - 2).integer(0, 100)};
      if (cycle.pre_smoothing + cycle.post_smoothing == 0)
        throw InputError(value.key, "a cycle needs at least one sweep");
      return cycle;
    }

    /// The keys, and those of their values that the job does not keep as they are.
    class Keys
    {
    public:
      explicit Keys(Job &job)
      {
        add("Constants",
            [this](const Value &value) { constants = parse_constants(value.text, value.key); });
        declare_triangle(job.system);
        declare_operator(job.system);
        declare_multigrid();
        for (std::size_t k = 0; const FactorKind &kind : factor_kinds)
          add(std::string("Published/") + kind.heading,
              [&values = job.published[k++]](const Value &value) { values = read_numbers(value); });
        list.add_parameter(
          "Map/Factor", job.map.factor, "", {"none", "smoothing", "two_grid", "three_grid"});
        list.add_parameter("Map/Largest angle", job.map.largest_angle, "", 1., 180.);
        list.add_parameter("Map/Samples", job.map.samples, "", 2, 500);
        list.add_parameter("Map/Frequencies", job.map.frequencies, "", 8, 1024);
        list.add_parameter("Output/Directory", job.directory, "");
      }

      void
      read(const ParameterFile &file) const
      {
        std::vector<std::string> paths;
        for (const ParameterList::Key &key : list.keys())
          paths.push_back(key.path);
        for (const ParameterFile::Setting &setting : file.settings())
          if (std::ranges::count(paths, fold(setting.key), fold) == 0)
            throw InputError(setting.key, "unknown key; " + suggest(setting.key, paths));
        for (const ParameterList::Key &key : list.keys())
          if (const ParameterFile::Setting *setting = file.find(key.path);
              setting != nullptr && !setting->value.empty())
            key.assign({key.path, setting->value, setting->folder, constants});
      }

      /// Smoothers without lines take the first direction only.
      std::vector<Cycle>
      rows() const
      {
        std::vector<Cycle> result;
        for (const Smoother smoother : smoothers)
          for (const unsigned int direction :
               std::span(directions).first(has_lines(smoother) ? directions.size() : 1))
            for (const Cycle &cycle : cycles)
              result.push_back({smoother,
                                direction,
                                common.relaxation,
                                cycle.shape,
                                cycle.pre_smoothing,
                                cycle.post_smoothing,
                                common.symmetric,
                                common.frequencies});
        return result;
      }

      std::optional<Stencil> stencil;

    private:
      void
      add(const std::string &path, std::function<void(const Value &)> assign)
      {
        list.add({.path = path, .assign = std::move(assign)});
      }

      void
      declare_triangle(ReactionDiffusion &system)
      {
        add("Triangle/Angles", [&system](const Value &value) {
          const std::vector<double> angles = read_numbers(value, 1e-4, 180);
          if (angles.size() != 2 || angles[0] + angles[1] > 180 - 1e-4)
            throw InputError(value.key, "expected two angles in degrees, whose sum is below 180");
          system.angles = {angles[0], angles[1]};
        });
        list.add_parameter("Triangle/Mesh size", system.mesh_size, "", 1e-30, 1e30);
      }

      void
      declare_operator(ReactionDiffusion &system)
      {
        add("Equation/Diffusion", [&system](const Value &value) {
          system.diffusion = read_numbers(value, 1e-30);
          if (system.diffusion.size() > max_components)
            throw InputError(
              value.key, "there may be at most " + std::to_string(max_components) + " components");
        });
        add("Equation/Reaction", [&system](const Value &value) {
          const std::vector<double> numbers = read_numbers(value);
          const std::size_t         m       = system.diffusion.size();
          if (numbers.size() != m * m)
            throw InputError(value.key,
                             "expected a matrix of " + std::to_string(m * m) +
                               " numbers, with a row for each number of Diffusion, but found " +
                               std::to_string(numbers.size()));
          system.reaction = by_rows(numbers.data(), m);
        });
        add("Equation/Stencil", [this](const Value &value) {
          const std::vector<double> numbers = read_numbers(value);
          const std::size_t m = std::lround(std::sqrt(static_cast<double>(numbers.size()) / 7));
          if (7 * m * m != numbers.size() || m > max_components)
            throw InputError(value.key,
                             "expected seven square blocks of up to " +
                               std::to_string(max_components) + " rows, but found " +
                               std::to_string(numbers.size()) + " numbers");
          stencil.emplace();
          for (std::size_t d = 0; d < 7; ++d)
            (*stencil)[d] = by_rows(&numbers[d * m * m], m);
        });
      }

      void
      declare_multigrid()
      {
        add("Multigrid/Smoothers", [this](const Value &value) {
          smoothers = read_list(value, [](const Value &item) {
            return static_cast<Smoother>(item.choice(smoother_names()));
          });
        });
        add("Multigrid/Directions", [this](const Value &value) {
          directions = read_list(value, [](const Value &item) { return item.integer(1, 3) - 1; });
        });
        add("Multigrid/Cycles",
            [this](const Value &value) { cycles = read_list(value, read_cycle); });
        list.add_parameter("Multigrid/Relaxation", common.relaxation, "", 0.01, 1.99);
        list.add_parameter("Multigrid/Symmetric", common.symmetric, "");
        list.add_parameter("Multigrid/Frequencies", common.frequencies, "", 8, 1024);
      }

      ParameterList             list;
      Constants                 constants;
      std::vector<Smoother>     smoothers  = {Smoother::zebra};
      std::vector<unsigned int> directions = {2};
      std::vector<Cycle>        cycles     = {Cycle()};
      Cycle                     common;
    };
  } // namespace

  Job::Job(const ParameterFile &file)
    : directory("output" / file.path().stem())
  {
    Keys keys(*this);
    keys.read(file);
    cycles  = keys.rows();
    stencil = keys.stencil.value_or(finite_element_stencil(system));
    if (keys.stencil && map.factor != Map::Factor::none)
      throw InputError("Map/Factor",
                       "a given Stencil does not depend on the angles, so it has no map");
    for (std::size_t k = 0; k < published.size(); ++k)
      if (!published[k].empty() && published[k].size() != cycles.size())
        throw InputError(std::string("Published/") + factor_kinds[k].heading,
                         "expected a value for each of the " + std::to_string(cycles.size()) +
                           " rows, but found " + std::to_string(published[k].size()));
  }
} // namespace lobatto::lfa
