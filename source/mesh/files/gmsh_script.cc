#include <lobatto/base/text.h>

#include <set>

#include "gmsh_script.h"
#include "scanner.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr std::size_t max_script_bytes = 50'000'000;
    constexpr std::size_t max_depth        = 20;
    constexpr std::size_t max_files        = 1000;

    using Words = std::set<std::string_view>;

    /// Gmsh's commands have the form `Word text;` or `Word Word ...;`. Only these may lead a word.
    const Words leading_words = {"Physical",
                                 "Plane",
                                 "Ruled",
                                 "Line",
                                 "Curve",
                                 "Surface",
                                 "Point",
                                 "Volume",
                                 "Transfinite",
                                 "Recombine",
                                 "Periodic",
                                 "Compound",
                                 "Background",
                                 "Boundary",
                                 "BoundaryLayer",
                                 "Using",
                                 "In",
                                 "For",
                                 "EndFor",
                                 "Else",
                                 "EndIf",
                                 "Macro",
                                 "Function",
                                 "Call",
                                 "Return",
                                 "Delete",
                                 "Coherence",
                                 "Recursive",
                                 "Color",
                                 "Smoother",
                                 "Reverse",
                                 "ReverseMesh",
                                 "Characteristic",
                                 "MeshSize",
                                 "MeshAlgorithm",
                                 "MeshSizeFromBoundary",
                                 "Mesh",
                                 "Split",
                                 "Parametric",
                                 "BSpline",
                                 "Bezier",
                                 "Hide",
                                 "Show",
                                 "Name",
                                 "Label",
                                 "Help",
                                 "Path",
                                 "Units",
                                 "Highlight",
                                 "Range",
                                 "Min",
                                 "Max",
                                 "Step",
                                 "Progression",
                                 "Bump",
                                 "ReadOnly",
                                 "Visible",
                                 "Closed",
                                 "Choices",
                                 "QuadTriNoNewVerts",
                                 "QuadTriAddVerts",
                                 "ReorientMesh",
                                 "RelocateMesh",
                                 "Affine"};

    /// Only these may be called with a text.
    const Words text_functions = {"SetFactory",
                                  "Point",
                                  "Line",
                                  "Curve",
                                  "Surface",
                                  "Volume",
                                  "Printf",
                                  "Sprintf",
                                  "Warning",
                                  "Error",
                                  "Str",
                                  "StrCat",
                                  "StrCmp",
                                  "SetNumber",
                                  "GetNumber",
                                  "ShapeFromFile"};

    /// Only these may stand right before a text.
    const Words text_attributes =
      {"Name", "Label", "Help", "Path", "Units", "Highlight", "Range", "Call", "Macro", "Function"};

    /// Refused anywhere, whatever follows them.
    const Words forbidden_words = {"System",
                                   "SystemCall",
                                   "NonBlockingSystemCall",
                                   "OnelabRun",
                                   "ExternalProcess",
                                   "CommandLine",
                                   "Save",
                                   "Print",
                                   "CreateDir",
                                   "DeleteFile",
                                   "RenameFile",
                                   "Plugin",
                                   "Solver",
                                   "Include",
                                   "Merge",
                                   "MergeWithBoundingBox",
                                   "Open",
                                   "Exit",
                                   "Sleep",
                                   "GetValue",
                                   "GetStringValue",
                                   "StringToName",
                                   "S2N",
                                   "LogFile"};

    struct Token
    {
      enum Kind
      {
        word,
        text,
        other
      };

      Kind        kind = other;
      std::string spelling;
      std::size_t line = 0;

      /// Whether a blank or comment comes before it.
      bool is_spaced = false;
    };

    bool
    is_digit(const char c)
    {
      return c >= '0' && c <= '9';
    }

    bool
    is_word_character(const char c)
    {
      return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    }

    /// The kind and length of the token that the text starts with.
    std::pair<Token::Kind, std::size_t>
    first_token(const std::string_view rest)
    {
      if (rest[0] == '"' || rest[0] == '\'')
        return {Token::text, std::min(rest.find(rest[0], 1), rest.size() - 1) + 1};
      if (is_digit(rest[0]))
        {
          std::size_t       end    = std::min(rest.find_first_not_of("0123456789."), rest.size());
          const std::size_t digits = rest.find_first_not_of("+-", end + 1);
          if (digits < rest.size() && is_digit(rest[digits]) && fold(rest.substr(end, 1)) == "e")
            end = std::min(rest.find_first_not_of("0123456789", digits), rest.size());
          return {Token::other, end};
        }
      if (is_word_character(rest[0]))
        return {Token::word, std::ranges::find_if_not(rest, is_word_character) - rest.begin()};
      return {Token::other, 1};
    }

    std::vector<Token>
    tokenise(std::string_view rest)
    {
      std::vector<Token> tokens;
      std::size_t        line      = 1;
      bool               is_spaced = true;
      while (!rest.empty())
        {
          std::size_t length   = 1;
          bool        is_blank = true;
          if (rest.starts_with("//"))
            length = std::min(rest.find('\n'), rest.size());
          else if (rest.starts_with("/*"))
            length = std::min(rest.find("*/", 2), rest.size() - 2) + 2;
          else if (static_cast<unsigned char>(rest[0]) > ' ')
            {
              const auto [kind, size] = first_token(rest);
              tokens.push_back({kind, std::string(rest.substr(0, size)), line, is_spaced});
              length   = size;
              is_blank = false;
            }
          is_spaced = is_blank;
          line += std::ranges::count(rest.substr(0, length), '\n');
          rest.remove_prefix(length);
        }
      return tokens;
    }

    /// Gmsh skips branches by searching the raw text, and could resume inside such a string.
    bool
    is_plain_text(const std::string &spelling)
    {
      const auto holds = [&](const char *word) { return spelling.find(word) != std::string::npos; };
      return spelling.size() > 1 && spelling.find(spelling[0], 1) == spelling.size() - 1 &&
             std::ranges::none_of(std::array{"EndIf", "EndFor", "Else", "Return"}, holds);
    }

    /// Whether the token at `i` may stand there. Four empty tokens pad each end.
    bool
    is_allowed(const std::vector<Token> &tokens, const std::size_t i)
    {
      const std::string &word = tokens[i].spelling;
      const Token       &next = tokens[i + 1];
      if (tokens[i].kind == Token::text)
        return is_plain_text(word);
      if (tokens[i].kind != Token::word)
        return true;
      if (forbidden_words.contains(word))
        return false;
      if (word == "Delete" && next.kind == Token::word && tokens[i + 2].spelling == "(")
        return false;
      if (word == "Printf" || word == "Warning" || word == "Error") // not into a file
        {
          std::size_t end = i;
          while (end + 1 < tokens.size() && tokens[end].spelling != ";")
            if (tokens[end++].spelling == ")" && tokens[end].spelling == ">")
              return false;
        }
      if (tokens[i - 1].spelling == "." && tokens[i - 2].spelling == "General")
        return word.find("File") == std::string::npos;
      if (next.spelling == "(" && tokens[i + 2].kind == Token::text)
        return text_functions.contains(word);
      if (next.kind == Token::text)
        return text_attributes.contains(word);
      if (next.kind == Token::other || leading_words.contains(word))
        return true;
      const std::string &before = tokens[i - 1].spelling;
      return next.kind == Token::word &&
             (before == "Macro" || before == "Function" || before == "Color" ||
              next.spelling == "Using" || next.spelling == "In");
    }

    /// The names in `DefineConstant[a = 1, b = {2, Name "b"}]`, whose first token is at `i`.
    std::vector<std::string>
    declared_constants(const std::vector<Token> &tokens, std::size_t i)
    {
      std::vector<std::string> names;
      for (int depth = 0; ++i + 1 < tokens.size();)
        {
          const std::string &sign = tokens[i].spelling;
          depth += Words{"[", "{", "("}.count(sign) - Words{"]", "}", ")"}.count(sign);
          if (depth <= 0)
            break;
          if (depth == 1 && (sign == "[" || sign == ",") && tokens[i + 1].kind == Token::word)
            names.push_back(tokens[i + 1].spelling);
        }
      return names;
    }

    class Vetter
    {
    public:
      void
      add_file(const std::filesystem::path &file, const std::size_t depth)
      {
        if (depth > max_depth || ++n_files > max_files || script.text.size() > max_script_bytes)
          refuse_file("the scripts include each other in a cycle, or too often");
        std::vector<Token> tokens =
          tokenise(normalise_text(read_file(file, file_key, max_script_bytes)));
        tokens.insert(tokens.begin(), 4, Token());
        tokens.resize(tokens.size() + 4);

        for (std::size_t i = 4; i + 4 < tokens.size(); ++i)
          {
            const std::string &word   = tokens[i].spelling;
            const std::string  origin = "line " + std::to_string(tokens[i].line) +
                                       (depth > 0 ? " of '" + file.filename().string() + "'" : "");
            const auto named_file = [&](const Token &name) {
              return std::filesystem::absolute(file).parent_path() /
                     name.spelling.substr(1, name.spelling.size() - 2);
            };
            if (tokens[i + 1].kind == Token::text && tokens[i + 2].spelling == ";" &&
                (word == "Include" ||
                 (word == "Merge" && named_file(tokens[i + 1]).extension() == ".geo")))
              {
                add_file(named_file(tokens[i + 1]), depth + 1);
                i += 2;
                continue;
              }
            if (word == "DefineConstant")
              std::ranges::copy(declared_constants(tokens, i), std::back_inserter(constants));
            if (word == "ShapeFromFile" && tokens[i + 2].kind == Token::text)
              tokens[i + 2].spelling = '"' + named_file(tokens[i + 2]).string() + '"';
            if (!is_allowed(tokens, i))
              refuse_file(origin + ": " + excerpt(word) +
                          " is not allowed here: a script may describe a mesh, but may not run "
                          "commands, write files, or load any but scripts named literally");
            append(tokens[i], origin);
          }
        if (const std::string &last = tokens[tokens.size() - 5].spelling;
            !last.empty() && !Words{";", "}", "EndIf", "EndFor", "Return"}.contains(last))
          refuse_file("'" + file.filename().string() +
                      "' ends within a statement; it is truncated");
      }

      VettedScript script;

      /// The names that the script declares by DefineConstant.
      std::vector<std::string> constants;

    private:
      void
      append(const Token &token, const std::string &origin)
      {
        if (script.origins.empty() || script.origins.back() != origin)
          {
            script.text += script.origins.empty() ? "" : "\n";
            script.origins.push_back(origin);
          }
        script.text += (token.is_spaced ? " " : "") + token.spelling;
        script.origins.resize(script.origins.size() + std::ranges::count(token.spelling, '\n'),
                              origin);
      }

      std::size_t n_files = 0;
    };
  } // namespace

  VettedScript
  vet_gmsh_script(const std::filesystem::path &file, const std::map<std::string, double> &constants)
  {
    Vetter vetter;
    vetter.add_file(file, 0);
    vetter.script.text += '\n';

    // DefineConstant leaves a name alone that has a value. These share the first line, so that the
    // lines keep their numbers.
    for (const auto &[name, value] : constants)
      {
        if (std::ranges::count(vetter.constants, name) == 0)
          refuse_file("Mesh/Constants sets " + excerpt(name) +
                      ", which the script does not declare by DefineConstant" +
                      (vetter.constants.empty() ? "" : "; " + suggest(name, vetter.constants)));
        vetter.script.text.insert(0, name + " = " + format_number(value, 17) + "; ");
      }
    return std::move(vetter.script);
  }
} // namespace lobatto::internal
