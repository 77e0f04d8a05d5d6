#include <lobatto/base/parallel.h>
#include <lobatto/fekete/fe_fekete.h>
#include <lobatto/fekete/fe_fekete_tet.h>
#include <lobatto/fekete/fekete_solver.h>
#include <lobatto/fekete/fekete_tet_tools.h>
#include <lobatto/grid/dealii.h>
#include <lobatto/numerics/dense.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <gtest/gtest.h>

#include <random>

#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    using Point3        = dealii::Point<3>;
    using Tensor3       = dealii::Tensor<1, 3>;
    using Triangulation = dealii::Triangulation<3>;
    using Distributed   = dealii::parallel::fullydistributed::Triangulation<3>;
    using Vector        = dealii::Vector<double>;
    using fekete_tet_tools::Index;

    /// The debug library of deal.II 9.4 aborts at any FESystem with unknowns within triangular
    /// faces.
#ifdef DEBUG
    constexpr bool takes_systems = DEAL_II_VERSION_GTE(9, 5, 0);
#else
    constexpr bool takes_systems = true;
#endif

    /// sin(k · x + component), for which -Δu + u = (1 + |k|²) u.
    struct Wave : dealii::Function<3>
    {
      using Function::Function;

      double
      value(const Point3 &p, const unsigned int component = 0) const override
      {
        return std::sin(k * p + component);
      }

      Tensor3
      gradient(const Point3 &p, const unsigned int component = 0) const override
      {
        return std::cos(k * p + component) * k;
      }

      Tensor3 k{{1, -0.75, 0.5}};
    };

    /// Puts the vertices of a cell in a random order that is right-handed.
    dealii::CellData<3>
    turned_cell(std::vector<unsigned int>  corners,
                const std::vector<Point3> &x,
                std::mt19937              &random)
    {
      std::ranges::shuffle(corners, random);
      const auto edge = [&](const unsigned int v) { return x[corners[v]] - x[corners[0]]; };
      if (cross_product_3d(edge(1), edge(2)) * edge(3) < 0)
        std::swap(corners[0], corners[1]);
      dealii::CellData<3> cell;
      cell.vertices = corners;
      return cell;
    }

    /// The unit cube in 6 n³ cells, with moved inner vertices, and cells and their vertices in
    /// random order. The side x = 1 has the boundary id 1.
    void
    make_cube(Triangulation &mesh, const unsigned int n, const double jitter = 0.15)
    {
      std::mt19937                     random(7);
      std::uniform_real_distribution<> shift(-jitter, jitter);
      std::vector<Point3>              vertices;
      std::vector<unsigned int>        first_corners;
      for (unsigned int v = 0; v < (n + 1) * (n + 1) * (n + 1); ++v)
        {
          const auto [i, j, k] =
            std::array{v % (n + 1), v / (n + 1) % (n + 1), v / (n + 1) / (n + 1)};
          vertices.emplace_back(i, j, k);
          if (i % n != 0 && j % n != 0 && k % n != 0)
            vertices.back() += Point3{shift(random), shift(random), shift(random)};
          vertices.back() /= n;
          if (std::max({i, j, k}) < n)
            first_corners.push_back(v);
        }

      std::vector<dealii::CellData<3>> cells;
      std::array                       steps = {1U, n + 1, (n + 1) * (n + 1)};
      for (const unsigned int v : first_corners)
        do
          {
            const auto [a, b, c] = steps;
            cells.push_back(turned_cell({v, v + a, v + a + b, v + a + b + c}, vertices, random));
          }
        while (std::next_permutation(steps.begin(), steps.end()));
      std::ranges::shuffle(cells, random);
      mesh.create_triangulation(vertices, cells, {});
      for (const auto &face : mesh.active_face_iterators())
        if (face->at_boundary() && face->center()[0] > 0.999)
          face->set_boundary_id(1);
    }

    /// Deals out the cells in slabs. Each rank numbers and turns its lines and faces on its own.
    std::unique_ptr<Distributed>
    distribute(Triangulation &serial)
    {
      for (const auto &cell : serial.active_cell_iterators())
        cell->set_subdomain_id(
          static_cast<int>(cell->center()[1] * parallel::size(MPI_COMM_WORLD)));
      auto mesh = std::make_unique<Distributed>(MPI_COMM_WORLD);
      mesh->create_triangulation(
        dealii::TriangulationDescription::Utilities::create_description_from_triangulation(
          serial, MPI_COMM_WORLD));
      return mesh;
    }

    dealii::MappingFE<3>
    mapping_of_degree(const unsigned int degree)
    {
      return dealii::MappingFE<3>(FE_FeketeTet(degree));
    }

    constexpr dealii::UpdateFlags cell_flags = static_cast<dealii::UpdateFlags>(
      int{dealii::update_values} | int{dealii::update_gradients} |
      int{dealii::update_quadrature_points} | int{dealii::update_JxW_values});

    /// The largest errors in the values and the gradients.
    using Errors = std::array<double, 2>;

    void
    record_errors(const dealii::FEValuesBase<3> &values, const Vector &solution, Errors &errors)
    {
      std::vector<double>  u(values.n_quadrature_points);
      std::vector<Tensor3> gradient(u.size());
      for (unsigned int c = 0; c < values.get_fe().n_components(); ++c)
        {
          const auto &view = values[dealii::FEValuesExtractors::Scalar(c)];
          view.get_function_values(solution, u);
          view.get_function_gradients(solution, gradient);
          for (const unsigned int q : values.quadrature_point_indices())
            {
              const Point3 &p = values.quadrature_point(q);
              errors[0]       = std::max(std::abs(u[q] - Wave().value(p, c)), errors[0]);
              errors[1]       = std::max((gradient[q] - Wave().gradient(p, c)).norm(), errors[1]);
            }
        }
    }

    /// Compares with the wave, on the cells and faces of this rank and on its ghosts.
    Errors
    errors_of(const dealii::Mapping<3>    &mapping,
              const dealii::DoFHandler<3> &dofs,
              const Vector                &solution)
    {
      dealii::FEValues<3>     values(mapping, dofs.get_fe(), tetrahedron_quadrature(5), cell_flags);
      dealii::FEFaceValues<3> face_values(
        mapping, dofs.get_fe(), triangle_quadrature(5), cell_flags);
      Errors errors = {};
      for (const auto &cell : dofs.active_cell_iterators())
        if (!cell->is_artificial())
          {
            values.reinit(cell);
            record_errors(values, solution, errors);
            for (const unsigned int face : cell->face_indices())
              {
                face_values.reinit(cell, face);
                record_errors(face_values, solution, errors);
              }
          }
      parallel::max(errors, dofs.get_communicator());
      EXPECT_TRUE(std::isfinite(solution.l2_norm()));
      return errors;
    }

    /// -div(a grad u) + u = f, with Dirichlet data on boundary 0 and a flux elsewhere.
    struct Data
    {
      using Scalar = std::function<double(const Point3 &)>;

      Scalar diffusion = [](const Point3 &) { return 1.; };
      Scalar source    = [](const Point3 &p) {
        return (1 + Wave().k.norm_square()) * Wave().value(p);
      };
      Scalar value = [](const Point3 &p) { return Wave().value(p); };

      /// Its normal component is the flux.
      std::function<Tensor3(const Point3 &)> flow = [](const Point3 &p) {
        return Wave().gradient(p);
      };
    };

    void
    assemble_cell(const Data                 &data,
                  const dealii::FEValues<3>  &values,
                  dealii::FullMatrix<double> &a,
                  Vector                     &b)
    {
      // Row i holds the value and the gradient of function i at all points, with the roots of their
      // weights. The matrix is then one product.
      dealii::FullMatrix<double> rows(b.size(), 4 * values.n_quadrature_points);
      b = 0;
      for (const unsigned int q : values.quadrature_point_indices())
        {
          const Point3 &p         = values.quadrature_point(q);
          const double  root      = std::sqrt(values.JxW(q));
          const double  diffusion = std::sqrt(data.diffusion(p));
          const double  source    = data.source(p);
          for (const unsigned int i : values.dof_indices())
            {
              for (unsigned int d = 0; d < 3; ++d)
                rows(i, 4 * q + d) = root * diffusion * values.shape_grad(i, q)[d];
              rows(i, 4 * q + 3) = root * values.shape_value(i, q);
              b(i) += source * values.shape_value(i, q) * values.JxW(q);
            }
        }
      rows.mTmult(a, rows);
    }

    void
    add_flux(const Data &data, const dealii::FEFaceValues<3> &values, Vector &b)
    {
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          b(i) += data.flow(values.quadrature_point(q)) * values.normal_vector(q) *
                  values.shape_value(i, q) * values.JxW(q);
    }

    /// Every rank factors the sum of all ranks' matrices.
    Vector
    solve_densely(const dealii::FullMatrix<double> &matrix,
                  const Vector                     &rhs,
                  MPI_Comm                          communicator)
    {
      const std::size_t n = rhs.size();
      Matrix            a(n, n);
      Matrix            b(n, 1);
      std::copy_n(&matrix(0, 0), n * n, a.data());
      std::copy_n(rhs.begin(), n, b.data());
      parallel::sum({a.data(), n * n}, communicator);
      parallel::sum(b.column(0), communicator);
      const Matrix x = LU(std::move(a)).solve(std::move(b));
      return Vector(x.data(), x.data() + n);
    }

    /// An ordinary assembly loop. Every rank gets the whole solution.
    Vector
    solve(const Data &data, const dealii::Mapping<3> &mapping, const dealii::DoFHandler<3> &dofs)
    {
      const dealii::FiniteElement<3>   &fe = dofs.get_fe();
      dealii::AffineConstraints<double> constraints;
      fekete_tet_tools::interpolate_boundary_values(
        mapping, dofs, 0, dealii::ScalarFunctionFromFunctionObject<3>(data.value), constraints);
      constraints.close();

      dealii::FEValues<3> values(mapping, fe, tetrahedron_quadrature(2 * fe.degree), cell_flags);
      dealii::FEFaceValues<3>    face_values(mapping,
                                          fe,
                                          triangle_quadrature(2 * fe.degree),
                                          cell_flags | dealii::update_normal_vectors);
      dealii::FullMatrix<double> matrix(dofs.n_dofs());
      dealii::FullMatrix<double> cell_matrix(fe.n_dofs_per_cell());
      Vector                     rhs(dofs.n_dofs());
      Vector                     cell_rhs(fe.n_dofs_per_cell());
      std::vector<Index>         indices(fe.n_dofs_per_cell());
      for (const auto &cell : dofs.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            assemble_cell(data, values, cell_matrix, cell_rhs);
            for (const unsigned int face : cell->face_indices())
              if (cell->at_boundary(face) && cell->face(face)->boundary_id() != 0)
                {
                  face_values.reinit(cell, face);
                  add_flux(data, face_values, cell_rhs);
                }
            cell->get_dof_indices(indices);
            constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
          }

      // A rank constrains only the indices that it sees, so the values come from their owners.
      Vector solution = solve_densely(matrix, rhs, dofs.get_communicator());
      constraints.distribute(solution);
      for (Index i = 0; i < solution.size(); ++i)
        solution(i) = dofs.locally_owned_dofs().is_element(i) ? solution(i) : 0;
      parallel::sum({solution.begin(), solution.end()}, dofs.get_communicator());
      return solution;
    }

    Errors
    solution_errors(const Triangulation &mesh, const unsigned int degree)
    {
      const dealii::MappingFE<3> mapping = mapping_of_degree(1);
      dealii::DoFHandler<3>      dofs(mesh);
      fekete_tet_tools::distribute_dofs(dofs, FE_FeketeTet(degree));
      return errors_of(mapping, dofs, solve({}, mapping, dofs));
    }

    Errors
    interpolation_errors(const Triangulation            &mesh,
                         const dealii::Mapping<3>       &mapping,
                         const dealii::FiniteElement<3> &fe)
    {
      dealii::DoFHandler<3> dofs(mesh);
      fekete_tet_tools::distribute_dofs(dofs, fe);
      Vector interpolant(dofs.n_dofs());
      fekete_tet_tools::interpolate(mapping, dofs, Wave(fe.n_components()), interpolant);
      parallel::sum({interpolant.begin(), interpolant.end()}, mesh.get_communicator());
      return errors_of(mapping, dofs, interpolant);
    }
  } // namespace

  TEST(FEFeketeTet, IsNodalAtEveryDegree)
  {
    for (unsigned int degree = 1; degree <= 12; ++degree)
      {
        const FE_FeketeTet fe(degree);
        ASSERT_EQ(fe.n_dofs_per_cell(), (degree + 1) * (degree + 2) * (degree + 3) / 6);
        for (unsigned int j = 0; j < fe.n_dofs_per_cell(); ++j)
          for (unsigned int i = 0; i < fe.n_dofs_per_cell(); ++i)
            ASSERT_NEAR(fe.shape_value(i, fe.unit_support_point(j)), i == j ? 1 : 0, 1e-12);
      }
    EXPECT_TRUE(test::is_refused([] { FE_FeketeTet(0); }, "from 1 to 12"));
    EXPECT_TRUE(test::is_refused([] { FE_FeketeTet(13); }, "from 1 to 12"));
  }

  TEST(FEFeketeTet, HasTheHigherDerivativesOfAMonomial)
  {
    const FE_FeketeTet   fe(4);
    const Point3         p(0.1, 0.2, 0.3);
    dealii::Tensor<2, 3> second;
    dealii::Tensor<4, 3> fourth;
    for (unsigned int i = 0; i < fe.n_dofs_per_cell(); ++i)
      {
        const Point3 x = fe.unit_support_point(i);
        second += x[0] * x[1] * x[2] * x[2] * fe.shape_grad_grad(i, p);
        fourth += x[0] * x[1] * x[2] * x[2] * fe.shape_4th_derivative(i, p);
      }
    EXPECT_NEAR(second[1][0], 0.09, 1e-12);
    EXPECT_NEAR(second[0][2], 0.12, 1e-12);
    EXPECT_NEAR(second[2][2], 0.04, 1e-12);
    EXPECT_NEAR(fourth[2][0][2][1], 2, 1e-10);
    EXPECT_NEAR(fourth.norm_square(), 12 * 4, 1e-9);
  }

  TEST(FEFeketeTet, ConvergesSpectrally)
  {
    Triangulation mesh;
    make_cube(mesh, 1);
    Errors last = {10, 10};
    for (unsigned int degree = 2; degree <= 10; degree += 2)
      {
        const Errors errors = solution_errors(mesh, degree);
        EXPECT_LT(errors[0], last[0] / 20) << "degree " << degree;
        last = errors;
      }
    EXPECT_LT(last[0], 1e-10);
    EXPECT_LT(last[1], 1e-8);
  }

  TEST(FEFeketeTet, InterpolatesWithVerticesInEveryOrder)
  {
    Triangulation mesh;
    make_cube(mesh, 2);
    const FE_FeketeTet                  fe(12);
    std::set<std::vector<unsigned int>> orders;
    for (const auto &cell : mesh.active_cell_iterators())
      orders.insert(fe.nodes_of_dofs(cell));
    ASSERT_GE(orders.size(), 16U);
    const Errors errors = interpolation_errors(mesh, mapping_of_degree(1), fe);
    EXPECT_LT(errors[0], 1e-12);
    EXPECT_LT(errors[1], 1e-10);
  }

  TEST(FEFeketeTet, WorksInSystemsOnCurvedAndOnTranslatedCells)
  {
    if (!takes_systems)
      GTEST_SKIP() << "This deal.II has no such systems.";
    const dealii::FESystem<3> fe(FE_FeketeTet(9), 2, FE_FeketeTet(8), 1);
    Triangulation             lattice;
    make_cube(lattice, 2, 0);
    const Errors straight = interpolation_errors(lattice, mapping_of_degree(1), fe);
    EXPECT_LT(straight[0], 1e-10);
    EXPECT_LT(straight[1], 1e-8);

    Triangulation bent;
    make_cube(bent, 2);
    bent.set_all_manifold_ids(0);
    bent.set_manifold(0, dealii::CylindricalManifold<3>(Tensor3({0, 0, 1}), Point3(-2, -1, 0)));
    const Errors curved = interpolation_errors(bent, mapping_of_degree(4), fe);
    EXPECT_LT(curved[0], 1e-8);
    EXPECT_LT(curved[1], 1e-6);
  }

  TEST(FEFeketeTet, KnowsItsFacesAndSupportPoints)
  {
    Triangulation mesh;
    make_cube(mesh, 2);
    const FE_FeketeTet    fe(5);
    dealii::DoFHandler<3> dofs(mesh);
    dofs.distribute_dofs(fe);
    dealii::DoFRenumbering::Cuthill_McKee(dofs);
    fekete_tet_tools::check_conformity(dofs);
    const auto points = fekete_tet_tools::support_points(mapping_of_degree(1), dofs);
    EXPECT_EQ(points.size(), 11U * 11 * 11);

    std::vector<Index> on_cell(fe.n_dofs_per_cell());
    std::vector<Index> on_face(fe.n_dofs_per_face());
    for (const auto &cell : dofs.active_cell_iterators())
      for (const unsigned int f : cell->face_indices())
        {
          const auto face = cell->face(f);
          cell->get_dof_indices(on_cell);
          face->get_dof_indices(on_face);
          const Tensor3 normal =
            cross_product_3d(face->vertex(1) - face->vertex(0), face->vertex(2) - face->vertex(0));
          for (unsigned int k = 0; k < on_face.size(); ++k)
            {
              const unsigned int i = fe.face_to_cell_index(
                k, f, cell->face_orientation(f), cell->face_flip(f), cell->face_rotation(f));
              ASSERT_EQ(on_cell[i], on_face[k]);
              ASSERT_TRUE(fe.has_support_on_face(i, f));
              ASSERT_NEAR((points.at(on_face[k]) - face->vertex(0)) * normal, 0, 1e-15);
            }
        }

    Vector vector(dofs.n_dofs());
    EXPECT_THROW(dealii::VectorTools::interpolate(mapping_of_degree(1), dofs, Wave(), vector),
                 std::logic_error);
  }

  TEST(FEFeketeTet, ConformityCheckNoticesAnElementThatIgnoresOrientation)
  {
    struct Naive : FE_FeketeTet
    {
      using FE_FeketeTet::FE_FeketeTet;

      std::unique_ptr<dealii::FiniteElement<3>>
      clone() const override
      {
        return std::make_unique<Naive>(*this);
      }

      const std::vector<unsigned int> &
      nodes_of_dofs(const Cell &cell) const override
      {
        return FE_FeketeTet::nodes_of_dofs(cell->get_triangulation().begin());
      }
    };
    Triangulation mesh;
    make_cube(mesh, 1);
    dealii::DoFHandler<3> dofs(mesh);
    EXPECT_THROW(fekete_tet_tools::distribute_dofs(dofs, Naive(3)), std::runtime_error);
  }

  TEST(ParallelFEFeketeTet, GivesTheSerialAnswerOnAFullyDistributedMesh)
  {
    Triangulation serial;
    make_cube(serial, 2);
    const Errors expected = solution_errors(serial, 4);
    const Errors errors   = solution_errors(*distribute(serial), 4);
    EXPECT_LT(expected[0], 1e-4);
    EXPECT_NEAR(errors[0], expected[0], 1e-12);
    EXPECT_NEAR(errors[1], expected[1], 1e-11);
  }

  TEST(ParallelFEFeketeTet, InterpolatesASystemOnOwnedAndGhostCells)
  {
    if (!takes_systems)
      GTEST_SKIP() << "This deal.II has no such systems.";
    Triangulation serial;
    make_cube(serial, 3);
    const dealii::FESystem<3> fe(FE_FeketeTet(8), 3);
    EXPECT_LT(interpolation_errors(*distribute(serial), mapping_of_degree(1), fe)[0], 1e-11);
  }

  TEST(ParallelFEFeketeTet, GivesTheAnswerOfTheSolver)
  {
    // Both integrate these data exactly, so neither nodes nor quadrature matter. The solution is no
    // polynomial, and is singular where the two conditions meet.
    const Data data{.diffusion = [](const Point3 &p) { return 1 + p[1]; },
                    .source    = [](const Point3 &p) { return 10 + 20 * p[0]; },
                    .value     = [](const Point3 &p) { return p[0] * p[1] - p[2]; },
                    .flow =
                      [](const Point3 &p) {
                        return Tensor3({3 * p[2], 0, 0});
                      }};
    const auto field = [](const Data::Scalar &function) {
      return Field([function](const Point &p) { return function({p[0], p[1], p[2]}); });
    };
    Problem problem{.dimension = 3};
    problem.equation = {
      .diffusion = {field(data.diffusion)}, .reaction = 1., .source = field(data.source)};
    problem.boundaries["0"] = {BoundaryType::dirichlet, field(data.value)};
    problem.boundaries["1"] = {BoundaryType::neumann,
                               field([&](const Point3 &p) { return data.flow(p)[0]; })};

    const dealii::MappingFE<3> mapping = mapping_of_degree(1);
    for (const auto &[boxes, degree] :
         {std::pair(3U, 2U), std::pair(2U, 3U), std::pair(2U, 5U), std::pair(1U, 8U)})
      {
        Triangulation serial;
        make_cube(serial, boxes);
        const std::unique_ptr<Distributed> mesh = distribute(serial);
        dealii::DoFHandler<3>              dofs(*mesh);
        fekete_tet_tools::distribute_dofs(dofs, FE_FeketeTet(degree));
        const Vector by_loop = solve(data, mapping, dofs);

        problem.mesh        = make_mesh(*mesh, mapping);
        const Result result = FeketeSolver().run(problem, {.degree = degree, .tolerance = 1e-14});
        Vector       difference(dofs.n_dofs());
        interpolate(*result.solution, mapping, dofs, difference);
        parallel::sum({difference.begin(), difference.end()}, MPI_COMM_WORLD);
        difference -= by_loop;
        EXPECT_LT(difference.linfty_norm(), 1e-11) << "degree " << degree;
        EXPECT_GT(by_loop.linfty_norm(), 1);
      }
  }
} // namespace lobatto
