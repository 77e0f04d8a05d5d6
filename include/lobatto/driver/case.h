// All that one run needs, read from a parameter file or filled in from C++.
#pragma once

#include <lobatto/driver/methods.h>
#include <lobatto/driver/parameter_file.h>
#include <lobatto/driver/time_stepping.h>

namespace lobatto
{
  /// The `Output` subsection.
  struct OutputOptions
  {
    /// No file is written if this is empty.
    std::filesystem::path directory;

    bool vtu = true;
    bool png = true;

    std::vector<Point> probe_points;
  };

  struct Case
  {
    /// With every default.
    explicit Case(const Methods &methods = built_in_methods());

    /// Refuses unknown keys and bad values. It does not communicate and makes no mesh, but looks
    /// into the mesh file if `Dimension` is not set.
    explicit Case(const ParameterFile &file, const Methods &methods = built_in_methods());

    /// For titles.
    std::string name = "case";

    /// Its mesh is made from its domain unless it is set.
    Problem     problem;
    Settings    settings;
    TimeOptions time;

    /// `auto`, or the name of one of `solvers`.
    std::string method = "auto";

    struct Candidate
    {
      std::string             name;
      std::unique_ptr<Solver> solver;

      /// Whether the file changes one of its options, so that `auto` prefers it.
      bool is_configured = false;
    };

    /// One for each method, with the options of its subsection.
    std::vector<Candidate> solvers;

    OutputOptions output;

    /// What the user should know about how the file was read, a sentence each.
    std::vector<std::string> notes;
  };

  /// Every key with its description and default, as a valid parameter file.
  std::string
  parameter_template(const Methods &methods = built_in_methods());

  /// Every key in Markdown, which is the page docs/parameters.md.
  std::string
  parameter_manual(const Methods &methods = built_in_methods());
} // namespace lobatto
