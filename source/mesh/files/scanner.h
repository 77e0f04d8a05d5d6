// Reads words and numbers, written out or binary, and refuses with the place in the file.
#pragma once

#include <algorithm>
#include <cstring>

#include "raw_mesh.h"

namespace lobatto::internal
{
  /// A printable start of some text from a file, in quotes.
  std::string
  excerpt(std::string_view text);

  class Scanner
  {
  public:
    explicit Scanner(const std::string_view content)
      : text(content)
    {
    }

    /// Whether only blanks remain.
    bool
    at_end() const;

    std::string_view
    word();

    /// The next word without taking it; empty at the end.
    std::string_view
    peek() const;

    /// The rest of the line, trimmed.
    std::string_view
    line();

    /// Takes a word, which must be this one in any letter case.
    void
    expect(std::string_view expected);

    /// Moves to just after the next occurrence.
    void
    skip_past(std::string_view marker);

    std::string_view
    bytes(std::size_t count);

    Label
    integer(std::string_view token) const;

    double
    real(std::string_view token) const;

    Label
    integer();

    double
    real();

    /// Refuses a number of items that the rest of the file is too short to hold.
    std::size_t
    checked_count(Label count) const;

    template <typename Number>
    Number
    binary()
    {
      std::array<char, sizeof(Number)> buffer = {};
      std::ranges::copy(bytes(sizeof(Number)), buffer.begin());
      if (swap_bytes)
        std::ranges::reverse(buffer);
      Number number = 0;
      std::memcpy(&number, buffer.data(), sizeof(Number));
      return number;
    }

    [[noreturn]] void
    refuse(const std::string &cause) const;

    bool swap_bytes = false;

  private:
    [[noreturn]] void
    refuse_truncated() const;

    std::string_view text;
    std::size_t      position = 0;
  };
} // namespace lobatto::internal
