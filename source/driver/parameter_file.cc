#include <lobatto/base/memory.h>
#include <lobatto/base/text.h>
#include <lobatto/driver/parameter_file.h>
#include <lobatto/problem/parameter_list.h>

#include <algorithm>

namespace lobatto
{
  namespace
  {
    /// The first word, and the rest.
    std::pair<std::string, std::string>
    split_word(const std::string_view text)
    {
      const std::size_t end = std::min(text.find_first_of(" \t"), text.size());
      return {std::string(text.substr(0, end)), std::string(trim(text.substr(end)))};
    }

    /// `Boundary  "hot wall"` becomes `Boundary hot wall`.
    std::string
    plain_subsection(const std::string &name)
    {
      const auto [word, rest] = split_word(name);
      return rest.empty() ? word : word + " " + unquote(rest);
    }

    std::string
    join_key(const std::string &subsection, const std::string &name)
    {
      return subsection.empty() ? name : subsection + "/" + name;
    }

    std::string
    without_comment(const std::string_view line)
    {
      std::string text;
      for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
        {
          if (line.substr(i).starts_with("\\#"))
            ++i;
          text += line[i];
        }
      return std::string(trim(text));
    }

    [[noreturn]] void
    refuse(const std::string &origin, const std::string &cause)
    {
      throw InputError("", origin + ": " + cause);
    }
  } // namespace

  class ParameterFile::Reader
  {
  public:
    explicit Reader(ParameterFile &target)
      : parameters(target)
    {
    }

    void
    read(const std::filesystem::path &file, const std::string &origin)
    {
      const std::string text = load(file, origin);
      open_files.push_back({file, open_subsections.size()});

      std::string statement;
      std::size_t line_number = 0;
      std::size_t first_line  = 0;
      for (std::size_t start = 0; start <= text.size();)
        {
          const std::size_t end = std::min(text.find('\n', start), text.size());
          ++line_number;
          if (statement.empty())
            first_line = line_number;
          statement += without_comment(std::string_view(text).substr(start, end - start));
          start = end + 1;
          if (statement.ends_with('\\'))
            {
              statement.pop_back();
              if (start <= text.size())
                continue;
            }
          if (!trim(statement).empty())
            interpret(statement, file.string() + ":" + std::to_string(first_line));
          statement.clear();
        }

      if (open_subsections.size() > open_files.back().depth)
        refuse(open_subsections.back().origin,
               "subsection '" + open_subsections.back().name + "' has no 'end'");
      open_files.pop_back();
    }

  private:
    std::string
    load(const std::filesystem::path &file, const std::string &origin)
    {
      std::string text = read_file(file, origin, max_bytes);
      for (const OpenFile &open : open_files)
        if (std::filesystem::equivalent(open.path, file))
          refuse(origin, "include cycle: '" + file.string() + "' includes itself");
      if (n_files++ > max_includes)
        refuse(origin, "more includes than the limit of " + std::to_string(max_includes));
      n_bytes += text.size();
      if (n_bytes > max_bytes)
        refuse(origin, "the files together exceed the limit of " + format_bytes(max_bytes));
      text = normalise_text(std::move(text));
      // DOS marks the end of a file with Ctrl-Z.
      if (text.ends_with('\x1A'))
        text.pop_back();
      if (text.find('\0') != std::string::npos)
        refuse(file.string(), "this is not a text file");
      return text;
    }

    void
    interpret(const std::string &statement, const std::string &origin)
    {
      const auto [word, rest]   = split_word(trim(statement));
      const std::string keyword = fold(word);
      if (keyword == "set")
        set(rest, origin);
      else if (keyword == "subsection")
        open_subsection(rest, origin);
      else if (keyword == "end")
        close_subsection(rest, origin);
      else if (keyword == "include")
        read(open_files.back().path.parent_path() / unquote(rest), origin);
      else
        refuse(
          origin,
          "expected 'set KEY = VALUE', 'subsection NAME', 'end' or 'include FILE', but found '" +
            statement.substr(0, 60) + "'");
    }

    std::string
    current_subsection() const
    {
      return open_subsections.empty() ? "" : open_subsections.back().name;
    }

    void
    open_subsection(const std::string &name, const std::string &origin)
    {
      constexpr std::size_t max_depth = 8;
      if (name.empty())
        refuse(origin, "the subsection has no name");
      if (open_subsections.size() == max_depth)
        refuse(origin, "subsections are nested too deeply; is an 'end' missing?");
      const std::string path = join_key(current_subsection(), plain_subsection(name));
      open_subsections.push_back({parameters.add_subsection(path, origin), origin});
    }

    void
    close_subsection(const std::string &rest, const std::string &origin)
    {
      if (!rest.empty())
        refuse(origin, "unexpected '" + rest.substr(0, 60) + "' after 'end'");
      if (open_subsections.size() == open_files.back().depth)
        refuse(origin, "'end' without a subsection");
      open_subsections.pop_back();
    }

    void
    set(const std::string &assignment, const std::string &origin)
    {
      const std::size_t sign = assignment.find('=');
      if (sign == std::string::npos || sign == 0)
        refuse(origin,
               "expected 'set KEY = VALUE', but found 'set " + assignment.substr(0, 60) + "'");
      const std::string name(trim(assignment.substr(0, sign)));
      const std::string key = open_subsections.empty() ? parameters.full_key(name, origin)
                                                       : join_key(current_subsection(), name);
      if (const Setting *earlier = parameters.find(key))
        refuse(origin, key + ": duplicate key, already set at " + earlier->origin);
      parameters.store({key,
                        std::string(trim(assignment.substr(sign + 1))),
                        origin,
                        open_files.back().path.parent_path()});
    }

    struct OpenFile
    {
      std::filesystem::path path;

      /// The subsections that were open when it was included.
      std::size_t depth = 0;
    };

    ParameterFile          &parameters;
    std::vector<OpenFile>   open_files;
    std::vector<Subsection> open_subsections;
    std::size_t             n_files = 0;
    std::size_t             n_bytes = 0;
  };

  ParameterFile::ParameterFile(const std::filesystem::path &file)
    : main_file(file)
  {
    Reader(*this).read(file, "");
  }

  std::string
  ParameterFile::add_subsection(const std::string &name, const std::string &origin)
  {
    const auto [entry, is_new] = subsection_index.try_emplace(fold(name), all_subsections.size());
    if (is_new)
      all_subsections.push_back({name, origin});
    return all_subsections[entry->second].name;
  }

  std::string
  ParameterFile::full_key(const std::string &text, const std::string &origin)
  {
    const auto [subsection, name] = split_key(text);
    return subsection.empty()
             ? name
             : join_key(add_subsection(plain_subsection(subsection), origin), name);
  }

  void
  ParameterFile::store(Setting setting)
  {
    const auto [entry, is_new] = setting_index.try_emplace(fold(setting.key), all_settings.size());
    if (is_new)
      all_settings.emplace_back();
    all_settings[entry->second] = std::move(setting);
  }

  void
  ParameterFile::set(const std::string &assignment, const std::string &origin)
  {
    const std::string text = normalise_text(assignment);
    const std::size_t sign = text.find('=');
    if (sign == std::string::npos || trim(text.substr(0, sign)).empty())
      refuse(origin,
             "expected KEY=VALUE, such as Mesh/Refinements=3, but found '" + text.substr(0, 60) +
               "'");
    store({full_key(text.substr(0, sign), origin),
           std::string(trim(text.substr(sign + 1))),
           origin,
           main_file.parent_path()});
  }

  void
  ParameterFile::set(Setting setting)
  {
    setting.key = full_key(setting.key, setting.origin);
    store(std::move(setting));
  }

  ParameterFile
  ParameterFile::without(const std::string &subsection) const
  {
    const auto is_kept = [&](const std::string &name) {
      return fold(name.substr(0, name.find('/'))) != fold(subsection);
    };
    ParameterFile rest;
    rest.main_file = main_file;
    for (const auto &[name, origin] : all_subsections)
      if (is_kept(name))
        rest.add_subsection(name, origin);
    for (const Setting &setting : all_settings)
      if (is_kept(split_key(setting.key).first))
        rest.store(setting);
    return rest;
  }

  const ParameterFile::Setting *
  ParameterFile::find(const std::string &key) const
  {
    const auto entry = setting_index.find(fold(key));
    return entry == setting_index.end() ? nullptr : &all_settings[entry->second];
  }

  std::string
  ParameterFile::explain(const InputError &error) const
  {
    if (error.key().empty())
      return error.cause();
    std::string origin = main_file.string();
    for (const std::string &name : {split_key(error.key()).first, error.key()})
      if (const auto entry = subsection_index.find(fold(name)); entry != subsection_index.end())
        origin = all_subsections[entry->second].origin;
    if (const Setting *setting = find(error.key()))
      origin = setting->origin;
    return origin.empty() ? error.what() : origin + ": " + error.what();
  }
} // namespace lobatto
