// Aligned tables for the terminal.
#pragma once

#include <string>
#include <vector>

namespace lobatto
{
  class Table
  {
  public:
    /// Without headings, the table has no head.
    explicit Table(std::vector<std::string> headings = {});

    /// A row may be shorter than the others.
    void
    add_row(std::vector<std::string> cells);

    /// Lines that each end in "\n". Columns of numbers (which may carry a unit) are aligned to the
    /// right, and others to the left. Control characters are shown as '?'.
    std::string
    str(unsigned int indent = 0) const;

  private:
    std::vector<std::string>              head;
    std::vector<std::vector<std::string>> rows;
  };
} // namespace lobatto
