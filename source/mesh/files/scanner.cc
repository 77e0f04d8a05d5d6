#include <lobatto/base/text.h>

#include <charconv>

#include "scanner.h"

namespace lobatto::internal
{
  namespace
  {
    bool
    is_blank(const char c)
    {
      return c == ' ' || (c >= '\t' && c <= '\r');
    }
  } // namespace

  std::string
  excerpt(const std::string_view text)
  {
    std::string start(text.substr(0, 40));
    std::ranges::replace_if(
      start, [](const char c) { return c < ' ' || c > '~'; }, '?');
    return "'" + start + "'";
  }

  bool
  Scanner::at_end() const
  {
    return peek().empty();
  }

  std::string_view
  Scanner::peek() const
  {
    const auto *first = std::find_if_not(text.begin() + position, text.end(), is_blank);
    return {first, std::find_if(first, text.end(), is_blank)};
  }

  std::string_view
  Scanner::word()
  {
    const std::string_view next = peek();
    if (next.empty())
      refuse_truncated();
    position = next.end() - text.begin();
    return next;
  }

  std::string_view
  Scanner::line()
  {
    if (position == text.size())
      refuse_truncated();
    const std::size_t end = std::min(text.find('\n', position), text.size() - 1);
    return trim(bytes(end + 1 - position));
  }

  void
  Scanner::expect(const std::string_view expected)
  {
    if (const std::string_view found = word(); fold(found) != fold(expected))
      refuse("expected " + std::string(expected) + " but found " + excerpt(found) +
             "; the file is truncated or corrupt");
  }

  void
  Scanner::skip_past(const std::string_view marker)
  {
    const std::size_t found = text.find(marker, position);
    if (found == std::string_view::npos)
      refuse_truncated();
    position = found + marker.size();
  }

  std::string_view
  Scanner::bytes(const std::size_t count)
  {
    if (count > text.size() - position)
      refuse_truncated();
    position += count;
    return text.substr(position - count, count);
  }

  Label
  Scanner::integer(const std::string_view token) const
  {
    Label      value  = 0;
    const auto result = std::from_chars(token.begin(), token.end(), value);
    if (result.ec != std::errc() || result.ptr != token.end() ||
        value == std::numeric_limits<Label>::min())
      refuse("expected a whole number but found " + excerpt(token));
    return value;
  }

  double
  Scanner::real(const std::string_view token) const
  {
    const std::optional<double> value = parse_number(token);
    if (!value)
      refuse("expected a finite number, with a decimal point, but found " + excerpt(token));
    return *value;
  }

  Label
  Scanner::integer()
  {
    return integer(word());
  }

  double
  Scanner::real()
  {
    return real(word());
  }

  std::size_t
  Scanner::checked_count(const Label count) const
  {
    if (count < 0 || static_cast<std::size_t>(count) > text.size() - position)
      refuse("the count " + std::to_string(count) +
             " does not fit what follows; the file is truncated or corrupt");
    return count;
  }

  void
  Scanner::refuse(const std::string &cause) const
  {
    const std::string_view read = text.substr(0, std::max<std::size_t>(position, 1) - 1);
    if (read.find('\0') != std::string_view::npos)
      refuse_file("byte " + std::to_string(position) + ": " + cause);
    refuse_file("line " + std::to_string(std::ranges::count(read, '\n') + 1) + ": " + cause);
  }

  void
  Scanner::refuse_truncated() const
  {
    refuse("the file is truncated: it ends where more data should follow");
  }
} // namespace lobatto::internal
