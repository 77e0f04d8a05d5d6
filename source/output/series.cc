#include <lobatto/base/atomic_file.h>
#include <lobatto/base/parallel.h>
#include <lobatto/base/text.h>
#include <lobatto/output/series.h>

namespace lobatto
{
  namespace fs = std::filesystem;

  Series::Series(fs::path stem)
    : base(std::move(stem))
  {
  }

  void
  Series::add(const Problem     &problem,
              const Solution    &solution,
              const unsigned int step,
              const double       time)
  {
    MPI_Comm       communicator = solution.communicator();
    const bool     is_first     = parallel::rank(communicator) == 0;
    const fs::path folder       = base.string() + ".steps";
    parallel::collectively(communicator, [&] {
      if (!is_first || !entries.empty())
        return;
      fs::create_directories(folder);
      fs::remove(index());
      for (const fs::directory_entry &entry : fs::directory_iterator(folder))
        if (entry.path().filename().string().starts_with("step-"))
          fs::remove_all(entry.path());
    });

    std::string number = std::to_string(step);
    number.insert(0, 6 - std::min<std::size_t>(number.size(), 6), '0');
    const fs::path file = write_vtu(folder / ("step-" + number), problem, solution, time);
    entries += "<DataSet timestep=\"" + format_number(time, 15) + "\" file=\"" +
               (folder.filename() / file.filename()).string() + "\"/>\n";
    parallel::collectively(communicator, [&] {
      if (is_first)
        write_file(index(),
                   "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n"
                   "<Collection>\n" +
                     entries + "</Collection>\n</VTKFile>\n");
    });
  }

  fs::path
  Series::index() const
  {
    return base.string() + ".pvd";
  }
} // namespace lobatto
