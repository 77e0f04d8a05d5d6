// Any input must be read or refused with an InputError. LOBATTO_FUZZ names the parser.
#include <lobatto/driver/case.h>
#include <lobatto/driver/study_plan.h>
#include <lobatto/fekete/points.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/measures.h>
#include <lobatto/problem/formula.h>

#include <unistd.h>

#include <fstream>

namespace
{
  using namespace lobatto;

  /// In the working folder. Without the extension .geo, no input is taken for a script.
  std::filesystem::path
  as_file(const std::string_view bytes)
  {
    std::filesystem::path file = "input-" + std::to_string(getpid());
    std::ofstream(file, std::ios::binary) << bytes;
    return file;
  }

  void
  read_formula(const std::string_view text)
  {
    const Formula formula(text, {.constants = {{"k", 2.}}, .normal = true});
    const double  x     = 0.3;
    double        value = 0;
    formula.derivative(Variable::x).evaluate({{&x}}, {&value, 1});
  }

  void
  read_parameters(const std::string_view text)
  {
    const ParameterFile file(as_file(text));
    const Case job(StudyPlan::is_in(file) ? StudyPlan(file).parameters(0) : file.without("Study"),
                   {});
  }

  void
  read_mesh(const std::string_view bytes)
  {
    measure(*make_mesh(bytes.size() % 4 == 3 ? 3 : 2, {.file = as_file(bytes)}, MPI_COMM_SELF));
  }

  void
  read_nodes(const std::string_view text)
  {
    read_node_file(as_file(text), 3);
  }
} // namespace

extern "C" int
LLVMFuzzerInitialize(int *argc, char ***argv)
{
  return MPI_Init(argc, argv);
}

extern "C" int
LLVMFuzzerTestOneInput(const char *bytes, const std::size_t size)
{
  static const auto parser = std::map<std::string, void (*)(std::string_view)>{
    {"formula", read_formula},
    {"parameters", read_parameters},
    {"mesh", read_mesh},
    {"nodes", read_nodes}}.at(std::getenv("LOBATTO_FUZZ"));
  try
    {
      parser({bytes, size});
    }
  catch (const InputError &)
    {
      // A refusal is the right answer to most inputs.
    }
  return 0;
}
