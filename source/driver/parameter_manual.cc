#include <lobatto/base/text.h>

#include <algorithm>
#include <sstream>

#include "case_keys.h"

namespace lobatto
{
  namespace
  {
    struct Section
    {
      std::string                     name;
      std::vector<ParameterList::Key> keys;
    };

    /// The keys are for reading only: the case to which they were bound is gone.
    std::vector<Section>
    sections_of(const Methods &methods, const std::vector<std::string> &named)
    {
      Case                          blank(methods);
      std::map<std::string, double> constants;
      const ParameterList           list = internal::declare_keys(blank, named, constants);
      std::vector<Section>          sections;
      for (const ParameterList::Key &key : list.keys())
        {
          const auto [subsection, name] = split_key(key.path);
          auto section                  = std::ranges::find(sections, subsection, &Section::name);
          if (section == sections.end())
            section = sections.insert(section, {subsection, {}});
          section->keys.push_back({name, key.default_text, key.values, key.description, {}});
        }
      sections.push_back(
        {"Study",
         {{"Together", "", "a list of keys", "Keys of the study that change value in step.", {}}}});
      return sections;
    }

    std::string
    introduction(const std::string &subsection)
    {
      if (subsection == "Equation")
        return "The equation is `-div(A grad u) + div(b u) + c u = f`.";
      if (subsection.starts_with("Region "))
        return "Overrides `Equation` in the cells of one physical group, given by name or number.";
      if (subsection.starts_with("Boundary "))
        return "One such subsection for each boundary, given by name or number. A box has left, "
               "right, "
               "bottom, top, back and front. `Boundary default` covers the rest, and is Dirichlet "
               "0 when absent.";
      if (subsection == "Study")
        return "Any key with a list of values, as in `set Mesh/Refinements = 1 | 2 | 3`, gives one "
               "run for each combination. `set Published FIELD = ...` gives values to compare "
               "with.";
      return "";
    }

    std::string
    comment(const std::string &text, const std::string &indent)
    {
      constexpr std::size_t width = 80;
      std::string           lines;
      std::size_t           length = width;
      for (const std::string &word : split(text, ' '))
        {
          if (length + 1 + word.size() > width)
            {
              lines.append(lines.empty() ? "" : "\n").append(indent).append("#");
              length = indent.size() + 1;
            }
          lines.append(" ").append(word);
          length += 1 + word.size();
        }
      return lines.empty() ? lines : lines + "\n";
    }

    std::string
    table_cell(const std::string &text)
    {
      return join(split(text, '|'), " \\| ");
    }
  } // namespace

  std::string
  parameter_template(const Methods &methods)
  {
    std::ostringstream text;
    text << "# Every key of Lobatto with its default. A file needs only those that it changes.\n";
    for (const Section &section : sections_of(methods, {"Region NAME", "Boundary default"}))
      {
        // No mesh has a region of that name and no Case a study, so they are shown as comments.
        const std::string margin =
          section.name == "Region NAME" || section.name == "Study" ? "# " : "";
        const std::string indent = section.name.empty() ? "" : margin + "  ";
        text << '\n' << comment(introduction(section.name), "");
        if (!section.name.empty())
          text << margin << "subsection " << section.name << '\n';
        for (const ParameterList::Key &key : section.keys)
          {
            if (margin.empty())
              text << (&key == section.keys.data() ? "" : "\n")
                   << comment(key.description + " Takes " + key.values + ".", indent);
            text << indent << "set " << key.path << (key.default_text.empty() ? " =" : " = ")
                 << key.default_text << '\n';
          }
        if (!section.name.empty())
          text << margin << "end\n";
      }
    return text.str();
  }

  std::string
  parameter_manual(const Methods &methods)
  {
    std::ostringstream text;
    text << "# Parameters\n\n"
            "Every key of a parameter file; [input.md](input.md) describes the syntax. This page "
            "is the\n"
            "output of `lobatto --print-parameters=markdown`.\n";
    for (const Section &section : sections_of(methods, {"Region NAME", "Boundary NAME"}))
      {
        text << "\n## " << (section.name.empty() ? "Top level" : section.name) << "\n\n";
        if (const std::string words = introduction(section.name); !words.empty())
          text << words << "\n\n";
        text << "| Key | Default | Takes | Meaning |\n|---|---|---|---|\n";
        for (const ParameterList::Key &key : section.keys)
          text << "| `" << key.path << "` | "
               << (key.default_text.empty() ? "" : "`" + key.default_text + "`") << " | "
               << table_cell(key.values) << " | " << table_cell(key.description) << " |\n";
      }
    return text.str();
  }
} // namespace lobatto
