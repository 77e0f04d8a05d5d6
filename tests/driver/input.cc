#include <lobatto/base/text.h>
#include <lobatto/driver/case.h>

#include <support/files.h>
#include <support/refusal.h>

#include <random>

using namespace lobatto;

namespace
{
  class Input : public testing::Test
  {
  protected:
    ParameterFile
    file_with(const std::string &text) const
    {
      return ParameterFile(folder.write("case.prm", text));
    }

    /// What the user would be told.
    std::string
    message_for(const std::string &text) const
    {
      ParameterFile file;
      try
        {
          file = file_with(text);
          const Case job(file);
        }
      catch (const InputError &error)
        {
          return file.explain(error);
        }
      return "accepted";
    }

    test::ScratchFolder folder;
  };

  constexpr const char *sample = R"prm(
subsection Mesh   # constants may be used before they are set
  set Upper corner = max(L, 1), 2*L
  set Subdivisions = 3
  set File = meshes/plate \#1.msh
end
SET  degree=2*L
set Constants = L=2
subsection Equation
  set Diffusion = 2; 0; \
                  0; 1 + x
end
Subsection boundary  "Hot wall"
	set TYPE = Robin
  set Coefficient = 3
  set Value = nx*L
END
subsection Region 7
  set Source = 5
end
subsection Output
  set Probe points = 0, 0.5; (1, L);
  set Formats = png
end)prm";
} // namespace

TEST_F(Input, FillsTheCase)
{
  const Case    job(file_with(sample));
  const Domain &domain = job.problem.domain;
  EXPECT_EQ(job.settings.degree, 4);
  EXPECT_EQ(domain.upper_corner, Point(2, 4, 1));
  EXPECT_EQ(domain.subdivisions, (std::array{3U, 3U, 1U}));
  EXPECT_EQ(domain.file, folder.path / "meshes/plate #1.msh");
  EXPECT_EQ(job.problem.equation.diffusion.at(3)({0.5, 0}), 1.5);
  EXPECT_EQ(job.problem.boundaries.at("Hot wall").type, BoundaryType::robin);
  EXPECT_EQ(job.problem.boundaries.at("Hot wall").value({}, {-1, 0}), -2);
  EXPECT_EQ(job.problem.regions.at("7").source.value_or(0.).constant(), 5);
  EXPECT_FALSE(job.problem.regions.at("7").diffusion);
  EXPECT_EQ(job.output.probe_points, (std::vector<Point>{{0, 0.5}, {1, 2}}));
  EXPECT_TRUE(job.output.png && !job.output.vtu);
  EXPECT_EQ(job.output.directory, "output/case");
  EXPECT_EQ(job.notes.at(0), "Mesh/Upper corner has no effect on a mesh file.");
}

TEST_F(Input, OverridesReplaceSettings)
{
  ParameterFile file = file_with(sample);
  file.set("Degree=auto");
  file.set("boundary hot WALL / value = x == 0");
  file.set("Boundary in/out/Value=1");
  file.set("Output/Directory=results");
  const Case job(file);
  EXPECT_FALSE(job.settings.degree);
  EXPECT_EQ(job.problem.boundaries.at("Hot wall").value({0, 0}), 1);
  EXPECT_EQ(job.problem.boundaries.at("in/out").value.constant(), 1);
  EXPECT_EQ(job.output.directory, folder.path / "results");
  EXPECT_EQ(file.explain({"Degree", "cause"}), "--set: Degree: cause");
}

TEST_F(Input, IncludesAreRelativeToTheIncludingFile)
{
  folder.write("parts/outer.prm", "subsection Mesh\n include inner.prm\nend");
  folder.write("parts/inner.prm", "set File = a.msh");
  EXPECT_EQ(Case(file_with("include parts/outer.prm")).problem.domain.file,
            folder.path / "parts/a.msh");
  folder.write("parts/inner.prm", "\ninclude ../case.prm");
  EXPECT_NE(message_for("include parts/outer.prm").find("inner.prm:2: include cycle"),
            std::string::npos);
}

TEST_F(Input, MistakesAreNamedWithTheirLine)
{
  for (const auto &[text, words] : std::vector<std::pair<std::string, std::string>>{
         {"set Degree = 2\nset degree = 3", "case.prm:2: degree: duplicate key, already set at"},
         {"\n\nset Degre = 2", "case.prm:3: Degre: unknown key; did you mean 'Degree'?"},
         {"set Degree = 2.5", "case.prm:1: Degree: expected a whole number"},
         {"set Degree =", "case.prm:1: Degree: the value is missing"},
         {"set Source = 1", "it belongs in subsection 'Equation'"},
         {"Degree = 2", "case.prm:1: expected 'set KEY = VALUE'"},
         {"subsection Mesh\n", "case.prm:1: subsection 'Mesh' has no 'end'"},
         {"end", "case.prm:1: 'end' without"},
         {"include absent.prm", "case.prm:1: cannot read"},
         {"subsection Boundry top\nend", "did you mean 'Boundary top'?"},
         {"subsection Boundary\nend", "needs a name"},
         {"set Method = none", "case.prm:1: Method: unknown value"},
         {"set Solver/Tolerance = 0,001", "decimal comma"},
         {"set Mesh/Upper corner = 0,5, 1", "decimal comma"},
         {"set Mesh/Subdivisions = 1, 2, 3", "Mesh/Subdivisions: expected one number"},
         {"set Mesh/Vertex map = x; t", "cannot depend on time"},
         {"set Equation/Diffusion = 1; 2", "expected 1 or 4 formulas, but found 2"},
         {"set Equation/Source = 1/0", "not finite"},
         {"set Equation/Source = nx", "boundaries only"},
         {"set Boundary top/Type = robin", "needs a Coefficient"},
         {"set Output/Formats = none, png", "cannot stand"}})
    EXPECT_NE(message_for(text).find(words), std::string::npos) << message_for(text);
}

TEST_F(Input, DamagedFilesAreReadOrRefusedWithTheFileName)
{
  std::mt19937 random(3);
  for (int trial = 0; trial < 500; ++trial)
    {
      std::string text = sample;
      for (int change = 0; change < 2; ++change)
        text[random() % text.size()] = static_cast<char>(random());
      const std::string message = message_for(text);
      ASSERT_TRUE(message == "accepted" || message.find("case.prm") != std::string::npos)
        << message;
    }
}

TEST_F(Input, PrintedParametersAreAValidFile)
{
  const Case job(file_with(parameter_template()));
  EXPECT_EQ(job.method, "auto");
  EXPECT_FALSE(job.settings.degree);
  EXPECT_EQ(job.settings.tolerance, Settings().tolerance);
  EXPECT_TRUE(job.notes.empty());
}

TEST(Manual, ListsTheKeysOfTheProgram)
{
  EXPECT_TRUE(test::content_of(test::source_directory() / "docs/parameters.md") ==
              parameter_manual())
    << "run: build/bin/lobatto --print-parameters=markdown > docs/parameters.md";
}
