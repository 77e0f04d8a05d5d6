// One level of an LDG discretisation (Fortunato, thesis, chapter 4) as a graph of elements.
//
// On each face one element, the donor, gives its trace û to the other, the receiver. The receiver's
// discrete gradient is G u = ∇u + lifting of (û - u), and the operator is the Hessian of the sum of
//
//   ½ (G u, A G u) + ½ (u, c u) + ½ τ ‖û - u‖² on received faces
//
// over the elements. A *tensor cell* has its unknowns at Gauss points, and is reflected so that it
// receives on its low faces and donates on its high ones. Its gradient is taken in reference
// coordinates, so its geometry is all in the coefficient det(J) J⁻¹ A J⁻ᵀ. A *general element* has
// any shape, an orthogonal basis and dense matrices.
#pragma once

#include <lobatto/mesh/octant.h>
#include <lobatto/numerics/simd.h>

#include <limits>
#include <memory>

#include "box_rule.h"
#include "messages.h"

namespace lobatto::ldg::internal
{
  /// In place of an index.
  constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

  /// The id of an element is the same on any number of ranks.
  struct ElementId
  {
    /// With its position in the reflected frame of the tree.
    Octant        octant;
    std::uint32_t phase = 0;

    auto
    operator<=>(const ElementId &) const = default;

    std::uint64_t
    hash() const;
  };

  enum class FaceKind : std::uint8_t
  {
    interior,
    dirichlet,
    natural ///< Neumann or Robin.
  };

  /// How the diffusion of a tensor cell varies, in reference coordinates.
  enum class Variation : std::uint8_t
  {
    constant, ///< A constant diagonal tensor.
    scalar,   ///< One of those times a function.
    tensor
  };

  /// The components of a general element's rule.
  namespace volume_measure
  {
    constexpr unsigned int plain    = 0;
    constexpr unsigned int reaction = 1;

    /// On the boundary: the Dirichlet penalty or the Robin coefficient.
    constexpr unsigned int penalty = 2;

    /// On the Dirichlet boundary, one a direction. The diffusion follows.
    constexpr unsigned int normal = 3;
  } // namespace volume_measure

  /// The components of a link's rule. The normal points out of the receiver.
  namespace surface_measure
  {
    constexpr unsigned int plain   = 0;
    constexpr unsigned int penalty = 1;
    constexpr unsigned int normal  = 2;
  } // namespace surface_measure

  /// What does not fit in a few numbers an element. Arrays are empty where the mean says it all.
  struct ElementData
  {
    /// At the Gauss points: the scalar factor, with mean one, or each symmetric entry in turn.
    std::vector<double> diffusion;
    std::vector<double> reaction;

    /// At the Gauss points of each face in turn.
    std::vector<double> penalty;

    /// These belong to a general element. The basis is orthogonal_basis() of the rule; empty before
    /// merging.
    BoxRule rule;
    Matrix  basis;
  };

  struct ElementSummary
  {
    ElementId id;
    bool      general = false;

    /// Whether Dirichlet, Robin or reaction terms keep constants out of the null space.
    bool anchored = false;

    /// Whether a Robin term on a general element is too large for single precision.
    bool has_stiff_boundary = false;

    /// Whether no constant diagonal tensor comes close to the diffusion.
    bool rough = false;

    Variation               variation = Variation::constant;
    std::array<FaceKind, 6> faces     = {};

    /// Means over the reference cell or its faces. A natural face's penalty is its Robin term.
    std::array<double, 3> diffusion = {};
    double                reaction  = 0;
    std::array<double, 6> penalty   = {};

    /// The constant diagonal tensor that stands for the diffusion in the smoother.
    std::array<double, 3> smoothing = {};

    /// The range of the real diffusion's mean eigenvalue.
    double weakest   = 0;
    double strongest = 0;

    /// Whether the gradient lifts the jump on that face.
    bool
    lifts(const unsigned int face) const
    {
      return faces[face] == FaceKind::dirichlet ||
             (faces[face] == FaceKind::interior && face % 2 == 0);
    }
  };

  struct Element : ElementSummary
  {
    std::shared_ptr<const ElementData> data;
  };

  /// Where a link with a general element lies.
  struct Surface
  {
    BoxRule rule;

    /// From the receiver's coordinates, which are the rule's, to the donor's.
    Point shift;
  };

  /// In place of a link's directions, for the interface between phases.
  constexpr std::uint8_t curved = 3;

  struct LinkSummary
  {
    std::uint32_t donor              = 0;
    std::uint32_t receiver           = 0;
    std::uint8_t  donor_direction    = 0;
    std::uint8_t  receiver_direction = 0;
    bool          periodic           = false;

    /// From the donor to the receiver.
    FaceOrientation orientation;
  };

  struct Link : LinkSummary
  {
    /// Null between tensor cells.
    std::shared_ptr<const Surface> surface;
  };

  /// What all levels share.
  struct Background
  {
    MPI_Comm     communicator = MPI_COMM_WORLD;
    unsigned int dimension    = 2;

    /// For each tree, a bit for each reflected direction, and its colour on a chequerboard.
    std::vector<std::uint8_t> reflections;
    std::vector<std::uint8_t> parities;

    /// Only where there are general elements, which need trees that are boxes.
    std::vector<Box> boxes;
    bool             isotropic = true;
    unsigned int     n_phases  = 1;

    /// From the frame of the forest to that of LDG, or back.
    Octant
    reflect(Octant octant) const;

    Box
    box(const Octant &octant) const;

    unsigned int
    n_volume_measures() const
    {
      return volume_measure::normal + dimension + (isotropic ? 1 : n_symmetric_entries(dimension));
    }

    unsigned int
    diffusion_measure(const unsigned int k, const unsigned int l) const
    {
      return volume_measure::normal + dimension +
             (isotropic ? 0 : symmetric_index(dimension, k, l));
    }
  };

  struct LevelMesh
  {
    std::shared_ptr<const Background> background;

    /// Points a direction: one more than the degree.
    unsigned int n = 0;

    /// The elements of this rank along the space-filling curve, then the ghosts.
    simd::Vector<Element> elements;
    std::size_t           n_owned = 0;

    /// The owner of each ghost.
    std::vector<unsigned int> owners;

    /// All that have an element of this rank.
    simd::Vector<Link> links;

    /// What this rank has in common with another, in an order that both agree on.
    struct Border
    {
      std::vector<std::uint32_t> mirrors;
      std::vector<std::uint32_t> ghosts;
      std::vector<std::uint32_t> links;
    };
    std::map<unsigned int, Border> borders;

    unsigned int
    dimension() const
    {
      return background->dimension;
    }

    MPI_Comm
    communicator() const
    {
      return background->communicator;
    }

    /// The unknowns of an element.
    unsigned int
    cell_size() const
    {
      return power(n, dimension());
    }

    unsigned int
    face_size() const
    {
      return power(n, dimension() - 1);
    }

    /// Collective.
    double
    n_global_elements() const;

    /// Fills `borders` from the links and the elements' ids.
    void
    find_borders();

    /// Sends a value for each owned element to the ranks that have it as a ghost. Collective.
    template <typename Values>
    void
    share(Values &values) const;

    /// The polynomials that an element's unknowns refer to, through its `basis` if it is general.
    BoxBasis
    box_basis(const Element &element) const;

    /// The reference diffusion of a tensor cell at one Gauss point.
    double
    diffusion(const Element &cell, unsigned int k, unsigned int l, unsigned int point) const;

    double
    reaction(const Element &cell, unsigned int point) const;

    double
    penalty(const Element &cell, unsigned int face, unsigned int point) const;

    /// Gives a tensor cell its pointwise coefficients: in the shortest form that holds them, and
    /// with their means and what the smoother needs. Empty arrays leave the cell's constants.
    void
    set_coefficients(Element &cell, ElementData pointwise) const;
  };

  /// Gauss-Seidel converges while a block's stand-in is more than half of the block. The smoother's
  /// constants are the means of the coefficients, or more if these rise above this many times that.
  constexpr double max_underestimate = 1.8;

  /// What tells apart the links between two elements, and orders them.
  std::tuple<std::uint8_t, std::uint8_t, bool, double>
  link_key(const Link &link, bool between_general_elements);

  void
  pack(Buffer &buffer, const Element &element);

  void
  unpack(Buffer &buffer, Element &element);

  void
  pack(Buffer &buffer, const Link &link);

  void
  unpack(Buffer &buffer, Link &link);

  template <typename T>
  void
  pack(Buffer &buffer, const T &value)
  {
    buffer.put(value);
  }

  template <typename T>
  void
  unpack(Buffer &buffer, T &value)
  {
    buffer.get(value);
  }

  template <typename Values>
  void
  LevelMesh::share(Values &values) const
  {
    values.resize(n_owned + owners.size());
    Buffers buffers;
    for (const auto &[rank, border] : borders)
      for (const std::uint32_t element : border.mirrors)
        pack(buffers[rank], values[element]);
    for (auto &[rank, buffer] : deliver(std::move(buffers), communicator()))
      for (const std::uint32_t element : borders.at(rank).ghosts)
        unpack(buffer, values[element]);
  }

  /// The connected pieces without an anchored element, numbered from zero.
  struct FloatingElements
  {
    unsigned int n_pieces = 0;

    /// For each owned element its piece, or `none`.
    std::vector<unsigned int> pieces;
  };

  /// Collective.
  FloatingElements
  find_floating_elements(const LevelMesh &mesh);

  /// The number of connected pieces of one phase. Collective.
  unsigned int
  count_pieces(const LevelMesh &mesh, std::uint32_t phase);

  /// For each element, ghosts too, its number among those of all ranks. Collective.
  std::vector<std::uint64_t>
  global_numbers(const LevelMesh &mesh);

  /// The links of each element, in the manner of compressed rows.
  class Incidence
  {
  public:
    /// @param end Which end of a link it is listed under.
    Incidence(const LevelMesh &mesh, std::uint32_t LinkSummary::*end);

    std::span<const std::uint32_t>
    operator[](const std::size_t element) const
    {
      return {links.data() + starts[element], links.data() + starts[element + 1]};
    }

  private:
    std::vector<std::uint32_t> starts;
    std::vector<std::uint32_t> links;
  };
} // namespace lobatto::ldg::internal
