#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/base/version.h>
#include <lobatto/driver/command_line.h>
#include <lobatto/driver/comparison.h>
#include <lobatto/driver/study.h>

#include <getopt.h>
#include <unistd.h>

#include <iostream>

#include "ending.h"
#include "progress_line.h"

namespace lobatto
{
  namespace
  {
    constexpr int failed  = 1;
    constexpr int refused = 2;

    constexpr const char *usage =
      R"usage(Lobatto solves -div(A grad u) + div(b u) + c u = f to high order.

Usage: [mpirun -n N] lobatto CASE.prm [OPTION]...

  --set KEY=VALUE      override a key, as in --set "Mesh/Refinements=3"; repeatable
  --output DIR         write the results there (default: output/CASE)
  --check              validate and summarise the case without solving;
                       list and draw the solids and faces of a CAD file
  --compare            solve by every method that accepts the case, and compare
  --print-parameters   print every key and its default as a parameter file;
                       with =markdown, as a manual page
  --version            print the version
  --help               print this text

Exit status: 0 solved, 1 not converged or failed, 2 input refused.
)usage";

    struct Options
    {
      std::vector<std::string> files;
      std::vector<std::string> assignments;
      std::filesystem::path    output;
      bool                     check   = false;
      bool                     compare = false;

      /// Printed in place of a run.
      std::string text;
    };

    [[noreturn]] void
    refuse_usage(const std::string &cause)
    {
      throw InputError("", cause + " (see lobatto --help)");
    }

    constexpr std::array<option, 8> long_options = {
      {{"set", required_argument, nullptr, 's'},
       {"output", required_argument, nullptr, 'o'},
       {"check", no_argument, nullptr, 'c'},
       {"compare", no_argument, nullptr, 'm'},
       {"print-parameters", optional_argument, nullptr, 'p'},
       {"version", no_argument, nullptr, 'v'},
       {"help", no_argument, nullptr, 'h'},
       {}}};

    [[noreturn]] void
    refuse_option(const std::string &word)
    {
      std::vector<std::string> names;
      for (const option &known : long_options)
        if (known.name != nullptr)
          names.push_back(std::string("--") + known.name);
      refuse_usage("unknown option '" + word + "'; " + suggest(word, names));
    }

    /// `code` is what getopt_long() returned, and `word` the argument at which it stood.
    void
    take_option(const int          code,
                const std::string &value,
                const std::string &word,
                const Methods     &methods,
                Options           &options)
    {
      if (code == ':' || (code == 'o' && value.empty()))
        refuse_usage("'" + word + "' needs a value");
      if (code == 'p' && !value.empty() && value != "markdown")
        refuse_usage("--print-parameters takes no value, or 'markdown'");
      switch (code)
        {
          case 1:
            options.files.push_back(value);
            break;
          case 's':
            options.assignments.push_back(value);
            break;
          case 'o':
            options.output = value;
            break;
          case 'c':
            options.check = true;
            break;
          case 'm':
            options.compare = true;
            break;
          case 'p':
            options.text = value.empty() ? parameter_template(methods) : parameter_manual(methods);
            break;
          case 'v':
            options.text = "lobatto " + std::string(version()) + "\n";
            break;
          case 'h':
            options.text = usage;
            break;
          default:
            refuse_option(word);
        }
    }

    Options
    read_options(std::vector<std::string> words, const Methods &methods)
    {
      words.insert(words.begin(), "lobatto");
      std::vector<char *> pointers;
      pointers.reserve(words.size());
      for (std::string &word : words)
        pointers.push_back(word.data());

      Options options;
      optind = 0;
      for (std::size_t next = 1; next < words.size(); next = optind)
        {
          const int code = getopt_long(
            static_cast<int>(words.size()), pointers.data(), "-:h", long_options.data(), nullptr);
          if (code == -1)
            {
              options.files.insert(options.files.end(), words.begin() + optind, words.end());
              break;
            }
          take_option(code, optarg != nullptr ? optarg : "", words[next], methods, options);
        }
      if (options.text.empty() && options.files.empty())
        refuse_usage("name a parameter file, as in 'lobatto CASE.prm'");
      if (options.text.empty() && options.files.size() > 1)
        refuse_usage("expected one parameter file, but found '" + join(options.files, "', '") +
                     "'; a --set with spaces needs quotation marks");
      return options;
    }

    class Program
    {
    public:
      Program(const Methods &known_methods, std::ostream &out, MPI_Comm mpi_communicator)
        : methods(known_methods)
        , report(out.rdbuf())
        , communicator(mpi_communicator)
      {
      }

      /// Returns the exit status of this rank.
      int
      attempt(const std::vector<std::string> &arguments)
      {
        try
          {
            message = execute(read_options(arguments, methods));
            return message.empty() ? 0 : failed;
          }
        catch (const InputError &error)
          {
            const bool by_option = has_output_option && error.key() == "Output/Directory";
            message              = by_option ? "--output: " + error.cause() : file.explain(error);
            return refused;
          }
        catch (const std::bad_alloc &)
          {
            message = "out of memory";
          }
        catch (const std::exception &error)
          {
            message = std::string(trim(error.what()));
          }
        catch (...)
          {
            message = "a library failed without saying why";
          }
        has_thrown = true;
        return failed;
      }

      /// On the one rank that speaks.
      void
      explain(std::ostream &errors)
      {
        errors << "lobatto: " + message + "\n" << std::flush;
        try
          {
            if (has_thrown && driver && !only_checks)
              driver->write_failure(message);
            if (has_thrown && study && !only_checks)
              study->write_failure(message);
            if (has_thrown && comparison && !only_checks)
              comparison->write_failure(message);
          }
        catch (const std::exception &error)
          {
            errors << "  results.json could not be written: " << error.what() << '\n';
          }
      }

    private:
      /// Returns the failure, if any.
      std::string
      execute(const Options &options)
      {
        if (!options.text.empty())
          {
            if (parallel::rank(communicator) == 0)
              report << options.text << std::flush;
            return "";
          }
        has_output_option = !options.output.empty();
        only_checks       = options.check;
        parallel::collectively(communicator, [&] {
          file = ParameterFile(options.files[0]);
          for (const std::string &assignment : options.assignments)
            file.set(assignment);
          if (file.settings().empty())
            throw InputError("",
                             options.files[0] +
                               ": the file sets no key; lobatto --print-parameters lists them");
          if (options.compare && StudyPlan::is_in(file))
            throw InputError(
              "Study", "--compare is for one problem; remove the study, or add Method to its keys");
          if (options.compare)
            {
              comparison.emplace(file.without("Study"), report, methods, communicator);
              return;
            }
          if (StudyPlan::is_in(file))
            {
              study.emplace(file, report, methods, communicator);
              return;
            }
          Case job(file.without("Study"), methods);
          if (has_output_option)
            job.output.directory = options.output;
          driver.emplace(std::move(job), report, communicator);
        });
        if (study)
          return execute_series(*study, options);
        if (comparison)
          return execute_series(*comparison, options);
        if (!only_checks)
          return driver->run().failure;
        driver->show_cad_model();
        driver->check();
        return "";
      }

      /// A Study or a Comparison.
      template <typename Series>
      std::string
      execute_series(Series &series, const Options &options)
      {
        if (has_output_option)
          series.directory = options.output;
        if (only_checks)
          series.check();
        else
          series.run();
        return series.failure();
      }

      const Methods &methods;
      std::ostream   report;
      MPI_Comm       communicator;
      ParameterFile  file;

      /// They outlive an exception, since destroying a solver may communicate.
      std::optional<Driver>     driver;
      std::optional<Study>      study;
      std::optional<Comparison> comparison;

      std::string message;
      bool        has_output_option = false;
      bool        only_checks       = false;
      bool        has_thrown        = false;
    };
  } // namespace

  int
  run_command_line(const std::vector<std::string> &arguments,
                   const Methods                  &methods,
                   std::ostream                   &out,
                   std::ostream                   &errors,
                   MPI_Comm                        communicator)
  {
    internal::Ending ending(communicator);
    Program          program(methods, out, communicator);
    const auto       verdict = ending.meet(program.attempt(arguments));
    if (verdict.speaks)
      program.explain(errors);
    if (!verdict.all_came)
      MPI_Abort(communicator, verdict.status);
    // A launcher ends the job when any rank leaves with a failure, so all wait for the speaker.
    MPI_Barrier(communicator);
    return verdict.status;
  }

  int
  run_command_line(const int argc, char **argv, const Methods &methods)
  {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    if (isatty(STDERR_FILENO) == 0 || parallel::rank(MPI_COMM_WORLD) != 0)
      return run_command_line(arguments, methods, std::cout, std::cerr);
    internal::ProgressLine   progress(std::cerr);
    internal::ClearingBuffer out_buffer(progress, std::cout);
    internal::ClearingBuffer error_buffer(progress, std::cerr);
    std::ostream             out(&out_buffer);
    std::ostream             errors(&error_buffer);
    return run_command_line(arguments, methods, out, errors);
  }
} // namespace lobatto
