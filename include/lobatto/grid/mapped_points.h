// Geometry at quadrature points: the points of one rule on a batch of cells, or on one face of
// each. This is deal.II's MappingRelatedData for many cells at once, in plain arrays.
#pragma once

#include <lobatto/base/assertions.h>
#include <lobatto/mesh/cell_maps.h>
#include <lobatto/numerics/quadrature.h>
#include <lobatto/numerics/simd.h>
#include <lobatto/problem/field.h>

namespace lobatto::internal
{
  /// One array for each coordinate; those beyond the dimension are empty.
  using Coordinates = std::array<simd::Vector<double>, 3>;

  /// Each cell of the batch has a *slot*. Point q of a slot is entry `index(slot, q)` of the
  /// positions, normals and weights.
  class MappedPoints
  {
  public:
    enum class Layout
    {
      /// The points of one cell follow each other.
      by_cell,

      /// There is one slot for each vector lane, and the slots of a point follow each other. Spare
      /// slots repeat the last cell, with weights of zero.
      interleaved
    };

    /// A formula such as `if(x < 0.5, 1, 10)` belongs to neither side on a face between cells. A
    /// rule with points there samples fields this share of the way to the centre, which is above
    /// the noise in the vertices of mesh files. The errors on the two sides of a face cancel.
    static constexpr double nodal_inset = 4e-11;

    /// @param inset_ The share of the way to the centre of the cell, or face, by which positions
    ///   on its boundary are moved. Jacobians and weights are those of the unmoved points.
    explicit MappedPoints(const Layout layout_ = Layout::by_cell, const double inset_ = 0)
      : layout(layout_)
      , inset(inset_)
    {
    }

    /// Maps a rule to cells of one shape. The rule must outlive the use of these points.
    /// @param face_ The face that the points lie on, or `interior_face` for a rule of the cell.
    void
    reinit(const CellMaps              &maps,
           std::span<const std::size_t> cell_indices,
           const ReferencePoints       &rule_,
           unsigned int                 face_ = interior_face);

    /// Maps a rule to `count` consecutive cells.
    void
    reinit(const CellMaps        &maps,
           std::size_t            first_cell,
           std::size_t            count,
           const ReferencePoints &rule_,
           unsigned int           face_ = interior_face);

    /// Sizes the arrays for a caller that evaluates the maps itself, and then calls set_slot().
    void
    start(unsigned int                 dimension_,
          std::span<const std::size_t> cell_indices,
          const ReferencePoints       &rule_,
          unsigned int                 face_ = interior_face);

    void
    set_slot(std::size_t               slot,
             const CellInfo           &info,
             std::span<const Point>    mapped,
             std::span<const Jacobian> derivatives);

    /// Makes one slot of `count` points that come from no rule. It has the identity for its
    /// Jacobian and no weights, and the caller fills in the positions.
    void
    start_without_rule(unsigned int dimension_, const CellInfo &info, std::size_t count);

    /// Makes one slot from a quadrature rule in real space. The normals may be empty.
    void
    assign(unsigned int            dimension_,
           const CellInfo         &info,
           std::span<const Point>  real_points,
           std::span<const double> real_weights,
           std::span<const Point>  real_normals);

    /// Replaces the weights and normals of a single slot by those of a cut cell's rule.
    void
    set_measure(std::span<const double> real_weights, std::span<const Point> real_normals);

    /// Makes this batch one slot of another.
    void
    extract(const MappedPoints &whole, std::size_t slot);

    /// A copy whose positions have another inset.
    MappedPoints
    with_inset(double share) const;

    /// The reference direction from point q to the centre of its cell or face.
    Point
    toward_centre(std::size_t q) const;

    /// Whether point q lies on the boundary of its cell or face.
    bool
    is_on_boundary(std::size_t q) const;

    /// The points as fields take them. They are valid until this object changes.
    Locations
    locations(double time = 0) const;

    std::size_t
    n_slots() const
    {
      return infos.size();
    }

    std::size_t
    size() const
    {
      return n_slots() * n_points;
    }

    std::size_t
    index(const std::size_t slot, const std::size_t q) const
    {
      LOBATTO_ASSERT(slot < n_slots() && q < n_points);
      return layout == Layout::by_cell ? slot * n_points + q : q * n_slots() + slot;
    }

    const Jacobian &
    jacobian(const std::size_t slot, const std::size_t q) const
    {
      return jacobians[affine ? slot : index(slot, q)];
    }

    Point
    position(std::size_t i) const;

    Layout       layout;
    double       inset;
    unsigned int dimension = 0;

    /// The rule is null if the points were given in real space.
    const ReferencePoints *rule     = nullptr;
    unsigned int           face     = interior_face;
    std::size_t            n_points = 0;

    /// The indices of the cells, without spare slots, and what is known of each slot.
    std::vector<std::size_t> cells;
    std::vector<CellInfo>    infos;

    Coordinates positions;

    /// On a face, the outward unit normals.
    Coordinates normals;

    /// The rule's weights times the real volume or area element; empty if the rule has none.
    simd::Vector<double> weights;

    /// There is one Jacobian for each slot if all cells are affine, and else one for each point.
    bool                  affine = false;
    std::vector<Jacobian> jacobians;

  private:
    void
    resize();

    void
    map_cells(const CellMaps &maps);

    void
    map_affine_cells();

    void
    snap_to_face(const CellMaps &maps, std::size_t cell);

    void
    move_inward(std::size_t slot, double share);

    std::vector<Point>    origins;
    std::vector<Point>    point_buffer;
    std::vector<Jacobian> jacobian_buffer;
  };

  /// Sets `result` to the values times the weights. The two may be the same array.
  void
  apply_weights(const MappedPoints     &points,
                std::span<const double> values,
                std::span<double>       result);
} // namespace lobatto::internal
