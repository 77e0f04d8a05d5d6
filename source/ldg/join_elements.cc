#include <algorithm>

#include "agglomerate.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    bool
    nearly_equal(const double a, const double b)
    {
      return std::abs(a - b) <= 1e-13 * std::abs(a);
    }

    bool
    has(const Element &cell, std::vector<double> ElementData::*const array)
    {
      return cell.data && !((*cell.data).*array).empty();
    }

    /// Whether a child has a part of that face of its parent.
    bool
    touches(const unsigned int number, const unsigned int face, const unsigned int dimension)
    {
      return child_half(number, face / 2, dimension) != 1 - face % 2;
    }

    /// Adds the Dirichlet and Robin terms of a tensor cell to the rule of its parent.
    void
    add_boundary(const LevelMesh &mesh, const Element &cell, const unsigned int face, BoxRule &to)
    {
      const std::vector<double> &weights = interval(mesh.n).product_weights[mesh.dimension() - 1];
      BoxRule rule(mesh.background->box(cell.id.octant).face(face), mesh.n, to.weights.columns());
      for (unsigned int q = 0; q < weights.size(); ++q)
        {
          rule.weights(q, volume_measure::penalty) = weights[q] * mesh.penalty(cell, face, q);
          if (cell.faces[face] == FaceKind::dirichlet)
            rule.weights(q, volume_measure::normal + face / 2) =
              (face % 2 == 0 ? -1 : 1) * weights[q] * rule.box.measure();
        }
      to.add(rule);
    }

    void
    add_tensor_cell(const LevelMesh &mesh, const Element &cell, BoxRule &to)
    {
      const Background          &background = *mesh.background;
      const unsigned int         d          = mesh.dimension();
      const std::vector<double> &weights    = interval(mesh.n).product_weights[d];
      BoxRule                    rule(background.box(cell.id.octant), mesh.n, to.weights.columns());
      const Box                 &box    = rule.box;
      const double               volume = box.measure();
      for (unsigned int q = 0; q < weights.size(); ++q)
        {
          rule.weights(q, volume_measure::plain)    = weights[q] * volume;
          rule.weights(q, volume_measure::reaction) = weights[q] * mesh.reaction(cell, q);
          for (unsigned int k = 0; k < (background.isotropic ? 1 : d); ++k)
            for (unsigned int l = 0; l <= k; ++l)
              rule.weights(q, background.diffusion_measure(k, l)) =
                weights[q] * mesh.diffusion(cell, k, l, q) * box.extent(k) * box.extent(l);
        }
      to.add(rule);
      for (unsigned int face = 0; face < 2 * d; ++face)
        if (cell.faces[face] != FaceKind::interior)
          add_boundary(mesh, cell, face, to);
    }
  } // namespace

  unsigned int
  child_number(const Octant &child, const Octant &parent, const unsigned int dimension)
  {
    if (child.level == parent.level)
      return 1U << dimension;
    return (child.position[0] & 1U) | (child.position[1] & 1U) << 1U |
           (child.position[2] & 1U) << 2U;
  }

  std::array<Matrix, 3>
  child_embeddings(const unsigned int n_parent, const unsigned int n_child)
  {
    return {embedding(n_parent, n_child, 0, 0.5),
            embedding(n_parent, n_child, 0.5, 0.5),
            embedding(n_parent, n_child)};
  }

  ElementJoiner::ElementJoiner(const LevelMesh &fine_mesh,
                               const LevelMesh &coarse_mesh,
                               const Coarsening kind)
    : fine(fine_mesh)
    , coarse(coarse_mesh)
    , coarsening(kind)
  {
    // The diagonal of Iᵀ M I over the coarse weights, for a fine coefficient that sums over cells.
    const std::array<Matrix, 3> embeddings = child_embeddings(coarse.n, fine.n);
    for (unsigned int half = 0; half < 3; ++half)
      {
        averages[half] = Matrix(coarse.n, fine.n);
        for (unsigned int q = 0; q < fine.n; ++q)
          for (unsigned int i = 0; i < coarse.n; ++i)
            averages[half](i, q) = std::pow(embeddings[half](q, i), 2) *
                                   interval(fine.n).weights[q] / interval(coarse.n).weights[i];
      }
  }

  Element
  ElementJoiner::operator()(const ElementId &id, const Children children)
  {
    const Element &first = *children[0];
    if (children.size() == 1 && fine.n == coarse.n &&
        (first.general ? first.data->basis.rows() > 0 : first.id == id))
      {
        Element same = first;
        same.id      = id;
        return same;
      }
    const bool fills = children.size() == (first.id == id ? 1 : 1U << fine.dimension()) &&
                       std::ranges::all_of(children, [&](const Element *child) {
                         return !child->general && id.octant.contains(child->id.octant);
                       });
    Element parent = fills ? tensor_cell(id, children) : general_element(id, children);
    parent.weakest = first.weakest;
    for (const Element *child : children)
      {
        parent.anchored           = parent.anchored || child->anchored;
        parent.has_stiff_boundary = parent.has_stiff_boundary || child->has_stiff_boundary;
        parent.weakest            = std::min(parent.weakest, child->weakest);
        parent.strongest          = std::max(parent.strongest, child->strongest);
      }
    return parent;
  }

  /// Adds a child's share of a pointwise coefficient; on a face, one direction is skipped.
  void
  ElementJoiner::add_average(const unsigned int            number,
                             const std::span<const double> values,
                             const double                  factor,
                             std::vector<double>          &sum,
                             const std::size_t             offset,
                             const unsigned int            skipped)
  {
    Factors factors = {};
    for (unsigned int k = 0; k < fine.dimension(); ++k)
      if (k != skipped)
        factors[k] = &averages[child_half(number, k, fine.dimension())];
    const std::span<const double> share = contract(factors, values);
    for (std::size_t i = 0; i < share.size(); ++i)
      sum[offset + i] += factor * share[i];
  }

  std::vector<double>
  ElementJoiner::coarse_diffusion(Element &parent, const Children children)
  {
    const unsigned int d         = fine.dimension();
    const Element     &first     = *children[0];
    Variation          variation = Variation::constant;
    for (const Element *child : children)
      {
        variation = std::max(variation, child->variation);
        if (!nearly_equal(child->diffusion[0], first.diffusion[0]))
          variation = std::max(variation, Variation::scalar);
        for (unsigned int k = 1; k < d; ++k)
          if (!nearly_equal(child->diffusion[k] / child->diffusion[0],
                            first.diffusion[k] / first.diffusion[0]))
            variation = Variation::tensor;
      }

    // A child's reference derivatives are half its parent's.
    const double scale = children.size() == 1 ? 1 : 0.25;
    for (unsigned int k = 0; k < d; ++k)
      parent.diffusion[k] = first.diffusion[k] * scale * static_cast<double>(children.size());
    if (variation == Variation::constant)
      return {};

    const unsigned int  n_entries = variation == Variation::tensor ? n_symmetric_entries(d) : 1;
    std::vector<double> sum(std::size_t(n_entries) * coarse.cell_size());
    for (const Element *child : children)
      {
        const unsigned int number = child_number(child->id.octant, parent.id.octant, d);
        const double       factor = variation == Variation::tensor
                                      ? scale
                                      : scale * child->diffusion[0] / parent.diffusion[0];
        if (child->variation == variation)
          {
            add_average(number, child->data->diffusion, factor, sum);
            continue;
          }
        std::vector<double> values(std::size_t(n_entries) * fine.cell_size(),
                                   n_entries == 1 ? 1 : 0);
        for (unsigned int k = 0; k < d && n_entries > 1; ++k)
          for (unsigned int q = 0; q < fine.cell_size(); ++q)
            values[k * fine.cell_size() + q] = fine.diffusion(*child, k, k, q);
        add_average(number, values, factor, sum);
      }
    return sum;
  }

  std::vector<double>
  ElementJoiner::coarse_penalty(const Element &parent, const Children children)
  {
    const unsigned int  d = fine.dimension();
    std::vector<double> sum(std::size_t(2) * d * coarse.face_size());
    std::vector<double> values(fine.face_size());
    for (unsigned int face = 0; face < 2 * d; ++face)
      {
        const std::size_t offset = std::size_t(face) * coarse.face_size();
        if (parent.faces[face] != FaceKind::natural)
          std::fill_n(&sum[offset], coarse.face_size(), parent.penalty[face]);
        else
          for (const Element *child : children)
            if (const unsigned int number = child_number(child->id.octant, parent.id.octant, d);
                touches(number, face, d))
              {
                for (unsigned int q = 0; q < values.size(); ++q)
                  values[q] = fine.penalty(*child, face, q);
                add_average(number, values, 1, sum, offset, face / 2);
              }
      }
    return sum;
  }

  /// Coarsening Gᵀ M G as a whole lifts a jump into the fine cells along the face, where it has
  /// more energy than in the coarse one. The difference acts as a penalty.
  void
  ElementJoiner::keep_fine_lifting(Element &parent, const Children children) const
  {
    const unsigned int d = fine.dimension();
    for (unsigned int face = 0; face < 2 * d; ++face)
      if (parent.lifts(face))
        {
          double excess = 0;
          for (const Element *child : children)
            {
              const double diffusion = child->diffusion[face / 2];
              if (touches(child_number(child->id.octant, parent.id.octant, d), face, d))
                excess += diffusion * interval(fine.n).lifting_norm;
              excess -=
                (children.size() == 1 ? 1 : 0.25) * diffusion * interval(coarse.n).lifting_norm;
            }
          parent.penalty[face] += std::max(excess, 0.);
        }
  }

  Element
  ElementJoiner::tensor_cell(const ElementId &id, const Children children)
  {
    const unsigned int d = fine.dimension();
    Element            parent{{.id = id}};
    bool               reaction_varies = false;
    bool               penalty_varies  = false;
    for (const Element *child : children)
      {
        const unsigned int number = child_number(child->id.octant, id.octant, d);
        parent.reaction += child->reaction;
        reaction_varies = reaction_varies || has(*child, &ElementData::reaction) ||
                          !nearly_equal(child->reaction, children[0]->reaction);
        penalty_varies = penalty_varies || has(*child, &ElementData::penalty);
        for (unsigned int face = 0; face < 2 * d; ++face)
          if (touches(number, face, d))
            {
              parent.faces[face] = child->faces[face];
              parent.penalty[face] += child->penalty[face];
            }
      }
    if (coarsening == Coarsening::primal)
      keep_fine_lifting(parent, children);

    ElementData pointwise{.diffusion = coarse_diffusion(parent, children)};
    if (penalty_varies)
      pointwise.penalty = coarse_penalty(parent, children);
    if (reaction_varies)
      {
        pointwise.reaction.resize(coarse.cell_size());
        std::vector<double> values(fine.cell_size());
        for (const Element *child : children)
          {
            for (unsigned int q = 0; q < values.size(); ++q)
              values[q] = fine.reaction(*child, q);
            add_average(
              child_number(child->id.octant, id.octant, d), values, 1, pointwise.reaction);
          }
      }
    coarse.set_coefficients(parent, std::move(pointwise));
    return parent;
  }

  Element
  ElementJoiner::general_element(const ElementId &id, const Children children) const
  {
    Box box = fine.box_basis(*children[0]).box;
    for (const Element *child : children)
      box.include(fine.box_basis(*child).box);
    const auto data = std::make_shared<ElementData>();
    data->rule      = BoxRule(box, 2 * coarse.n - 1, fine.background->n_volume_measures());
    for (const Element *child : children)
      if (child->general)
        data->rule.add(child->data->rule);
      else
        add_tensor_cell(fine, *child, data->rule);
    data->basis = orthogonal_basis(data->rule, volume_measure::plain, coarse.n);
    return {{.id = id, .general = true}, data};
  }

  Surface
  face_surface(const LevelMesh      &mesh,
               const ElementSummary &donor,
               const ElementSummary &receiver,
               const LinkSummary    &link)
  {
    const unsigned int k    = link.receiver_direction;
    const Box          low  = mesh.background->box(receiver.id.octant).face(2 * k);
    const Box          high = mesh.background->box(donor.id.octant).face(2 * k + 1);
    Box                box  = donor.id.octant.level > receiver.id.octant.level ? high : low;
    box.lower[k] = box.upper[k] = low.lower[k];

    Surface surface{BoxRule(box, mesh.n, surface_measure::normal + mesh.dimension())};
    surface.shift[k]                   = link.periodic ? high.lower[k] - low.lower[k] : 0;
    const std::vector<double> &weights = interval(mesh.n).product_weights[mesh.dimension() - 1];
    for (std::size_t q = 0; q < weights.size(); ++q)
      {
        const double area                                    = weights[q] * box.measure();
        surface.rule.weights(q, surface_measure::plain)      = area;
        surface.rule.weights(q, surface_measure::normal + k) = -area;
        surface.rule.weights(q, surface_measure::penalty) =
          area * receiver.penalty[2 * k] / low.measure();
      }
    return surface;
  }
} // namespace lobatto::ldg::internal
