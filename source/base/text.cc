#include <lobatto/base/errors.h>
#include <lobatto/base/memory.h>
#include <lobatto/base/text.h>

#include <iconv.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>
#include <numeric>

namespace lobatto
{
  namespace
  {
    constexpr std::string_view blanks = " \t\n\r\f\v";

    /// Empty if the bytes are not valid in that encoding.
    std::optional<std::string>
    to_utf8(std::string &bytes, const char *encoding)
    {
      iconv_t converter = iconv_open("UTF-8", encoding);
      if (reinterpret_cast<std::intptr_t>(converter) == -1)
        return {};
      std::string text(3 * bytes.size(), '\0');
      char       *in       = bytes.data();
      char       *out      = text.data();
      std::size_t in_left  = bytes.size();
      std::size_t out_left = text.size();
      iconv(converter, &in, &in_left, &out, &out_left);
      iconv_close(converter);
      if (in_left != 0)
        return {};
      text.resize(text.size() - out_left);
      return text;
    }

    std::string
    decode(std::string bytes)
    {
      // Without a byte-order mark, UTF-16 shows in the zero byte of its first character.
      std::vector<const char *> encodings = {"UTF-8", "WINDOWS-1252", "ISO-8859-1"};
      if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[1] == '\0'))
        encodings.insert(encodings.begin(), "UTF-16LE");
      else if (bytes.starts_with("\xFE\xFF") || bytes.starts_with('\0'))
        encodings.insert(encodings.begin(), "UTF-16BE");
      else if (std::ranges::all_of(bytes, [](const unsigned char c) { return c < 0x80; }))
        return bytes;
      for (const char *encoding : encodings)
        if (auto text = to_utf8(bytes, encoding))
          return std::move(*text);
      return bytes;
    }

    /// Counts insertions, deletions, replacements and swaps of neighbours.
    std::size_t
    edit_distance(const std::string &a, const std::string &b)
    {
      std::vector<std::size_t> before(b.size() + 1);
      std::vector<std::size_t> last(b.size() + 1);
      std::vector<std::size_t> row(b.size() + 1);
      std::iota(row.begin(), row.end(), 0);
      for (std::size_t i = 1; i <= a.size(); ++i)
        {
          before.swap(last);
          last.swap(row);
          row[0] = i;
          for (std::size_t j = 1; j <= b.size(); ++j)
            {
              row[j] = std::min(
                {last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
              if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = std::min(row[j], before[j - 2] + 1);
            }
        }
      return row.back();
    }
  } // namespace

  std::string
  read_file(const std::filesystem::path &file, const std::string &key, const std::size_t max_bytes)
  {
    const auto refusal = [&](const std::string &cause) {
      return InputError(key, "cannot read '" + file.string() + "': " + cause);
    };
    std::error_code error;
    const auto      status = std::filesystem::status(file, error);
    if (!std::filesystem::exists(status))
      throw refusal(status.type() == std::filesystem::file_type::not_found ? "there is no such file"
                                                                           : error.message());
    if (!std::filesystem::is_regular_file(status))
      throw refusal("it is not a regular file");
    std::ifstream stream(file, std::ios::binary);
    if (!stream)
      throw refusal(std::strerror(errno));
    const std::uintmax_t size = std::filesystem::file_size(file);
    if (size > max_bytes)
      throw refusal("it is larger than the limit of " +
                    format_bytes(static_cast<double>(max_bytes)));
    std::string bytes(size, '\0');
    if (!stream.read(bytes.data(), static_cast<std::streamsize>(size)))
      throw refusal("it ends before its stated size");
    return bytes;
  }

  std::string
  normalise_text(std::string bytes)
  {
    using Replacement = std::pair<std::string_view, std::string_view>;
    static constexpr std::array<Replacement, 12> replacements = {{{"\r\n", "\n"},
                                                                  {"\r", "\n"},
                                                                  {"\uFEFF", ""},
                                                                  {"\u200B", ""},
                                                                  {"\u00A0", " "},
                                                                  {"\u2002", " "},
                                                                  {"\u2003", " "},
                                                                  {"\u2009", " "},
                                                                  {"\u202F", " "},
                                                                  {"\u3000", " "},
                                                                  {"\u2212", "-"},
                                                                  {"\u2013", "-"}}};

    // No replacement is longer than its original, so this works in place.
    std::string text = decode(std::move(bytes));
    std::size_t end  = 0;
    for (std::size_t i = 0; i < text.size();)
      {
        const auto *match = replacements.end();
        if (text[i] == '\r' || static_cast<unsigned char>(text[i]) >= 0x80)
          match = std::ranges::find_if(replacements, [&](const Replacement &replacement) {
            return std::string_view(text).substr(i).starts_with(replacement.first);
          });
        if (match == replacements.end())
          text[end++] = text[i++];
        else
          {
            i += match->first.size();
            for (const char c : match->second)
              text[end++] = c;
          }
      }
    text.resize(end);
    return text;
  }

  std::string_view
  trim(const std::string_view text)
  {
    const std::size_t first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos)
      return {};
    return text.substr(first, text.find_last_not_of(blanks) + 1 - first);
  }

  std::vector<std::string>
  split(const std::string_view text, const char separator)
  {
    std::vector<std::string> pieces;
    if (trim(text).empty())
      return pieces;
    for (std::size_t start = 0; start <= text.size();)
      {
        const std::size_t end = std::min(text.find(separator, start), text.size());
        pieces.emplace_back(trim(text.substr(start, end - start)));
        start = end + 1;
      }
    return pieces;
  }

  std::string
  join(const std::vector<std::string> &pieces, const std::string_view separator)
  {
    std::string text;
    for (std::size_t i = 0; i < pieces.size(); ++i)
      text.append(i == 0 ? "" : separator).append(pieces[i]);
    return text;
  }

  std::string
  fold(const std::string_view name)
  {
    std::string folded;
    for (const char c : trim(name))
      if (blanks.find(c) == std::string_view::npos)
        folded += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
      else if (folded.back() != ' ')
        folded += ' ';
    return folded;
  }

  std::optional<double>
  parse_number(std::string_view text)
  {
    text = trim(text);
    if (text.starts_with('+') && !text.starts_with("+-"))
      text.remove_prefix(1);
    double      value  = 0;
    const char *end    = text.data() + text.size();
    const auto  result = std::from_chars(text.data(), end, value);
    if (result.ec != std::errc() || !std::isfinite(value))
      return {};
    if (result.ptr == end)
      return value;
    if (*result.ptr != 'd' && *result.ptr != 'D')
      return {};
    std::string with_e(text);
    with_e[result.ptr - text.data()] = 'e';
    return parse_number(with_e);
  }

  std::string
  format_number(const double value, const int significant_digits)
  {
    std::array<char, 64> buffer{};
    std::snprintf(buffer.data(), buffer.size(), "%.*g", significant_digits, value);
    return buffer.data();
  }

  std::string
  suggest(const std::string_view name, const std::vector<std::string> &valid_names)
  {
    if (valid_names.empty())
      return "there are none";
    const std::string  folded  = fold(name.substr(0, 200));
    const std::string *nearest = nullptr;
    std::size_t        least   = (folded.size() + 1) / 3 + 1;
    for (const std::string &candidate : valid_names)
      if (const std::size_t distance = edit_distance(folded, fold(candidate)); distance < least)
        {
          least   = distance;
          nearest = &candidate;
        }
    return nearest != nullptr ? "did you mean '" + *nearest + "'?"
                              : "choose from: " + join(valid_names);
  }
} // namespace lobatto
