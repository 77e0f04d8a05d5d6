#include <lobatto/base/parallel.h>
#include <lobatto/grid/dof_map.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_description.h>

#include <gtest/gtest.h>

using namespace lobatto;
using namespace lobatto::internal;

namespace
{
  constexpr unsigned int n_cubes = 3;

  /// The unit cube in 27 cubes of five tetrahedra, shared among the ranks in slabs.
  class ParallelDofMap : public testing::Test
  {
  protected:
    ParallelDofMap()
      : triangulation(MPI_COMM_WORLD)
    {
      dealii::GridGenerator::subdivided_hyper_cube_with_simplices(whole, n_cubes);
      for (const auto &cell : whole.active_cell_iterators())
        cell->set_subdomain_id(
          static_cast<unsigned int>(cell->center()[1] * parallel::size(MPI_COMM_WORLD)));
      triangulation.create_triangulation(
        dealii::TriangulationDescription::Utilities::create_description_from_triangulation(
          whole, MPI_COMM_WORLD));
      for (const auto &cell : triangulation.active_cell_iterators())
        if (!cell->is_artificial())
          cells.push_back(cell);
    }

    /// The centre of entity k of a cell.
    dealii::Point<3>
    centre(const std::size_t cell, const unsigned int k) const
    {
      return k < 4    ? cells[cell]->vertex(k)
             : k < 10 ? cells[cell]->line(k - 4)->center()
             : k < 14 ? cells[cell]->face(k - 10)->center()
                      : cells[cell]->center();
    }

    /// Owners label each unknown by its entity's place. Every cell that has the entity, on any
    /// rank, must then read that label.
    void
    expect_conforming(const EntityNumbers &entities, const DofMap &map) const
    {
      const auto for_each_unknown = [&](const auto &visit) {
        for (std::size_t cell = 0; cell < cells.size(); ++cell)
          for (unsigned int k = 0; k < entities.n_per_cell; ++k)
            for (unsigned int i = 0; i < map.n_dofs[entities.index(cell, k)]; ++i)
              visit(map.first_dofs[entities.index(cell, k)] + i,
                    centre(cell, k) * dealii::Point<3>(1, 37.1, 1013.7) + 1e4 * i);
      };
      std::vector<double> labels(map.partition->n_local());
      for_each_unknown([&](const std::size_t dof, const double label) {
        if (dof < map.partition->n_owned())
          labels[dof] = label;
      });
      map.partition->update_ghosts(labels);
      for_each_unknown(
        [&](const std::size_t dof, const double label) { EXPECT_NEAR(labels[dof], label, 1e-8); });
    }

    dealii::Triangulation<3>                                    whole;
    dealii::parallel::fullydistributed::Triangulation<3>        triangulation;
    std::vector<dealii::Triangulation<3>::active_cell_iterator> cells;
  };
} // namespace

// The counts are those of degree 5 with two components.
TEST_F(ParallelDofMap, NumbersEachEntityOfTetrahedraOnce)
{
  const EntityNumbers entities(triangulation);
  const DofMap        map(entities, {2, 8, 12, 8});
  EXPECT_EQ(entities.n_cells(), cells.size());
  EXPECT_EQ(map.partition->n_global(),
            2 * whole.n_vertices() + 8 * whole.n_lines() + 12 * whole.n_quads() +
              8 * whole.n_cells());
  expect_conforming(entities, map);
}

// Cells left of x = 1/3 want three unknowns on each entity, and the others one.
TEST_F(ParallelDofMap, GivesAnEntityTheLeastThatItsCellsWant)
{
  const EntityNumbers entities(triangulation);
  const DofMap        map(entities, [&](const std::size_t cell, unsigned int) {
    return cells[cell]->center()[0] < 1. / n_cubes ? 3U : 1U;
  });
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (unsigned int k = 0; k < entities.n_per_cell; ++k)
      EXPECT_EQ(map.n_dofs[entities.index(cell, k)],
                centre(cell, k)[0] < 1. / n_cubes - 1e-9 ? 3U : 1U);
  expect_conforming(entities, map);
}

TEST(DofMap, HasTheDimensionOfTheTensorProductSpace)
{
  constexpr unsigned int   degree = 4;
  constexpr unsigned int   inner  = degree - 1;
  dealii::Triangulation<3> cube;
  dealii::GridGenerator::subdivided_hyper_rectangle(cube, {3, 2, 1}, {}, {1, 1, 1});
  const DofMap map(EntityNumbers(cube), {1, inner, inner * inner, inner * inner * inner});
  EXPECT_EQ(map.partition->n_global(), (3 * degree + 1) * (2 * degree + 1) * (degree + 1));
}
