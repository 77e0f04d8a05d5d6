// What a parameter file asks of lobatto-lfa. docs/lfa.md describes the keys.
#pragma once

#include <lobatto/driver/parameter_file.h>
#include <lobatto/lfa/analysis.h>

namespace lobatto::lfa
{
  /// A kind of factor: its name in files, its heading, and its function.
  struct FactorKind
  {
    const char *name;
    const char *heading;
    double (*compute)(const Stencil &, const Cycle &);
  };

  constexpr std::array<FactorKind, 3> factor_kinds = {
    {{"smoothing", "Smoothing", smoothing_factor},
     {"two_grid", "Two-grid", two_grid_factor},
     {"three_grid", "Three-grid", three_grid_factor}}};

  struct Job
  {
    /// Refuses unknown keys and bad values.
    explicit Job(const ParameterFile &file);

    ReactionDiffusion system;

    /// This is the stencil of the system, unless one is given.
    Stencil stencil;

    /// One for each row of the table.
    std::vector<Cycle> cycles;

    /// For each kind of factor: none, or a value for each row.
    std::array<std::vector<double>, 3> published;

    /// The map is of the first row.
    struct Map
    {
      enum class Factor
      {
        none,
        smoothing,
        two_grid,
        three_grid
      };

      /// In degrees, at the centre of that sample.
      double
      angle(const unsigned int sample) const
      {
        return (sample + 0.5) * largest_angle / samples;
      }

      Factor       factor        = Factor::none;
      double       largest_angle = 90;
      unsigned int samples       = 30;
      unsigned int frequencies   = 32;
    } map;

    std::filesystem::path directory;
  };

  /// The factors at the centres of a square grid of the two angles, the first running fastest; not
  /// a number where they make no triangle.
  std::vector<double>
  compute_map(const Job &job);

  /// The bytes of a PNG file.
  std::string
  draw_map(const Job &job, const std::vector<double> &factors);
} // namespace lobatto::lfa
