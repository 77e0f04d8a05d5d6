#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>
#include <lobatto/problem/formula.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>
#include <limits>

namespace lobatto
{
  namespace
  {
    std::string
    integers(const unsigned int least, const unsigned int most)
    {
      return "a whole number from " + std::to_string(least) + " to " + std::to_string(most);
    }

    std::string
    numbers(const double least, const double most)
    {
      if (most >= std::numeric_limits<double>::max())
        return "a number of at least " + format_number(least);
      return "a number from " + format_number(least) + " to " + format_number(most);
    }

    std::string
    exact_text(const double value)
    {
      const std::string short_text = format_number(value, 15);
      return parse_number(short_text) == value ? short_text : format_number(value, 17);
    }

    [[noreturn]] void
    refuse(const ParameterValue &value, const std::string &expected)
    {
      throw InputError(value.key,
                       "expected " + expected + ", but found '" + value.text.substr(0, 80) + "'");
    }

    /// A lone word is more likely a wrong kind of value than a misspelt constant.
    double
    constant_of(const ParameterValue &value, const std::string &expected)
    {
      const std::string word = fold(value.text);
      if (value.constants.empty() && word != "pi" &&
          std::ranges::all_of(word, [](const char c) { return c >= 'a' && c <= 'z'; }))
        refuse(value, expected);
      return parse_constant(value.text, value.constants, value.key);
    }
  } // namespace

  double
  ParameterValue::number(const double least, const double most) const
  {
    const double value = constant_of(*this, numbers(least, most));
    if (value < least || value > most)
      refuse(*this, numbers(least, most));
    return value;
  }

  unsigned int
  ParameterValue::integer(const unsigned int least, const unsigned int most) const
  {
    const double value = constant_of(*this, integers(least, most));
    const double whole = std::round(value);
    // A quotient such as 0.6/0.1 is whole up to rounding.
    if (whole < least || whole > most || std::abs(value - whole) > 1e-14 * whole)
      refuse(*this, integers(least, most));
    return static_cast<unsigned int>(whole);
  }

  std::size_t
  ParameterValue::choice(const std::vector<std::string> &names) const
  {
    const auto plain = [](const std::string_view name) {
      std::string folded = fold(name);
      std::erase_if(folded, [](const char c) { return c == ' ' || c == '-' || c == '_'; });
      return folded;
    };
    const std::string wanted = plain(unquote(text));
    for (std::size_t i = 0; i < names.size(); ++i)
      if (plain(names[i]) == wanted)
        return i;
    throw InputError(key, "unknown value '" + text.substr(0, 80) + "'; " + suggest(text, names));
  }

  std::vector<ParameterValue>
  ParameterValue::items(const std::string_view separators) const
  {
    std::vector<std::string> pieces = split_formulas(text, separators);
    if (pieces.size() > 1 && pieces.back().empty())
      pieces.pop_back();
    constexpr std::size_t max_items = 100'000;
    if (pieces.size() > max_items)
      throw InputError(key, "more items than the limit of " + std::to_string(max_items));
    std::vector<ParameterValue> result;
    result.reserve(pieces.size());
    for (std::string &piece : pieces)
      result.push_back({key, std::move(piece), folder, constants});
    return result;
  }

  void
  ParameterList::add(Key key)
  {
    declared.push_back(std::move(key));
  }

  void
  ParameterList::add_parameter(const std::string &path,
                               bool              &variable,
                               const std::string &description)
  {
    add({path,
         variable ? "true" : "false",
         "true or false",
         description,
         [&variable](const ParameterValue &value) {
           variable = value.choice({"true", "false", "yes", "no", "on", "off", "1", "0"}) % 2 == 0;
         }});
  }

  void
  ParameterList::add_parameter(const std::string &path,
                               unsigned int      &variable,
                               const std::string &description,
                               const unsigned int least,
                               const unsigned int most)
  {
    add({path,
         std::to_string(variable),
         integers(least, most),
         description,
         [=, &variable](const ParameterValue &value) { variable = value.integer(least, most); }});
  }

  void
  ParameterList::add_parameter(const std::string &path,
                               double            &variable,
                               const std::string &description,
                               const double       least,
                               const double       most)
  {
    add({path,
         exact_text(variable),
         numbers(least, most),
         description,
         [=, &variable](const ParameterValue &value) { variable = value.number(least, most); }});
  }

  void
  ParameterList::add_parameter(const std::string           &path,
                               std::optional<unsigned int> &variable,
                               const std::string           &description,
                               const unsigned int           least,
                               const unsigned int           most)
  {
    add({path,
         variable ? std::to_string(*variable) : "auto",
         "auto, or " + integers(least, most),
         description,
         [=, &variable](const ParameterValue &value) {
           variable.reset();
           if (fold(value.text) != "auto")
             variable = value.integer(least, most);
         }});
  }

  void
  ParameterList::add_parameter(const std::string     &path,
                               std::optional<double> &variable,
                               const std::string     &description,
                               const double           least,
                               const double           most)
  {
    add({path,
         variable ? exact_text(*variable) : "auto",
         "auto, or " + numbers(least, most),
         description,
         [=, &variable](const ParameterValue &value) {
           variable.reset();
           if (fold(value.text) != "auto")
             variable = value.number(least, most);
         }});
  }

  void
  ParameterList::add_parameter(const std::string         &path,
                               std::vector<unsigned int> &variable,
                               const std::string         &description,
                               const unsigned int         least,
                               const unsigned int         most)
  {
    std::vector<std::string> texts;
    texts.reserve(variable.size());
    for (const unsigned int entry : variable)
      texts.push_back(std::to_string(entry));
    add({path,
         join(texts),
         "a list, each " + integers(least, most),
         description,
         [=, &variable](const ParameterValue &value) {
           variable.clear();
           for (const ParameterValue &item : value.items(","))
             variable.push_back(item.integer(least, most));
         }});
  }

  void
  ParameterList::add_parameter(const std::string     &path,
                               std::filesystem::path &variable,
                               const std::string     &description)
  {
    add({path, variable.string(), "a path", description, [&variable](const ParameterValue &value) {
           variable = value.folder / unquote(value.text);
         }});
  }

  void
  ParameterList::add_choice(const std::string               &path,
                            const std::size_t                initial,
                            const std::string               &description,
                            const std::vector<std::string>  &names,
                            std::function<void(std::size_t)> assign)
  {
    add({path,
         names.at(initial),
         "one of " + join(names),
         description,
         [names, store = std::move(assign)](const ParameterValue &value) {
           store(value.choice(names));
         }});
  }

  std::pair<std::string, std::string>
  split_key(const std::string &path)
  {
    const std::size_t slash = path.rfind('/');
    if (slash == std::string::npos)
      return {"", std::string(trim(path))};
    return {std::string(trim(path.substr(0, slash))), std::string(trim(path.substr(slash + 1)))};
  }

  std::string
  unquote(const std::string_view text)
  {
    using Marks = std::pair<std::string_view, std::string_view>;
    for (const auto &[open, close] :
         {Marks("\"", "\""), Marks("'", "'"), Marks("\u201C", "\u201D")})
      if (text.size() >= open.size() + close.size() && text.starts_with(open) &&
          text.ends_with(close))
        return std::string(text.substr(open.size(), text.size() - open.size() - close.size()));
    return std::string(text);
  }
} // namespace lobatto
