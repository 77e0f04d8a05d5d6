// Text as people and their editors write it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lobatto
{
  /// The bytes of a regular file. Throws an InputError for the key, naming the file, if it is
  /// absent, unreadable or larger than the limit.
  std::string
  read_file(const std::filesystem::path &file, const std::string &key, std::size_t max_bytes);

  /// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or Windows-1252 (which includes Latin-1) with
  /// any line ends. Drops a byte-order mark, and turns Unicode spaces and minus signs into ASCII.
  std::string
  normalise_text(std::string bytes);

  std::string_view
  trim(std::string_view text);

  /// The trimmed pieces between separators; none for a blank text.
  std::vector<std::string>
  split(std::string_view text, char separator);

  std::string
  join(const std::vector<std::string> &pieces, std::string_view separator = ", ");

  /// Lower case, trimmed and with single spaces: the form in which names are compared.
  std::string
  fold(std::string_view name);

  /// The finite number that the whole text spells, Fortran's `1d-3` included.
  std::optional<double>
  parse_number(std::string_view text);

  std::string
  format_number(double value, int significant_digits = 6);

  /// The end of a message about an unknown name: "did you mean 'left'?" if one is near, and the
  /// list of valid names otherwise.
  std::string
  suggest(std::string_view name, const std::vector<std::string> &valid_names);
} // namespace lobatto
