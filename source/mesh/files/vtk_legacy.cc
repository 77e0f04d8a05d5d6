// VTK's legacy format, up to version 5.1, from "VTK File Formats" in VTK's documentation.
#include <lobatto/base/text.h>

#include <bit>

#include "vtk_grid.h"

namespace lobatto::internal
{
  namespace
  {
    class LegacyReader
    {
    public:
      explicit LegacyReader(const std::string_view content)
        : in(content)
      {
        in.swap_bytes = std::endian::native == std::endian::little;
      }

      RawMesh
      read()
      {
        in.line();
        in.line();
        is_binary = fold(in.word()) == "binary";
        in.expect("DATASET");
        if (const std::string kind = fold(in.word());
            kind != "unstructured_grid" && kind != "polydata")
          in.refuse("the data set " + excerpt(kind) + " is unsupported; save an unstructured grid");
        while (!in.at_end())
          read_section(fold(in.word()));
        return to_raw_mesh(grid);
      }

    private:
      void
      read_section(const std::string &keyword)
      {
        if (keyword == "points")
          {
            const std::size_t n = count();
            grid.coordinates    = numbers(in.word(), 3 * n);
          }
        else if (keyword == "cells" || keyword == "polygons" || keyword == "lines")
          {
            read_cells();
            if (keyword != "cells")
              grid.types.resize(grid.offsets.size(), keyword == "lines" ? 4 : 7);
          }
        else if (keyword == "cell_types")
          grid.types = numbers("int", count());
        else if (keyword == "cell_data" || keyword == "point_data")
          {
            of_cells = keyword == "cell_data";
            n_tuples = count();
          }
        else if (keyword == "metadata")
          {
            in.line();
            while (!in.at_end() && !in.line().empty())
              ;
          }
        else if (keyword == "field")
          read_field();
        else
          read_attribute(keyword);
      }

      void
      read_cells()
      {
        const std::size_t n_cells = count();
        const std::size_t size    = count();
        if (fold(in.peek().substr(0, 8)) == "offsets")
          {
            in.word();
            const VtkGrid::Array offsets = numbers(in.word(), n_cells);
            for (std::size_t c = 1; c < offsets.size(); ++c)
              grid.offsets.push_back(static_cast<double>(grid.connectivity.size()) + offsets[c]);
            in.expect("CONNECTIVITY");
            std::ranges::copy(numbers(in.word(), size), std::back_inserter(grid.connectivity));
            return;
          }
        const VtkGrid::Array list = numbers("int", size);
        for (std::size_t c = 0, i = 0; c < n_cells; ++c)
          {
            if (i == size || list[i] < 0 || list[i] >= static_cast<double>(size - i))
              in.refuse("the list of cells is corrupt at element " + std::to_string(c));
            for (auto n = static_cast<std::size_t>(list[i++]); n > 0; --n)
              grid.connectivity.push_back(list[i++]);
            grid.offsets.push_back(static_cast<double>(grid.connectivity.size()));
          }
      }

      void
      read_field()
      {
        in.word();
        for (std::size_t n = count(); n > 0; --n)
          {
            if (fold(in.peek()) == "metadata")
              read_section(fold(in.word()));
            const std::string name       = fold(in.word());
            const std::size_t components = count();
            const std::size_t tuples     = count();
            read_array(name, in.word(), components * tuples);
          }
      }

      void
      read_attribute(const std::string &keyword)
      {
        static const std::map<std::string, std::size_t> widths = {{"scalars", 1},
                                                                  {"global_ids", 1},
                                                                  {"pedigree_ids", 1},
                                                                  {"vectors", 3},
                                                                  {"normals", 3},
                                                                  {"tensors6", 6},
                                                                  {"tensors", 9}};
        const std::string                               name   = fold(in.word());
        if (keyword == "lookup_table" || keyword == "color_scalars")
          return read_array("", "char", count() * (keyword == "lookup_table" ? 4 : n_tuples));
        if (!widths.contains(keyword) && keyword != "texture_coordinates")
          in.refuse("unknown keyword " + excerpt(keyword) + "; the file is truncated or corrupt");

        std::size_t            width = widths.contains(keyword) ? widths.at(keyword) : count();
        const std::string_view type  = in.word();
        if (keyword == "scalars")
          {
            if (fold(in.peek()) != "lookup_table")
              width = count();
            in.expect("LOOKUP_TABLE");
            in.word();
          }
        read_array(name, type, width * n_tuples);
      }

      void
      read_array(const std::string &name, const std::string_view type, std::size_t n)
      {
        if (of_cells && holds_group_numbers(name))
          grid.cell_data[name] = numbers(type, n);
        else if (is_binary)
          {
            in.line();
            in.bytes(n * vtk_type_size(type));
          }
        else
          for (; n > 0; --n)
            in.word();
      }

      VtkGrid::Array
      numbers(const std::string_view type, const std::size_t n)
      {
        if (is_binary)
          in.line();
        return read_vtk_numbers(in, type, n, is_binary);
      }

      std::size_t
      count()
      {
        return in.checked_count(in.integer());
      }

      Scanner     in;
      VtkGrid     grid;
      bool        is_binary = false;
      bool        of_cells  = false;
      std::size_t n_tuples  = 0;
    };
  } // namespace

  RawMesh
  read_legacy_vtk(const std::string_view content)
  {
    return LegacyReader(content).read();
  }
} // namespace lobatto::internal
