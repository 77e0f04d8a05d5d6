#include <lobatto/base/assertions.h>
#include <lobatto/base/atomic_file.h>
#include <lobatto/base/progress.h>
#include <lobatto/grid/solution_sampling.h>
#include <lobatto/physics/weak_form.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "lagrange_cells.h"
#include "shared_points.h"
#include "vtu_piece.h"

namespace lobatto
{
  namespace
  {
    namespace fs = std::filesystem;
    using internal::SolutionBatch;

    /// One array of the appended data. Its place is known before its first number, so all arrays
    /// are written in one pass over the cells, through a small buffer each.
    struct Array
    {
      std::string  section;
      std::string  name;
      std::string  type;
      unsigned int components = 1;

      /// Where it starts in the appended data, and where in the file the buffer goes next.
      std::size_t offset   = 0;
      std::size_t position = 0;
      std::string buffer;

      bool
      is_on_points() const
      {
        return section.starts_with("Point");
      }

      /// Returns the size of that many tuples.
      std::uint64_t
      bytes(const std::size_t count) const
      {
        return count * components * (type == "UInt8" ? 1 : type == "Int32" ? 4 : 8);
      }

      template <typename Number>
      void
      append(const std::vector<Number> &numbers)
      {
        buffer.append(reinterpret_cast<const char *>(numbers.data()),
                      numbers.size() * sizeof(Number));
      }
    };

    /// The arrays on points come last, because their length is known last if cells share points.
    std::vector<Array>
    arrays_for(const std::vector<Equation> &equations)
    {
      std::vector<Array> arrays = {{"CellData", "region", "Int32"},
                                   {"Cells", "connectivity", "Int64"},
                                   {"Cells", "offsets", "Int64"},
                                   {"Cells", "types", "UInt8"},
                                   {"Points", "points", "Float64", 3},
                                   {"PointData", "u", "Float64"},
                                   {"PointData", "gradient", "Float64", 3}};
      if (std::ranges::any_of(equations, [](const Equation &equation) {
            return equation.diffusion.size() > 1 || equation.diffusion[0].constant() != 1.;
          }))
        arrays.push_back({"PointData", "flux", "Float64", 3});
      if (std::ranges::all_of(equations, [](const Equation &e) { return bool(e.exact_solution); }))
        arrays.push_back({"PointData", "error", "Float64"});
      return arrays;
    }

    std::string
    attribute(const std::string &name, const std::string &value)
    {
      std::string text = " " + name + "=\"";
      for (const char c : value)
        if (std::string_view("&<>\"\t\n\r").find(c) == std::string_view::npos)
          text += c;
        else
          text += "&#" + std::to_string(c) + ";";
      return text + "\"";
    }

    std::string
    opening(const std::string &type)
    {
      const bool little = std::endian::native == std::endian::little;
      return "<?xml version=\"1.0\"?>\n<VTKFile" + attribute("type", type) +
             attribute("version", "1.0") +
             attribute("byte_order", little ? "LittleEndian" : "BigEndian") +
             attribute("header_type", "UInt64") + ">\n<" + type + ">\n";
    }

    /// The sections of a piece, or with the prefix "P" those of the index of pieces.
    std::string
    declare(const std::vector<Array> &arrays, const std::string &prefix)
    {
      std::string xml;
      for (const std::string section : {"PointData", "CellData", "Points", "Cells"})
        {
          if (section == "Cells" && !prefix.empty())
            continue;
          const std::string tag = prefix + section;
          xml += "<" + tag + (section == "PointData" ? attribute("Scalars", "u") : "") + ">\n";
          for (const Array &array : arrays)
            if (array.section == section)
              {
                xml += "  <" + prefix + "DataArray" + attribute("type", array.type) +
                       attribute("Name", array.name);
                if (array.components > 1)
                  xml += attribute("NumberOfComponents", std::to_string(array.components));
                if (prefix.empty())
                  xml += attribute("format", "appended") +
                         attribute("offset", std::to_string(array.offset));
                xml += "/>\n";
              }
          xml += "</" + tag + ">\n";
        }
      return xml;
    }

    /// The number of the smallest group of a part, or else its place in the list; 0 if untagged.
    std::int32_t
    region_number(const Tags &regions, const unsigned int part)
    {
      if (regions.parts.at(part).empty())
        return 0;
      const unsigned int group  = regions.parts[part][0];
      const int          number = regions.groups[group].number;
      return number >= 0 ? number : static_cast<int>(group) + 1;
    }

    /// The greatest distance of this rank's vertices from the origin.
    double
    radius_of(const Solution &solution)
    {
      double     radius  = 0;
      const auto include = [&](std::size_t, const Samples &, const internal::BoundingBox &box) {
        radius = std::max({radius, norm(box.lower), norm(box.upper)});
      };
      internal::for_each_box(solution, include, 1);
      return radius;
    }

    /// Writes this rank's cells.
    class Piece
    {
    public:
      Piece(const fs::path &path, const Problem &problem, const double time_)
        : file(path)
        , form(problem)
        , regions(problem.region_tags())
        , time(time_)
        , arrays(arrays_for(form.equations))
      {
        form.coefficient_time = time;
        for (const Array &array : arrays)
          row_width += array.is_on_points() ? array.components : 0;
      }

      void
      write(const Solution &solution, const unsigned int curved_degree)
      {
        const auto kinds    = internal::cells_by_kind(solution);
        const auto cells_of = [&](const internal::CellKind &kind) {
          return internal::LagrangeCells(kind.shape,
                                         std::max(kind.degree, kind.curved ? curved_degree : 1));
        };
        bool is_tetrahedral = true;
        for (const auto &[kind, cells] : kinds)
          {
            total.add(cells_of(kind), cells.size());
            is_tetrahedral = is_tetrahedral && kind.shape == CellShape::tetrahedron;
          }
        if (is_tetrahedral)
          shared.emplace(row_width, radius_of(solution));

        // Sharing only lowers the numbers in the XML, so this leaves enough room for it.
        place_arrays();
        data_start = outline().size() + data_opening.size();
        for (Array &array : arrays)
          if (!shared || !array.is_on_points())
            start(array);
        for (const auto &[kind, cells] : kinds)
          add_cells(solution, kind, cells, cells_of(kind));
        if (shared)
          add_shared_points();
        finish();
      }

    private:
      struct Counts
      {
        std::size_t points = 0;
        std::size_t nodes  = 0;
        std::size_t cells  = 0;

        void
        add(const internal::LagrangeCells &lagrange, const std::size_t copies)
        {
          points += copies * lagrange.points.points.size();
          nodes += copies * lagrange.nodes.size();
          cells += copies * lagrange.n_cells;
        }
      };

      static constexpr std::string_view data_opening = "<AppendedData encoding=\"raw\">\n_";

      /// Buffers are written when they reach this size.
      static constexpr std::size_t buffer_bytes = 1U << 19U;

      std::uint64_t
      bytes_of(const Array &array) const
      {
        return array.bytes(array.name == "connectivity" ? total.nodes
                           : array.is_on_points()       ? total.points
                                                        : total.cells);
      }

      /// Gives each array its offset. It starts with its size in bytes.
      void
      place_arrays()
      {
        data_size = 0;
        for (Array &array : arrays)
          {
            array.offset = data_size;
            data_size += sizeof(std::uint64_t) + bytes_of(array);
          }
      }

      void
      start(Array &array) const
      {
        array.position = data_start + array.offset;
        array.append(std::vector{bytes_of(array)});
      }

      /// The XML before the appended data.
      std::string
      outline() const
      {
        return opening("UnstructuredGrid") + "<Piece" +
               attribute("NumberOfPoints", std::to_string(total.points)) +
               attribute("NumberOfCells", std::to_string(total.cells)) + ">\n" +
               declare(arrays, "") + "</Piece>\n</UnstructuredGrid>\n";
      }

      void
      finish()
      {
        flush(0);
        std::string head = outline();
        head.resize(data_start - data_opening.size(), ' ');
        file.write_at(0, head.append(data_opening));
        file.write_at(data_start + data_size, "\n</AppendedData>\n</VTKFile>\n");
        file.commit();
      }

      Array *
      find(const std::string &name)
      {
        const auto array = std::ranges::find(arrays, name, &Array::name);
        return array == arrays.end() ? nullptr : &*array;
      }

      void
      add_cells(const Solution                &solution,
                const internal::CellKind      &kind,
                const internal::CellList      &cells,
                const internal::LagrangeCells &lagrange)
      {
        const internal::Sampling sampling{.shape   = kind.shape,
                                          .points  = lagrange.points,
                                          .sampled = Sampled::gradients,
                                          .region  = kind.region};
        for_each_batch(solution, cells, sampling, [&](const SolutionBatch &batch) {
          add_connectivity(lagrange, add_points(batch, kind.region), kind.region);
          flush(buffer_bytes);
          report_progress("writing VTU",
                          static_cast<double>(done.points) / static_cast<double>(total.points));
        });
      }

      /// Returns a row for each point, with the components of the arrays on points in their order.
      std::vector<double>
      rows_of(const SolutionBatch &batch, const Equation &equation)
      {
        std::vector<double> rows(batch.size() * row_width);
        std::size_t         column     = 0;
        const auto          add_column = [&](const std::span<const double> numbers, double factor) {
          for (std::size_t i = 0; i < numbers.size(); ++i)
            rows[i * row_width + column] = factor * numbers[i];
          ++column;
        };
        const auto add_vectors = [&](const internal::Coordinates &vectors, const double factor) {
          for (const auto &component : vectors)
            add_column(component, factor);
        };
        add_vectors(batch.positions, 1);
        add_column(batch.values, 1);
        add_vectors(batch.gradients, 1);
        if (find("flux") != nullptr)
          add_vectors(form.conormal_gradients(batch, batch.gradients), -1);
        if (find("error") != nullptr)
          {
            // Formulas such as r² log r are undefined at a vertex, and one NaN would spoil a cell.
            std::vector<double> errors(batch.size());
            equation.exact_solution->evaluate_unchecked(batch.locations(time), errors);
            for (std::size_t i = 0; i < errors.size(); ++i)
              errors[i] = std::isfinite(errors[i]) ? batch.values[i] - errors[i] : 0;
            add_column(errors, 1);
          }
        LOBATTO_ASSERT(column == row_width);
        return rows;
      }

      void
      append_rows(const std::vector<double> &rows)
      {
        std::size_t         column = 0;
        std::vector<double> numbers;
        for (Array &array : arrays)
          if (array.is_on_points())
            {
              numbers.resize(rows.size() / row_width * array.components);
              for (std::size_t k = 0; k < array.components; ++k, ++column)
                for (std::size_t i = k, from = column; i < numbers.size();
                     i += array.components, from += row_width)
                  numbers[i] = rows[from];
              array.append(numbers);
            }
      }

      /// Returns the numbers that the points of the batch have in the file.
      std::vector<std::int64_t>
      add_points(const SolutionBatch &batch, const unsigned int region)
      {
        const std::vector<double> rows = rows_of(batch, form.equations.at(region));
        std::vector<std::int64_t> numbers;
        if (shared)
          for (std::size_t first = 0, size = batch.n_points * row_width; first < rows.size();
               first += size)
            shared->add_cell(std::span(rows).subspan(first, size), region, numbers);
        else
          {
            append_rows(rows);
            numbers.resize(batch.size());
            std::iota(numbers.begin(), numbers.end(), done.points);
          }
        return numbers;
      }

      void
      add_shared_points()
      {
        total.points = shared->size();
        place_arrays();
        for (Array &array : arrays)
          if (array.is_on_points())
            start(array);
        for (const std::vector<double> &rows : shared->blocks())
          {
            append_rows(rows);
            flush(buffer_bytes);
          }
      }

      /// `points` lists the points of some cells, one cell after the other.
      void
      add_connectivity(const internal::LagrangeCells   &lagrange,
                       const std::vector<std::int64_t> &points,
                       const unsigned int               region)
      {
        std::vector<std::int64_t> nodes;
        std::vector<std::int64_t> ends;
        for (std::size_t first = 0; first < points.size(); first += lagrange.points.points.size())
          {
            for (const std::int64_t node : lagrange.nodes)
              nodes.push_back(points[first + node]);
            for (std::size_t c = 1; c <= lagrange.n_cells; ++c)
              ends.push_back(static_cast<std::int64_t>(
                done.nodes + c * (lagrange.nodes.size() / lagrange.n_cells)));
            done.add(lagrange, 1);
          }
        find("connectivity")->append(nodes);
        find("offsets")->append(ends);
        find("types")->append(std::vector(ends.size(), lagrange.vtk_type));
        find("region")->append(std::vector(ends.size(), region_number(regions, region)));
      }

      void
      flush(const std::size_t least_bytes)
      {
        for (Array &array : arrays)
          if (array.buffer.size() >= least_bytes)
            {
              file.write_at(array.position, array.buffer);
              array.position += array.buffer.size();
              array.buffer.clear();
            }
      }

      AtomicFile         file;
      internal::WeakForm form;
      Tags               regions;
      double             time;
      std::vector<Array> arrays;
      std::size_t        row_width = 0;
      Counts             total;
      Counts             done;

      /// The place of the appended data in the file.
      std::size_t data_start = 0;
      std::size_t data_size  = 0;

      /// Set if cells share their points, which then stay in memory until the end.
      std::optional<internal::SharedPoints> shared;
    };
  } // namespace

  void
  internal::write_vtu_piece(const fs::path    &path,
                            const Problem     &problem,
                            const Solution    &solution,
                            const double       time,
                            const unsigned int curved_degree)
  {
    Piece(path, problem, time).write(solution, curved_degree);
  }

  std::string
  internal::vtu_index(const Problem &problem, const std::vector<fs::path> &pieces)
  {
    std::string index =
      opening("PUnstructuredGrid") + declare(arrays_for(problem.equations()), "P");
    for (const fs::path &piece : pieces)
      index += "<Piece" + attribute("Source", piece) + "/>\n";
    return index + "</PUnstructuredGrid>\n</VTKFile>\n";
  }
} // namespace lobatto
