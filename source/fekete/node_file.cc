#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/triangle_basis.h>

#include <algorithm>
#include <map>
#include <utility>

namespace lobatto
{
  namespace
  {
    constexpr const char *key = "Fekete/Node file";

    /// Tables are printed with six digits or more.
    constexpr double rounding = 1e-5;

    [[noreturn]] void
    refuse(const std::string &place, const std::string &cause)
    {
      throw InputError(key, place + ": " + cause);
    }

    std::vector<double>
    parse_row(const std::vector<std::string> &fields, const std::string &place)
    {
      if (fields.size() != 3 && fields.size() != 4)
        refuse(place, "expected 'degree,l1,l2,l3' or 'l1,l2,l3', separated by commas");
      std::vector<double> numbers;
      for (const std::string &field : fields)
        {
          const std::optional<double> number = parse_number(field);
          if (!number)
            refuse(place, "'" + field.substr(0, 40) + "' is not a number");
          numbers.push_back(*number);
        }
      return numbers;
    }

    Point
    from_barycentric(const std::span<const double, 3> weights, const std::string &place)
    {
      if (std::abs(weights[0] + weights[1] + weights[2] - 1) > rounding)
        refuse(place, "the barycentric coordinates do not sum to 1");
      if (std::ranges::min(weights) < -rounding)
        refuse(place, "the node lies outside the triangle");
      return {weights[1], weights[2]};
    }

    /// The nodes of this degree, in the order of their rows.
    std::vector<Point>
    read_rows(const std::filesystem::path &file, const unsigned int degree)
    {
      const std::string                    text = normalise_text(read_file(file, key, 16 << 20));
      std::map<double, std::vector<Point>> by_degree;
      std::size_t                          line_number    = 0;
      bool                                 may_be_heading = true;
      for (const std::string &line : split(text, '\n'))
        {
          const std::string place = file.string() + ":" + std::to_string(++line_number);
          if (line.empty() || line.front() == '#')
            continue;
          const std::vector<std::string> fields = split(line, ',');
          if (std::exchange(may_be_heading, false) && std::ranges::none_of(fields, [](auto &field) {
                return parse_number(field).has_value();
              }))
            continue;
          const std::vector<double> row = parse_row(fields, place);
          by_degree[row.size() == 4 ? row[0] : degree].push_back(
            from_barycentric(std::span(row).last<3>(), place));
        }

      if (by_degree.contains(degree))
        return by_degree[degree];
      std::vector<std::string> degrees;
      degrees.reserve(by_degree.size());
      for (const auto &entry : by_degree)
        degrees.push_back(format_number(entry.first));
      refuse(file.string(),
             "there are no nodes of degree " + std::to_string(degree) +
               (degrees.empty() ? "" : "; the file has degrees " + join(degrees)));
    }

    /// Whether interpolation at the nodes keeps about half of the digits, or more.
    bool
    is_unisolvent(const unsigned int degree, const std::vector<Point> &nodes)
    {
      const Matrix vandermonde = triangle_basis_values(degree, nodes);
      const auto   squares     = // of the singular values
        symmetric_eigensystem(multiply(vandermonde, vandermonde, Transpose::yes)).values;
      return squares.front() > 1e-14 * squares.back();
    }
  } // namespace

  std::vector<Point>
  read_node_file(const std::filesystem::path &file, const unsigned int degree)
  {
    if (degree == 0)
      throw InputError("Degree", "Fekete triangles have a degree of at least 1");
    std::vector<Point> rows = read_rows(file, degree);
    if (rows.size() != triangle_basis_size(degree))
      refuse(file.string(),
             "degree " + std::to_string(degree) + " needs " +
               std::to_string(triangle_basis_size(degree)) + " nodes, but the file has " +
               std::to_string(rows.size()));

    // The exact edge nodes replace the rounded ones, so that neighbouring cells agree.
    std::vector<Point> nodes = triangle_boundary_nodes(degree);
    for (const Point &node : nodes)
      {
        const auto row =
          std::ranges::find_if(rows, [&](const Point &p) { return norm(p - node) < rounding; });
        if (row == rows.end())
          refuse(file.string(),
                 "the edges must carry the Gauss-Lobatto points, but there is no node at " +
                   join({format_number(std::max(1 - node[0] - node[1], 0.), 10),
                         format_number(node[0], 10),
                         format_number(node[1], 10)}));
        rows.erase(row);
      }
    nodes.insert(nodes.end(), rows.begin(), rows.end());

    if (!is_unisolvent(degree, nodes))
      refuse(file.string(),
             "the nodes do not determine a polynomial of degree " + std::to_string(degree) +
               " (they are not unisolvent); look for repeated nodes, or too many on one line");
    return nodes;
  }
} // namespace lobatto
