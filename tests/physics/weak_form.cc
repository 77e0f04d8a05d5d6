#include <lobatto/physics/weak_form.h>
#include <lobatto/problem/formula.h>

#include <support/random_cells.h>
#include <support/refusal.h>

using namespace lobatto;
using namespace lobatto::internal;

namespace
{
  Field
  formula(const std::string &text)
  {
    return Field(Formula(text));
  }

  /// A scalar that is constant or varies, and a tensor that is constant or varies.
  std::vector<std::vector<Field>>
  diffusions(const unsigned int dimension)
  {
    std::vector<std::vector<Field>> result = {{2.5}, {formula("2 + sin(x + y)")}, {}, {}};
    for (unsigned int i = 0; i < dimension; ++i)
      for (unsigned int j = 0; j < dimension; ++j)
        {
          const double entry = i == j ? 3 + i : 0.3 * (i + j);
          result[2].emplace_back(entry);
          result[3].push_back(formula(std::to_string(entry) + " + cos(x)/4"));
        }
    return result;
  }

  /// The entry of A, which may be stored as a scalar.
  double
  entry_of(const std::vector<Field> &diffusion,
           const unsigned int        dimension,
           const unsigned int        i,
           const unsigned int        j,
           const Point              &x)
  {
    if (diffusion.size() == 1)
      return i == j ? diffusion[0](x) : 0;
    return diffusion[i * dimension + j](x);
  }

  /// The coordinate x_i has the real gradient e_i, and row i of J for its reference gradient. So
  /// the terms in reference coordinates must give |det J| times A_ij, b_i and c.
  void
  expect_pull_back(const Equation &equation, const MappedPoints &points, const CellTerms &terms)
  {
    const unsigned int dimension = points.dimension;
    for (std::size_t slot = 0; slot < points.cells.size(); ++slot)
      for (std::size_t q = 0; q < points.n_points; ++q)
        {
          const std::size_t n        = points.index(slot, q);
          const Point       x        = points.position(n);
          const auto       &columns  = points.jacobian(slot, q).columns;
          const double      jacobian = points.jacobian(slot, q).determinant();
          EXPECT_NEAR(terms.mass.at(0, slot, n), jacobian * equation.reaction(x), 1e-12);
          for (unsigned int i = 0; i < dimension; ++i)
            {
              double velocity = 0;
              for (unsigned int k = 0; k < dimension; ++k)
                velocity += columns[k][i] * terms.advection.at(k, slot, n);
              EXPECT_NEAR(velocity, jacobian * equation.advection[i](x), 1e-12);
              for (unsigned int j = 0; j < dimension; ++j)
                {
                  double energy = 0;
                  for (unsigned int k = 0; k < dimension; ++k)
                    for (unsigned int l = 0; l < dimension; ++l)
                      energy += columns[k][i] * columns[l][j] *
                                terms.metric_at(symmetric_index(dimension, k, l), slot, n);
                  EXPECT_NEAR(
                    energy, jacobian * entry_of(equation.diffusion, dimension, i, j, x), 1e-12);
                }
            }
        }
  }
} // namespace

TEST(WeakForm, PullsEveryTermBackToTheReferenceCell)
{
  unsigned int seed = 0;
  for (const CellShape shape : test::all_shapes)
    for (const std::vector<Field> &diffusion : diffusions(reference_cell(shape).dimension))
      for (const auto layout : {MappedPoints::Layout::by_cell, MappedPoints::Layout::interleaved})
        {
          SCOPED_TRACE(++seed);
          const CoarseMesh mesh = test::random_cells(shape, 2, seed);
          Equation         equation{.diffusion = diffusion,
                                    .advection = {formula("1 + y"), -2., formula("x")},
                                    .reaction  = seed % 3 == 0 ? Field(4.) : formula("x*x")};
          equation.advection.resize(mesh.dimension);

          const ReferencePoints rule = cell_quadrature(shape, 3);
          MappedPoints          points(layout);
          points.reinit(CoarseMeshMaps(mesh), 0, mesh.cells.size(), rule);
          CellTerms terms;
          WeakForm({equation}, {}).sample_operator(points, terms, nullptr);
          expect_pull_back(equation, points, terms);
        }
}

// The formula of each region has no value in the other, and one batch holds cells of both.
TEST(WeakForm, EvaluatesARegionOnlyInItsOwnCells)
{
  CoarseMesh mesh      = test::random_cells(CellShape::quadrilateral, 2, 1);
  mesh.cells[1].region = 1;
  const WeakForm form({{.source = formula("sqrt(1.5 - x)")}, {.source = formula("sqrt(x - 1.5)")}},
                      {});

  const ReferencePoints rule = cell_quadrature(CellShape::quadrilateral, 3);
  MappedPoints          points(MappedPoints::Layout::interleaved);
  points.reinit(CoarseMeshMaps(mesh), 0, 2, rule);
  std::vector<double> values(points.size());
  form.sample_source(points, 0, values);
  for (std::size_t i = 0; i < values.size(); ++i)
    EXPECT_NEAR(values[i], std::sqrt(std::abs(points.positions[0][i] - 1.5)), 1e-14);
}

TEST(WeakForm, RefusesADiffusionThatIsNotPositive)
{
  const CoarseMesh      mesh = test::random_cells(CellShape::triangle, 2, 1);
  const ReferencePoints rule = cell_quadrature(CellShape::triangle, 3);
  MappedPoints          points;
  points.reinit(CoarseMeshMaps(mesh), 0, 2, rule);
  CellTerms terms;
  for (const std::vector<Field> &diffusion :
       {std::vector{formula("1.5 - x")}, std::vector<Field>{1., 2., 2., 1.}})
    EXPECT_TRUE(test::is_refused(
      [&] { WeakForm({{.diffusion = diffusion}}, {}).sample_operator(points, terms, nullptr); },
      "positive"));
}
