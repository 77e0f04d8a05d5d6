#include <lobatto/fekete/point_optimiser.h>
#include <lobatto/fekete/points.h>
#include <lobatto/numerics/triangle_basis.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>
#include <sstream>

#include "support/files.h"
#include "support/refusal.h"

namespace lobatto
{
  namespace
  {
    /// The values for the points of Taylor, Wingate and Vincent (2000), to six decimals.
    const std::map<unsigned int, double> published_determinants = {{3, 12.726717},
                                                                   {6, 48.195734},
                                                                   {9, 110.116381},
                                                                   {12, 203.538139},
                                                                   {15, 328.631264},
                                                                   {18, 487.739789}};

    std::string
    node_file(const unsigned int degree, const std::vector<Point> &nodes)
    {
      std::ostringstream text;
      write_node_file(text, {{degree, nodes}});
      return text.str();
    }

    std::vector<Point>
    read_nodes(const std::string &text, const unsigned int degree)
    {
      const test::ScratchFolder folder;
      return read_node_file(folder.write("nodes.csv", text), degree);
    }

    std::vector<Point>
    equispaced_nodes(const unsigned int degree)
    {
      std::vector<Point> nodes;
      for (unsigned int j = 0; j <= degree; ++j)
        for (unsigned int i = 0; i + j <= degree; ++i)
          nodes.push_back((1. / degree) * Point(i, j));
      return nodes;
    }
  } // namespace

  TEST(FeketePoints, AreInTheOrderOfTheDegreesOfFreedom)
  {
    const double             a        = (1 - std::sqrt(0.2)) / 2;
    const double             b        = 1 - a;
    const std::vector<Point> expected = {
      {0, 0}, {1, 0}, {0, 1}, {a, 0}, {b, 0}, {b, a}, {a, b}, {0, b}, {0, a}, {1. / 3, 1. / 3}};
    const std::vector<Point> nodes = fekete_points(3);
    ASSERT_EQ(nodes.size(), expected.size());
    for (std::size_t i = 0; i < nodes.size(); ++i)
      EXPECT_LT(norm(nodes[i] - expected[i]), 1e-9) << i;
    EXPECT_TRUE(test::is_refused([] { fekete_points(0); }, "from 1 to 24"));
    EXPECT_TRUE(test::is_refused([] { fekete_points(25); }, "from 1 to 24"));
  }

  TEST(FeketePoints, ReachThePublishedDeterminants)
  {
    for (const auto &[degree, published] : published_determinants)
      EXPECT_GE(log_vandermonde_determinant(degree, fekete_points(degree)), published - 5e-7);
    // The points of degree 3 are known in closed form, which fixes the normalisation.
    EXPECT_NEAR(log_vandermonde_determinant(3, fekete_points(3)), 12.726717, 5e-7);
  }

  TEST(FeketePoints, AreStationaryAndHaveSmallLebesgueConstants)
  {
    for (unsigned int degree = 3; degree <= max_fekete_degree; ++degree)
      {
        const std::vector<Point> nodes = fekete_points(degree);
        EXPECT_LE(lebesgue_constant(degree, nodes), 1.3 * degree);
        const auto [dx, dy] = TriangleLagrangeBasis(degree, nodes).derivatives(nodes);
        for (std::size_t i = 3 * degree; i < nodes.size(); ++i)
          ASSERT_LT(std::hypot(dx(i, i), dy(i, i)), 1e-5) << degree;
      }
  }

  TEST(FeketePoints, LebesgueConstantIsTheMaximum)
  {
    EXPECT_NEAR(lebesgue_constant(1, fekete_points(1)), 1, 1e-12);
    EXPECT_NEAR(lebesgue_constant(2, fekete_points(2)), 5. / 3, 1e-10);

    const std::vector<Point> nodes  = fekete_points(8);
    const Matrix             values = TriangleLagrangeBasis(8, nodes).values(equispaced_nodes(400));
    double                   sampled = 0;
    for (std::size_t i = 0; i < values.rows(); ++i)
      {
        double sum = 0;
        for (std::size_t j = 0; j < values.columns(); ++j)
          sum += std::abs(values(i, j));
        sampled = std::max(sampled, sum);
      }
    EXPECT_GE(lebesgue_constant(8, nodes), sampled - 1e-9);
    EXPECT_LE(lebesgue_constant(8, nodes), 1.005 * sampled);
  }

  TEST(FeketePoints, OptimiserReachesThePublishedDeterminants)
  {
    for (const unsigned int degree : {3, 6, 9})
      {
        const PointSet set = optimise_fekete_points(degree, 2);
        EXPECT_GE(log_vandermonde_determinant(degree, set.nodes),
                  published_determinants.at(degree) - 5e-7);
        EXPECT_LE(lebesgue_constant(degree, set.nodes), 1.3 * degree);
      }
  }

  TEST(NodeFile, TakesRowsInAnyOrderAndKeepsThatOfTheInterior)
  {
    const std::vector<Point> nodes    = fekete_points(7);
    std::vector<Point>       shuffled = nodes;
    std::ranges::shuffle(shuffled, std::mt19937(1));
    std::vector<Point> expected = triangle_boundary_nodes(7);
    std::ranges::copy_if(shuffled, std::back_inserter(expected), [&](const Point &p) {
      return std::ranges::find(nodes, p) - nodes.begin() >= 21;
    });

    const std::vector<Point> read = read_nodes(node_file(7, shuffled) + "1,1,0,0\r\n", 7);
    ASSERT_EQ(read.size(), expected.size());
    for (std::size_t i = 0; i < read.size(); ++i)
      EXPECT_LT(norm(read[i] - expected[i]), 1e-14) << i;
    EXPECT_EQ(read_nodes("# corners\n0,0,1\n\n1,0,0\n0,1,0", 1), fekete_points(1));
  }

  TEST(NodeFile, RefusesWhatIsNoElement)
  {
    const auto refused = [](const std::string &text, const unsigned int degree, const char *words) {
      return test::is_refused([&] { read_nodes(text, degree); }, words);
    };
    std::vector<Point> repeated = fekete_points(5);
    repeated.back()             = repeated[16];
    EXPECT_TRUE(refused(node_file(5, repeated), 5, "not unisolvent"));
    repeated.back() = {0.4, 0};
    EXPECT_TRUE(refused(node_file(5, repeated), 5, "not unisolvent"));
    EXPECT_TRUE(refused(node_file(3, equispaced_nodes(3)), 3, "Gauss-Lobatto"));
    EXPECT_TRUE(refused(node_file(3, fekete_points(3)), 4, "the file has degrees 3"));
    EXPECT_TRUE(refused("1,0,0\n0,1,0\n", 1, "needs 3 nodes, but the file has 2"));
    EXPECT_TRUE(refused("1,0,0\n0,one,0\n", 1, "nodes.csv:2: 'one' is not a number"));
    EXPECT_TRUE(refused("1,0,0.5\n", 1, "sum to 1"));
    EXPECT_TRUE(refused("1.5,0,-0.5\n", 1, "outside"));
    EXPECT_TRUE(refused("1,0\n", 1, "expected"));
    EXPECT_TRUE(refused("", 1, "no nodes"));
    EXPECT_TRUE(test::is_refused([] { read_node_file("absent.csv", 3); }, "absent.csv"));
  }
} // namespace lobatto
