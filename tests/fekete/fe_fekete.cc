#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/fekete_tools.h>
#include <lobatto/fekete/mapping_fekete.h>
#include <lobatto/mesh/make_mesh.h>
#include <lobatto/mesh/triangulation.h>
#include <lobatto/numerics/dense.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/numerics/vector_tools_boundary.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <gtest/gtest.h>

#include <numbers>
#include <random>

#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using Point2        = dealii::Point<2>;
    using Triangulation = dealii::Triangulation<2>;
    using Vector        = dealii::Vector<double>;
    using fekete_tools::Index;

    /// sin(k · x + component), for which -Δu + u = (1 + |k|²) u.
    struct Wave : dealii::Function<2>
    {
      using Function::Function;

      double
      value(const Point2 &p, const unsigned int component = 0) const override
      {
        return std::sin(k * p + component);
      }

      dealii::Tensor<1, 2>
      gradient(const Point2 &p, const unsigned int component = 0) const override
      {
        return std::cos(k * p + component) * k;
      }

      dealii::Tensor<1, 2> k{{3, 2}};
    };

    /// The unit square, with moved inner vertices, and cells and their vertices in random order.
    /// The side x = 1 has the boundary id 1.
    void
    make_square(Triangulation &mesh, const unsigned int n = 3, const double jitter = 0.2)
    {
      std::mt19937                     random(7);
      std::uniform_real_distribution<> shift(-jitter, jitter);
      std::vector<Point2>              vertices;
      std::vector<dealii::CellData<2>> cells;
      for (unsigned int v = 0; v < (n + 1) * (n + 1); ++v)
        {
          const auto [j, i] = std::pair(v / (n + 1), v % (n + 1));
          vertices.emplace_back(i, j);
          if (i % n != 0 && j % n != 0)
            vertices.back() += Point2{shift(random), shift(random)};
          vertices.back() /= n;
          if (i < n && j < n)
            for (std::vector corners : {std::vector{v, v + 1, v + n + 1}, //
                                        std::vector{v + n + 2, v + n + 1, v + 1}})
              {
                if (jitter > 0)
                  std::rotate(corners.begin(), corners.begin() + random() % 3, corners.end());
                cells.emplace_back().vertices = corners;
              }
        }
      std::ranges::shuffle(cells, random);
      mesh.create_triangulation(vertices, cells, {});
      for (const auto &face : mesh.active_face_iterators())
        if (face->center()[0] > 0.999)
          face->set_boundary_id(1);
    }

    /// The unit disk in 24 cells, with a manifold on the boundary alone.
    void
    make_disk(Triangulation &mesh)
    {
      std::vector<Point2>              vertices(1);
      std::vector<dealii::CellData<2>> cells;
      for (unsigned int k = 0; k < 6; ++k)
        {
          const double angle = k * std::numbers::pi / 3;
          vertices.emplace_back(std::cos(angle), std::sin(angle));
          auto &corners = cells.emplace_back().vertices = {0, 1 + k, 1 + (k + 1) % 6};
          std::rotate(corners.begin(), corners.begin() + k % 3, corners.end());
        }
      mesh.create_triangulation(vertices, cells, {});
      for (const auto &face : mesh.active_face_iterators())
        if (face->at_boundary())
          face->set_manifold_id(0);
      mesh.set_manifold(0, dealii::SphericalManifold<2>());
      mesh.refine_global(1);
    }

    constexpr dealii::UpdateFlags cell_flags = static_cast<dealii::UpdateFlags>(
      int{dealii::update_values} | int{dealii::update_gradients} |
      int{dealii::update_quadrature_points} | int{dealii::update_JxW_values});

    /// Adds the squared errors in the values, gradients and Hessians on one cell or face.
    void
    record_errors(const dealii::FEValuesBase<2> &values,
                  const Vector                  &solution,
                  std::array<double, 3>         &errors)
    {
      const Wave                        wave;
      std::vector<double>               u(values.n_quadrature_points);
      std::vector<dealii::Tensor<1, 2>> gradient(u.size());
      std::vector<dealii::Tensor<2, 2>> hessian(u.size());
      for (unsigned int c = 0; c < values.get_fe().n_components(); ++c)
        {
          const auto &view = values[dealii::FEValuesExtractors::Scalar(c)];
          view.get_function_values(solution, u);
          view.get_function_gradients(solution, gradient);
          view.get_function_hessians(solution, hessian);
          for (const unsigned int q : values.quadrature_point_indices())
            {
              const Point2 &p = values.quadrature_point(q);
              errors[0] += std::pow(u[q] - wave.value(p, c), 2) * values.JxW(q);
              errors[1] += (gradient[q] - wave.gradient(p, c)).norm_square() * values.JxW(q);
              errors[2] +=
                (hessian[q] + wave.value(p, c) * outer_product(wave.k, wave.k)).norm_square() *
                values.JxW(q);
            }
        }
    }

    /// The L2 distances from the wave of the values, gradients and Hessians, on cells and faces.
    std::array<double, 3>
    errors_of(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dofs,
              const Vector                &solution)
    {
      const auto             &fe    = dofs.get_fe();
      const auto              flags = cell_flags | dealii::update_hessians;
      dealii::FEValues<2>     values(mapping, fe, triangle_quadrature(2 * fe.degree + 2), flags);
      dealii::FEFaceValues<2> face_values(mapping, fe, dealii::QGauss<1>(fe.degree + 2), flags);
      std::array<double, 3>   errors = {};
      for (const auto &cell : dofs.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            record_errors(values, solution, errors);
            for (const unsigned int face : cell->face_indices())
              {
                face_values.reinit(cell, face);
                record_errors(face_values, solution, errors);
              }
          }
      parallel::sum(errors, dofs.get_communicator());
      return {std::sqrt(errors[0]), std::sqrt(errors[1]), std::sqrt(errors[2])};
    }

    void
    assemble_cell(const dealii::FEValues<2> &values, dealii::FullMatrix<double> &a, Vector &b)
    {
      const Wave wave;
      a = 0;
      b = 0;
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          {
            for (const unsigned int j : values.dof_indices())
              a(i, j) += (values.shape_grad(i, q) * values.shape_grad(j, q) +
                          values.shape_value(i, q) * values.shape_value(j, q)) *
                         values.JxW(q);
            b(i) += (1 + wave.k.norm_square()) * wave.value(values.quadrature_point(q)) *
                    values.shape_value(i, q) * values.JxW(q);
          }
    }

    void
    add_flux(const dealii::FEFaceValues<2> &values, Vector &b)
    {
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          b(i) += Wave().gradient(values.quadrature_point(q)) * values.normal_vector(q) *
                  values.shape_value(i, q) * values.JxW(q);
    }

    /// Solves for the wave in an ordinary loop, with Dirichlet data on boundary 0 and Neumann data
    /// elsewhere, and returns the L2 error. Every rank factors the whole matrix.
    double
    solve(const Triangulation &mesh, const dealii::Mapping<2> &mapping, const unsigned int degree)
    {
      const FE_Fekete       fe(degree);
      dealii::DoFHandler<2> dofs(mesh);
      fekete_tools::distribute_dofs(dofs, fe);
      dealii::AffineConstraints<double> constraints;
      dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
      fekete_tools::interpolate_boundary_values(mapping, dofs, 0, Wave(), constraints);
      constraints.close();

      dealii::FEValues<2>     values(mapping, fe, triangle_quadrature(2 * degree), cell_flags);
      dealii::FEFaceValues<2> face_values(
        mapping, fe, dealii::QGauss<1>(degree + 1), cell_flags | dealii::update_normal_vectors);
      const std::size_t          n = dofs.n_dofs();
      dealii::FullMatrix<double> matrix(n, n);
      dealii::FullMatrix<double> cell_matrix(fe.n_dofs_per_cell());
      Vector                     rhs(n);
      Vector                     cell_rhs(fe.n_dofs_per_cell());
      std::vector<Index>         indices(fe.n_dofs_per_cell());
      for (const auto &cell : dofs.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            assemble_cell(values, cell_matrix, cell_rhs);
            for (const unsigned int face : cell->face_indices())
              if (cell->at_boundary(face) && cell->face(face)->boundary_id() != 0)
                {
                  face_values.reinit(cell, face);
                  add_flux(face_values, cell_rhs);
                }
            cell->get_dof_indices(indices);
            constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
          }

      Matrix a(n, n);
      Matrix b(n, 1);
      std::copy_n(&matrix(0, 0), n * n, a.data());
      std::copy_n(rhs.begin(), n, b.data());
      parallel::sum({a.data(), n * n}, mesh.get_communicator());
      parallel::sum(b.column(0), mesh.get_communicator());
      const Matrix x = LU(std::move(a)).solve(std::move(b));
      Vector       solution(x.data(), x.data() + n);
      constraints.distribute(solution);
      return errors_of(mapping, dofs, solution)[0];
    }

    /// Two more degrees gain more than a factor of twenty.
    void
    expect_spectral_convergence(const Triangulation &mesh, const double final_error)
    {
      double last = 20;
      for (unsigned int degree = 2; degree <= 10; degree += 2)
        {
          const double error = solve(mesh, MappingFekete(degree), degree);
          EXPECT_LT(error, last / 20) << "degree " << degree;
          last = error;
        }
      EXPECT_LT(last, final_error);
    }

    std::array<double, 3>
    interpolation_errors(const Triangulation            &mesh,
                         const dealii::Mapping<2>       &mapping,
                         const dealii::FiniteElement<2> &fe)
    {
      dealii::DoFHandler<2> dofs(mesh);
      fekete_tools::distribute_dofs(dofs, fe);
      Vector interpolant(dofs.n_dofs());
      fekete_tools::interpolate(mapping, dofs, Wave(fe.n_components()), interpolant);
      parallel::sum({interpolant.begin(), interpolant.end()}, mesh.get_communicator());
      return errors_of(mapping, dofs, interpolant);
    }

    double
    area(const Triangulation &mesh, const dealii::Mapping<2> &mapping)
    {
      const FE_Fekete     fe(1);
      dealii::FEValues<2> values(mapping, fe, triangle_quadrature(24), dealii::update_JxW_values);
      double              sum = 0;
      for (const auto &cell : mesh.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            sum += std::reduce(values.get_JxW_values().begin(), values.get_JxW_values().end());
          }
      return parallel::sum(sum, mesh.get_communicator());
    }
  } // namespace

  TEST(FEFekete, IsNodalAtEveryDegree)
  {
    for (unsigned int degree = 1; degree <= 24; ++degree)
      {
        const FE_Fekete fe(degree);
        ASSERT_EQ(fe.n_dofs_per_cell(), (degree + 1) * (degree + 2) / 2);
        for (unsigned int j = 0; j < fe.n_dofs_per_cell(); ++j)
          for (unsigned int i = 0; i < fe.n_dofs_per_cell(); ++i)
            ASSERT_NEAR(fe.shape_value(i, fe.unit_support_point(j)), i == j ? 1 : 0, 1e-12);
      }
    EXPECT_TRUE(test::is_refused([] { FE_Fekete(0); }, "from 1 to 24"));
    EXPECT_TRUE(test::is_refused([] { FE_Fekete(25); }, "from 1 to 24"));
  }

  TEST(FEFekete, ConvergesSpectrallyWithLinesInBothDirections)
  {
    Triangulation mesh;
    make_square(mesh);
    std::array<unsigned int, 3> reversed = {};
    for (const auto &cell : mesh.active_cell_iterators())
      for (const unsigned int line : cell->line_indices())
        reversed[line] += cell->line_orientation(line) ? 0 : 1;
    ASSERT_GT(std::ranges::min(reversed), 0U);
    expect_spectral_convergence(mesh, 1e-10);
  }

  TEST(FEFekete, ConvergesSpectrallyOnADisk)
  {
    Triangulation mesh;
    make_disk(mesh);
    expect_spectral_convergence(mesh, 1e-7);
  }

  TEST(FEFekete, ConvergesSpectrallyWithHangingNodes)
  {
    Triangulation mesh;
    make_square(mesh);
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->index() < 3)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
    ASSERT_TRUE(mesh.has_hanging_nodes());
    expect_spectral_convergence(mesh, 1e-10);
  }

  TEST(FEFekete, HasTwoDerivativesOnCellsAndFacesAtTheHighestDegree)
  {
    Triangulation mesh;
    make_square(mesh, 2);
    const auto errors = interpolation_errors(mesh, MappingFekete(1), FE_Fekete(24));
    EXPECT_LT(errors[0], 1e-13);
    EXPECT_LT(errors[1], 1e-10);
    EXPECT_LT(errors[2], 1e-7);
  }

  TEST(FEFekete, WorksInSystemsOnCurvedAndOnTranslatedCells)
  {
    const dealii::FESystem<2> fe(FE_Fekete(13), 2, FE_Fekete(14), 1);
    Triangulation             disk;
    Triangulation             lattice;
    make_disk(disk);
    make_square(lattice, 3, 0);
    for (const auto &errors : {interpolation_errors(disk, MappingFekete(8), fe),
                               interpolation_errors(lattice, MappingFekete(1), fe)})
      {
        EXPECT_LT(errors[0], 1e-9);
        EXPECT_LT(errors[1], 1e-7);
        EXPECT_LT(errors[2], 1e-5);
      }
  }

  TEST(FEFekete, KnowsItsFacesAndSupportPoints)
  {
    Triangulation mesh;
    make_disk(mesh);
    const FE_Fekete       fe(5);
    const MappingFekete   mapping(5);
    dealii::DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(fe);
    std::vector<Index> on_cell(fe.n_dofs_per_cell());
    std::vector<Index> on_face(fe.n_dofs_per_face());
    for (const auto &cell : dofs.active_cell_iterators())
      for (const unsigned int face : cell->face_indices())
        {
          cell->get_dof_indices(on_cell);
          cell->face(face)->get_dof_indices(on_face);
          for (unsigned int k = 0; k < on_face.size(); ++k)
            {
              const unsigned int i = fe.face_to_cell_index(k, face, cell->face_orientation(face));
              EXPECT_EQ(on_cell[i], on_face[k]);
              EXPECT_TRUE(fe.has_support_on_face(i, face));
            }
        }

    const auto              points = fekete_tools::support_points(mapping, dofs);
    std::map<Index, double> boundary_values;
    dealii::VectorTools::interpolate_boundary_values(mapping, dofs, 0, Wave(), boundary_values);
    EXPECT_EQ(points.size(), dofs.n_dofs());
    EXPECT_EQ(boundary_values.size(), 12U * 5);
    for (const auto &[index, value] : boundary_values)
      {
        EXPECT_NEAR(points.at(index).norm(), 1, 1e-14);
        EXPECT_NEAR(Wave().value(points.at(index)), value, 1e-13);
      }

    Vector vector(dofs.n_dofs());
    EXPECT_THROW(dealii::VectorTools::interpolate(mapping, dofs, Wave(), vector), std::logic_error);
  }

  TEST(MappingFekete, GivesTheAreaOfADiskAndInverts)
  {
    Triangulation mesh;
    make_disk(mesh);
    const MappingFekete mapping(10);
    EXPECT_NEAR(area(mesh, MappingFekete(1)), 3, 1e-13);
    EXPECT_NEAR(area(mesh, *mapping.clone()), std::numbers::pi, 1e-13);
    for (const auto &cell : mesh.active_cell_iterators())
      {
        for (const Point2 &p : {Point2(0.2, 0.7), Point2(0, 1), Point2(0.5, 0)})
          EXPECT_LT(p.distance(mapping.transform_real_to_unit_cell(
                      cell, mapping.transform_unit_to_real_cell(cell, p))),
                    1e-12);
        const Point2 far = mapping.transform_real_to_unit_cell(cell, {5, 4});
        EXPECT_FALSE(cell->reference_cell().contains_point(far));
      }
  }

  TEST(ParallelFEFekete, GivesTheSerialAnswerOnSharedAndFullyDistributedMeshes)
  {
    const MappingFekete mapping(1);
    Triangulation       serial;
    make_square(serial, 4);
    const double expected = solve(serial, mapping, 5);

    using Shared = dealii::parallel::shared::Triangulation<2>;
    Shared shared(MPI_COMM_WORLD, Triangulation::none, true, Shared::partition_zorder);
    make_square(shared, 4);
    for (const auto &cell : serial.active_cell_iterators())
      cell->set_subdomain_id(static_cast<int>(cell->center()[0] * parallel::size(MPI_COMM_WORLD)));
    dealii::parallel::fullydistributed::Triangulation<2> distributed(MPI_COMM_WORLD);
    distributed.create_triangulation(
      dealii::TriangulationDescription::Utilities::create_description_from_triangulation(
        serial, MPI_COMM_WORLD));

    EXPECT_NEAR(solve(shared, mapping, 5), expected, 1e-12);
    EXPECT_NEAR(solve(distributed, mapping, 5), expected, 1e-12);
    const dealii::FESystem<2> system(FE_Fekete(10), 2);
    EXPECT_LT(interpolation_errors(distributed, mapping, system)[0], 1e-10);
  }

  TEST(ParallelFEFekete, FollowsTheCurvesOfADistributedDisk)
  {
    const Domain domain{.shape = Shape::disk, .refinements = 1};
    const auto   coarse   = make_mesh(2, domain);
    const auto   solve_on = [&](MPI_Comm communicator) {
      const auto triangles = std::make_shared<DistributedTriangles>(*coarse, domain, communicator);
      const auto mesh      = make_triangulation(*triangles);
      EXPECT_NEAR(area(*mesh, MappingFekete(12, triangles)), std::numbers::pi, 1e-12);
      return solve(*mesh, MappingFekete(7, triangles), 7);
    };
    const double error = solve_on(MPI_COMM_WORLD);
    EXPECT_LT(error, 1e-4);
    EXPECT_NEAR(error, solve_on(MPI_COMM_SELF), 1e-12);
  }

  TEST(ParallelFEFekete, NoticesAndMendsLinesThatRanksDirectDifferently)
  {
    // Each rank lists its own cells first, so the lines between ranks point opposite ways. One of
    // three ranks has no cell.
    const Domain domain;
    const auto   mesh = make_triangulation({*make_mesh(2, domain), domain, MPI_COMM_WORLD});
    dealii::DoFHandler<2> dofs(*mesh);
    dofs.distribute_dofs(FE_Fekete(4));
    if (parallel::size(MPI_COMM_WORLD) > 1)
      {
        EXPECT_THROW(fekete_tools::check_conformity(dofs), std::runtime_error);
      }
    fekete_tools::synchronise_lines(dofs);
    EXPECT_NO_THROW(fekete_tools::check_conformity(dofs));
    EXPECT_LT(solve(*mesh, MappingFekete(1), 16), 1e-10);
  }
} // namespace lobatto
