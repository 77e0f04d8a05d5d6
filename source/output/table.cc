#include <lobatto/base/text.h>
#include <lobatto/output/table.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    /// The number of characters, which in UTF-8 is that of the bytes that continue none.
    std::size_t
    width_of(const std::string &text)
    {
      return std::ranges::count_if(text, [](const unsigned char c) { return (c & 0xC0U) != 0x80; });
    }

    bool
    suits_number_column(const std::string &text)
    {
      return text.empty() || text == "-" || parse_number(text.substr(0, text.find_first_of(" %")));
    }

    struct Column
    {
      std::size_t width   = 0;
      bool        numbers = true;
    };

    std::string
    format_line(const std::vector<std::string> &cells,
                const std::vector<Column>      &columns,
                const unsigned int              indent)
    {
      std::string line(indent, ' ');
      for (std::size_t c = 0; c < cells.size(); ++c)
        {
          const std::size_t padding = columns[c].width - width_of(cells[c]);
          line.append(columns[c].numbers ? padding : 0, ' ');
          line.append(cells[c]);
          line.append(columns[c].numbers ? 2 : padding + 2, ' ');
        }
      std::ranges::replace_if(
        line, [](const unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
      line.erase(line.find_last_not_of(' ') + 1);
      return line + "\n";
    }
  } // namespace

  Table::Table(std::vector<std::string> headings)
    : head(std::move(headings))
  {
  }

  void
  Table::add_row(std::vector<std::string> cells)
  {
    rows.push_back(std::move(cells));
  }

  std::string
  Table::str(const unsigned int indent) const
  {
    std::vector<Column> columns;
    for (const std::string &heading : head)
      columns.push_back({.width = width_of(heading)});
    for (const std::vector<std::string> &row : rows)
      {
        columns.resize(std::max(columns.size(), row.size()));
        for (std::size_t c = 0; c < row.size(); ++c)
          columns[c] = {std::max(columns[c].width, width_of(row[c])),
                        columns[c].numbers && suits_number_column(row[c])};
      }

    std::string text;
    if (!head.empty())
      {
        std::vector<std::string> rules(columns.size());
        for (std::size_t c = 0; c < columns.size(); ++c)
          rules[c].assign(columns[c].width, '-');
        text = format_line(head, columns, indent) + format_line(rules, columns, indent);
      }
    for (const std::vector<std::string> &row : rows)
      text += format_line(row, columns, indent);
    return text;
  }
} // namespace lobatto
