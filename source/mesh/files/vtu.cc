// VTK's XML format for unstructured grids, from "VTK File Formats" in VTK's documentation.
#include <lobatto/base/text.h>

#include <pugixml.hpp>
#include <zlib.h>

#include <bit>

#include "vtk_grid.h"

namespace lobatto::internal
{
  namespace
  {
    /// Decodes up to the first foreign character. VTK pads headers and data separately.
    std::string
    decode_base64(const std::string_view text)
    {
      constexpr std::string_view digits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      std::string  bytes;
      unsigned int bits   = 0;
      unsigned int n_bits = 0;
      for (const char c : text)
        if (const std::size_t digit = digits.find(c); digit != std::string_view::npos)
          {
            bits = bits << 6U | digit;
            n_bits += 6;
            if (n_bits >= 8)
              {
                n_bits -= 8;
                bytes += static_cast<char>(bits >> n_bits);
              }
          }
        else if (c == '=')
          n_bits = 0;
        else if (c > ' ')
          break;
      return bytes;
    }

    class VtuReader
    {
    public:
      explicit VtuReader(const std::string_view content)
      {
        // Raw appended data is not XML, so it is cut off before parsing.
        const std::size_t start = content.find("<AppendedData");
        std::string       xml(content.substr(0, start));
        if (start != std::string_view::npos)
          {
            const std::size_t mark = content.find('_', start);
            if (mark == std::string_view::npos || !trim(content).ends_with("</VTKFile>"))
              refuse_file("the file is truncated within its appended data");
            appended        = content.substr(mark + 1);
            appended_is_raw = content.substr(start, mark - start).find("raw") != std::string::npos;
            xml += "</VTKFile>";
          }
        const pugi::xml_parse_result result =
          document.load_buffer(xml.data(), xml.size(), pugi::parse_default, pugi::encoding_utf8);
        if (!result)
          refuse_file("byte " + std::to_string(result.offset) +
                      ": the XML is truncated or corrupt: " + fold(result.description()));
        root = document.child("VTKFile");
      }

      RawMesh
      read() const
      {
        const pugi::xml_node piece = root.child("UnstructuredGrid").child("Piece");
        if (!piece || piece.next_sibling("Piece"))
          refuse_file("a VTU file must hold an UnstructuredGrid in one Piece");
        const auto of_cells = [&](const char *name) {
          return array(piece.child("Cells").find_child_by_attribute("DataArray", "Name", name));
        };
        VtkGrid grid{.coordinates  = array(piece.child("Points").child("DataArray")),
                     .connectivity = of_cells("connectivity"),
                     .types        = of_cells("types"),
                     .offsets      = of_cells("offsets")};
        if (grid.coordinates.size() != 3 * piece.attribute("NumberOfPoints").as_ullong() ||
            grid.types.size() != piece.attribute("NumberOfCells").as_ullong())
          refuse_file("points or cells are not as many as stated; the file is corrupt");
        for (const pugi::xml_node node : piece.child("CellData").children("DataArray"))
          if (const std::string name = fold(node.attribute("Name").value());
              holds_group_numbers(name))
            grid.cell_data[name] = array(node);
        if (parse_number(root.attribute("version").value()).value_or(0) < 2.05)
          grid.lagrange_order = NodeOrder::vtk_before_9;
        return to_raw_mesh(grid);
      }

    private:
      VtkGrid::Array
      array(const pugi::xml_node node) const
      {
        const std::string_view format = node.attribute("format").value();
        if (format == "binary")
          return binary_array(node, decode_base64(node.child_value()));
        if (format == "appended")
          {
            const std::string_view data = appended.substr(
              std::min<std::size_t>(node.attribute("offset").as_ullong(), appended.size()));
            return appended_is_raw ? binary_array(node, data)
                                   : binary_array(node, decode_base64(data));
          }
        VtkGrid::Array numbers;
        for (Scanner in(node.child_value()); !in.at_end();)
          if (const std::string_view word = in.word(); const auto number = parse_number(word))
            numbers.push_back(*number);
          else
            refuse_file("the array " + excerpt(node.attribute("Name").value()) + " holds " +
                        excerpt(word) + ", which is not a finite number");
        return numbers;
      }

      VtkGrid::Array
      binary_array(const pugi::xml_node node, const std::string_view block) const
      {
        Scanner           in = scanner(block);
        const std::string bytes =
          root.attribute("compressor").empty() ? std::string(in.bytes(size(in))) : inflate(in);
        const std::string_view type = node.attribute("type").value();
        in                          = scanner(bytes);
        return read_vtk_numbers(in, type, bytes.size() / vtk_type_size(type), true);
      }

      std::string
      inflate(Scanner &in) const
      {
        if (const std::string_view name = root.attribute("compressor").value();
            name != "vtkZLibDataCompressor")
          refuse_file("the compressor " + excerpt(name) + " is unsupported; save with zlib");
        const std::size_t        n_blocks = size(in);
        const std::size_t        full     = size(in);
        const std::size_t        last     = size(in);
        std::vector<std::size_t> packed_sizes;
        while (packed_sizes.size() < n_blocks)
          packed_sizes.push_back(size(in));

        constexpr std::size_t best_ratio = 1032; // of zlib
        std::string           bytes;
        for (std::size_t b = 0; b < n_blocks; ++b)
          {
            const std::string_view packed = in.bytes(packed_sizes[b]);
            const std::size_t      start  = bytes.size();
            uLongf                 length = b + 1 == n_blocks && last > 0 ? last : full;
            if (length > best_ratio * packed.size() || start + length > 1UL << 31U)
              refuse_file("the size of a compressed block is corrupt, or too large");
            bytes.resize(start + length);
            if (uncompress(reinterpret_cast<Bytef *>(bytes.data() + start),
                           &length,
                           reinterpret_cast<const Bytef *>(packed.data()),
                           packed.size()) != Z_OK ||
                start + length != bytes.size())
              refuse_file("a compressed block is corrupt");
          }
        return bytes;
      }

      Scanner
      scanner(const std::string_view bytes) const
      {
        Scanner in(bytes);
        in.swap_bytes = (std::string_view(root.attribute("byte_order").value()) == "BigEndian") !=
                        (std::endian::native == std::endian::big);
        return in;
      }

      std::size_t
      size(Scanner &in) const
      {
        return std::string_view(root.attribute("header_type").value()) == "UInt64"
                 ? in.binary<std::uint64_t>()
                 : in.binary<std::uint32_t>();
      }

      pugi::xml_document document;
      pugi::xml_node     root;
      std::string_view   appended;
      bool               appended_is_raw = false;
    };
  } // namespace

  RawMesh
  read_vtu(const std::string_view content)
  {
    return VtuReader(content).read();
  }
} // namespace lobatto::internal
