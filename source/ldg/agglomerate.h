// Coarser meshes from finer ones, without a look at the problem (thesis, algorithm 4.3.1).
//
// Interpolation is the identity on functions, so the coarsened gradient is the gradient of the
// coarse elements with the same donors, and penalties add up. Mass matrices are coarsened exactly
// for general elements; tensor cells keep the diagonal, which is all of it for a multilinear
// coefficient and stays positive for any.
#pragma once

#include <lobatto/ldg/options.h>

#include "level_mesh.h"

namespace lobatto::ldg::internal
{
  struct Parent
  {
    ElementId    id;
    unsigned int owner = 0;
  };

  /// How the elements of a mesh make up those of a coarser one.
  struct ParentMap
  {
    /// Children that other ranks own, of parents here.
    std::vector<Element> remote_children;

    /// For each owned child and then each remote child, its parent; `none` if that is on another
    /// rank.
    std::vector<std::uint32_t> parents;

    /// By the other rank, the children that go there and those that come from there, as indices
    /// into `parents`.
    std::map<unsigned int, std::vector<std::uint32_t>> sent;
    std::map<unsigned int, std::vector<std::uint32_t>> received;

    const Element &
    child(const LevelMesh &fine, const std::size_t index) const
    {
      return index < fine.n_owned ? fine.elements[index] : remote_children[index - fine.n_owned];
    }
  };

  struct Agglomeration
  {
    LevelMesh mesh;
    ParentMap parent_map;
  };

  /// Joins the owned elements that have the same parent, with n points a direction. A parent is a
  /// tensor cell if tensor cells fill its octant exactly. Collective.
  Agglomeration
  agglomerate(const LevelMesh    &fine,
              std::vector<Parent> parents,
              unsigned int        n,
              Coarsening          coarsening = Coarsening::flux);

  /// Each element as its own parent.
  std::vector<Parent>
  same_elements(const LevelMesh &mesh);

  /// The largest ratio of diffusions within a coarse element.
  constexpr double max_contrast = 20;

  /// Whether the diffusion jumps within the element itself.
  inline bool
  has_jump(const Element &element)
  {
    return element.strongest > max_contrast * element.weakest;
  }

  /// Rapid coarsening: all siblings that are leaves get their parent, phase by phase, unless the
  /// diffusion jumps among them, which one polynomial could not follow. Collective.
  std::vector<Parent>
  tree_parents(const LevelMesh &mesh);

  /// The place of a child among its siblings, or 2^dimension if it has the parent's octant.
  unsigned int
  child_number(const Octant &child, const Octant &parent, unsigned int dimension);

  /// From a parent's Gauss points to those of its lower child, its upper child and itself.
  std::array<Matrix, 3>
  child_embeddings(unsigned int n_parent, unsigned int n_child);

  /// The index into those, in one direction.
  constexpr unsigned int
  child_half(const unsigned int number, const unsigned int direction, const unsigned int dimension)
  {
    return number == 1U << dimension ? 2 : number >> direction & 1U;
  }

  /// Makes parents of children.
  class ElementJoiner
  {
  public:
    ElementJoiner(const LevelMesh &fine_mesh, const LevelMesh &coarse_mesh, Coarsening kind);

    Element
    operator()(const ElementId &id, std::span<const Element *const> children);

  private:
    using Children = std::span<const Element *const>;

    Element
    tensor_cell(const ElementId &id, Children children);

    void
    add_average(unsigned int            number,
                std::span<const double> values,
                double                  factor,
                std::vector<double>    &sum,
                std::size_t             offset  = 0,
                unsigned int            skipped = 3);

    std::vector<double>
    coarse_diffusion(Element &parent, Children children);

    std::vector<double>
    coarse_penalty(const Element &parent, Children children);

    void
    keep_fine_lifting(Element &parent, Children children) const;

    Element
    general_element(const ElementId &id, Children children) const;

    const LevelMesh      &fine;
    const LevelMesh      &coarse;
    Coarsening            coarsening;
    std::array<Matrix, 3> averages;
    Contraction           contract;
  };

  /// The rule of the face between two tensor cells of a mesh of boxes.
  Surface
  face_surface(const LevelMesh      &mesh,
               const ElementSummary &donor,
               const ElementSummary &receiver,
               const LinkSummary    &link);
} // namespace lobatto::ldg::internal
