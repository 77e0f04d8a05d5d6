#include <lobatto/problem/formula.h>
#include <lobatto/problem/problem.h>

#include <support/refusal.h>

#include <numbers>
#include <random>

using namespace lobatto;
using test::is_refused;

namespace
{
  double
  value_of(const std::string &text, const Point &point = {0.3, 0.7, 1.9})
  {
    return Field(Formula(text, {{{"k", 2}, {"K", 5}, {"Len", 3}, {"T", 300}}}))(point, {}, 0.25);
  }

  /// Each is smooth near (0.3, 0.7, 1.9).
  std::vector<std::pair<std::string, double>>
  known_values()
  {
    constexpr double x = 0.3;
    constexpr double y = 0.7;
    constexpr double z = 1.9;
    // clang-format off
    return {
      {"-x^2", -x * x}, {"2^3^2", 512}, {"2**-x", std::pow(2, -x)}, {"x^-3", 1 / (x * x * x)},
      {"x^2.5", std::pow(x, 2.5)}, {"(-x)^3", -x * x * x}, {"pow(x, y)", std::pow(x, y)},
      {"1 - x - y", 1 - x - y}, {"x/y/z", x / y / z}, {"1.5D-1 + .5e1 + 2.", 7.15},
      {"SIN(Pi*X)", std::sin(std::numbers::pi * x)}, {"k + 10*K + len + T + t", 355.25},
      {"x < y && y <= z", 1}, {"x > y | y >= z", 0}, {"!(x == y) & x != y", 1}, {"1 || 0 && 0", 1},
      {"if(x < 0, sqrt(-x), y*y)", y * y}, {"x > 1 ? 1 : y > 0 ? z*x : 3", z * x},
      {"min(z, x*x, y) + max(x, z*z, y)", x * x + z * z}, {"sum(x, y) + avg(x, y, 2)", 2},
      {"abs(-x) + sign(-y) + floor(z) + ceil(z) + int(z) + rint(y)", x + 5}, {"mod(-x, 2)", 2 - x},
      {"cos(x) + tan(y)", std::cos(x) + std::tan(y)}, {"cot(x)", std::cos(x) / std::sin(x)},
      {"sec(x)*csc(y)", 1 / (std::cos(x) * std::sin(y))}, {"atan2(-y, -x)", std::atan2(-y, -x)},
      {"asin(x) + acos(y) + atan(z)", std::asin(x) + std::acos(y) + std::atan(z)},
      {"sinh(x) + cosh(y) + tanh(z)", std::sinh(x) + std::cosh(y) + std::tanh(z)},
      {"asinh(x) + atanh(y) + acosh(z)", std::asinh(x) + std::atanh(y) + std::acosh(z)},
      {"log(x) + ln(y) + log10(z)", std::log(x * y) + std::log10(z)}, {"log2(x)", std::log2(x)},
      {"exp(x) + expm1(y) + log1p(z)", std::exp(x) + std::expm1(y) + std::log1p(z)},
      {"hypot(x, y, z) + hypot(-x)", std::hypot(x, y, z) + std::abs(x)},
      {"sqrt(x) + cbrt(y) + hypot(y, z)", std::sqrt(x) + std::cbrt(y) + std::hypot(y, z)},
      {"erf(x) + erfc(y)", std::erf(x) + std::erfc(y)},
      // Wronskians and closed forms, DLMF 10.5.2, 10.28.2, 10.16.1 and 10.39.1.
      {"j1(z)*y0(z) - j0(z)*y1(z)", 2 / (std::numbers::pi * z)},
      {"i0(z)*k1(z) + i1(z)*k0(z)", 1 / z},
      {"besselj(-0.5, z)", std::sqrt(2 / (std::numbers::pi * z)) * std::cos(z)},
      {"bessely(-0.5, z)", std::sqrt(2 / (std::numbers::pi * z)) * std::sin(z)},
      {"besseli(-0.5, z)", std::sqrt(2 / (std::numbers::pi * z)) * std::cosh(z)}};
    // clang-format on
  }

  /// Two cells: one in `steel`, and one in both `core` and `steel`; likewise for the boundary.
  Problem
  problem_with_groups()
  {
    auto mesh        = std::make_shared<CoarseMesh>();
    mesh->regions    = {{{1, "steel"}, {2, "core"}}, {{0}, {1, 0}}};
    mesh->boundaries = {{{7, "Hot wall"}, {8, ""}}, {{0}, {1, 0}, {}}};
    Problem problem;
    problem.mesh = mesh;
    return problem;
  }
} // namespace

TEST(Formula, HasKnownValues)
{
  for (const auto &[text, value] : known_values())
    EXPECT_NEAR(value_of(text), value, 2e-14 * std::max(1., std::abs(value))) << text;
}

TEST(Formula, DerivativesAgreeWithDifferences)
{
  const Point point = {0.3, 0.7, 1.9};
  for (const auto &entry : known_values())
    {
      const Field exact(Formula(entry.first, {{{"k", 2}, {"K", 5}, {"len", 3}}}));
      const Field opaque = [&](const Point &x) { return exact(x); };
      for (unsigned int d = 0; d < 3; ++d)
        {
          const double slope = opaque.derivative(d)(point);
          EXPECT_NEAR(exact.derivative(d)(point), slope, 1e-9 * std::max(1., std::abs(slope)))
            << entry.first << " along " << d;
        }
    }
}

TEST(Formula, AlgebraBuildsAManufacturedSource)
{
  const Formula u("sin(2*x)*exp(y - t)");
  const auto    second = [&](const Variable v) { return u.derivative(v).derivative(v); };
  const Formula source = u.derivative(Variable::t) - second(Variable::x) - second(Variable::y);
  EXPECT_NEAR(Field(source / u)({0.4, 0.2}, {}, 0.1), 2, 1e-14);
  EXPECT_TRUE(Field(source).depends_on_time());
  EXPECT_FALSE(Field(source.substitute(Variable::t, 1.)).depends_on_time());
  EXPECT_EQ((-Formula("x*y").derivative(Variable::x).derivative(Variable::y) + 3.).constant(), 2);
}

TEST(Formula, SharesAndFoldsSubexpressions)
{
  EXPECT_EQ(Formula("sin(2*pi*x) + sin(x*(2*pi))^2").n_operations(), 4);
  EXPECT_EQ(Field(Formula("if(1 < 2, 3, x) + 0*y")).constant(), 3);
}

TEST(Formula, ValueDoesNotDependOnItsPlaceInTheBatch)
{
  std::mt19937        random(1);
  std::vector<double> x(301);
  for (double &entry : x)
    entry = std::uniform_real_distribution(0.1, 0.9)(random);
  for (const auto &entry : known_values())
    {
      const Field         field(Formula(entry.first, {{{"k", 2}, {"K", 5}, {"len", 3}}})
                          .substitute(Variable::z, Formula("1 + x")));
      std::vector<double> values(x.size());
      field.evaluate({{x.data(), x.data()}}, values);
      for (std::size_t i = 0; i < x.size(); ++i)
        ASSERT_EQ(values[i], field({x[i], x[i]})) << entry.first;
    }
}

TEST(Formula, RefusesMistakesWithTheirColumn)
{
  const FormulaScope scope = {{{"kappa", 1}}, 2};
  for (const auto &mistake : std::vector<std::pair<std::string, std::string>>{
         {"1,5", "decimal comma at column 2"},
         {"sin(0,5)", "decimal comma"},
         {"x=3", "'=' at column 2"},
         {"2*kapa", "did you mean 'kappa'?"},
         {"1 + sqr(x)", "unknown function 'sqr' at column 5"},
         {"sin(x", "')' is missing at column 6"},
         {"2x", "write products with '*'"},
         {"x +", "is missing at column 4"},
         {"0 < x < 1", "chained comparison"},
         {"nx", "boundaries only"},
         {"z", "dimension is 2"},
         {"1.2.3", "malformed"},
         {"1e999", "out-of-range"},
         {"besselj(x, 1)", "not constant"},
         {" ", "missing"},
         {std::string(100'000, '('), "nesting"},
         {std::string(100'000, '-'), "nesting"},
         {std::string(Formula::max_length + 1, '1'), "longer than"}})
    EXPECT_TRUE(is_refused([&] { return Formula(mistake.first, scope); }, mistake.second))
      << mistake.second;
}

TEST(Formula, LongSumsNeedNoDeepStack)
{
  std::string text = "x";
  for (int i = 1; i < 50'000; ++i)
    text += "+x";
  EXPECT_EQ(Formula(text).derivative(Variable::x).constant(), 50'000);
}

TEST(Formula, RandomTextIsParsedOrRefused)
{
  const std::vector<std::string> tokens = {"x",
                                           "2",
                                           ".",
                                           "e",
                                           "(",
                                           ")",
                                           ",",
                                           "-",
                                           "^",
                                           "*",
                                           "<",
                                           "?",
                                           ":",
                                           "min(",
                                           "sin(",
                                           "&",
                                           "\xC3",
                                           " "};
  std::mt19937                   random(2);
  unsigned int                   parsed  = 0;
  unsigned int                   refused = 0;
  for (int trial = 0; trial < 20'000; ++trial)
    {
      std::string text;
      for (auto n = random() % 8; n > 0; --n)
        text += tokens[random() % tokens.size()];
      try
        {
          parsed += Formula(text).derivative(Variable::x).text().empty() ? 0 : 1;
        }
      catch (const InputError &)
        {
          ++refused;
        }
    }
  EXPECT_GT(parsed, 100);
  EXPECT_EQ(parsed + refused, 20'000);
}

TEST(Formula, ConstantsBuildOnEachOther)
{
  EXPECT_EQ(parse_constants("k=2, L = max(k, 1)/4,", ""), (Constants{{"k", 2}, {"L", 0.5}}));
  EXPECT_TRUE(is_refused([] { parse_constants("k=2,5", ""); }, "decimal comma"));
  EXPECT_TRUE(is_refused([] { parse_constants("k=1, k=2", ""); }, "twice"));
  EXPECT_TRUE(is_refused([] { parse_constants("x=1", ""); }, "is a variable"));
  EXPECT_TRUE(is_refused([] { parse_constants("k=x", ""); }, "must be a constant"));
  EXPECT_TRUE(is_refused([] { parse_constants("k=1/0", ""); }, "not finite"));
}

TEST(Field, RefusesValuesThatAreNotFinite)
{
  for (const char *text :
       {"sqrt(x)", "min(1, sqrt(x))", "max(sqrt(x), 1)", "log(x) < 1 ? 1 : 2", "1/(x + 1)"})
    {
      Field field(Formula{text});
      field.key = "Equation/Source";
      EXPECT_TRUE(is_refused([&] { field({-1, 2}); }, "not finite at (-1, 2)")) << text;
    }
}

TEST(Field, PassesNormalAndTime)
{
  const Field formula(Formula("nx + 2*nz + t", {{}, 3, true, true}));
  const Field function = [](const Point &, const Point &n, const double t) {
    return n[0] + 2 * n[2] + t;
  };
  EXPECT_EQ(formula({}, {1, 10, 100}, 0.5), 201.5);
  EXPECT_EQ(function({}, {1, 10, 100}, 0.5), 201.5);
}

TEST(Problem, SmallerRegionWinsKeyByKey)
{
  Problem problem          = problem_with_groups();
  problem.regions["STEEL"] = {.reaction = 2., .source = 3.};
  problem.regions["2"]     = {.source = 4.};
  const auto equations     = problem.equations();
  EXPECT_EQ(equations[0].source.constant(), 3);
  EXPECT_EQ(equations[1].source.constant(), 4);
  EXPECT_EQ(equations[1].reaction.constant(), 2);
  problem.regions["core"] = {};
  EXPECT_TRUE(is_refused([&] { problem.equations(); }, "set twice"));
}

TEST(Problem, BoundariesFallBackToTheDefault)
{
  Problem problem                = problem_with_groups();
  problem.boundaries["hot wall"] = {BoundaryType::neumann, 1.};
  EXPECT_EQ(problem.conditions()[1].type, BoundaryType::neumann);
  EXPECT_EQ(problem.conditions()[2].type, BoundaryType::dirichlet);
  problem.boundaries["8"]       = {BoundaryType::dirichlet, 2.};
  problem.boundaries["default"] = {BoundaryType::dirichlet, 3.};
  for (int part = 0; part < 3; ++part)
    EXPECT_EQ(problem.conditions()[part].value.constant(), part + 1);
  problem.boundaries["hot wal"] = {};
  EXPECT_TRUE(is_refused([&] { problem.conditions(); }, "did you mean 'Hot wall'?"));
}
