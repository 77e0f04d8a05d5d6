#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>

#include <algorithm>
#include <utility>

#include "cells.h"
#include "selections.h"

namespace lobatto::internal
{
  namespace
  {
    /// A cell, or one of its faces on the boundary.
    struct Item
    {
      unsigned int                cell = 0;
      std::optional<unsigned int> face;
    };

    unsigned int &
    part_of(CoarseMesh &mesh, const Item &item)
    {
      CoarseMesh::Cell &cell = mesh.cells[item.cell];
      return item.face ? cell.boundaries[*item.face] : cell.region;
    }

    /// The centre of an item, followed by a point toward each of its vertices.
    std::vector<Point>
    reference_samples(const CellShape shape, const std::optional<unsigned int> face)
    {
      // Far enough out to notice a cut, but not at the vertices, where formulas often switch.
      constexpr double reach = 0.6;

      const ReferenceCell &cell   = reference_cell(shape);
      const ReferenceCell &own    = face ? reference_cell(cell.face_shape) : cell;
      std::vector<Point>   points = {own.centre()};
      for (const Point &vertex : own.vertices)
        points.push_back(own.centre() + reach * (vertex - own.centre()));
      for (Point &point : points)
        point = face ? cell.point_on_face(*face, point) : point;
      return points;
    }

    /// Whether the formula is true at each of the item's samples.
    std::vector<bool>
    evaluate(const Field &where, const CoarseMesh &mesh, const Item &item)
    {
      constexpr std::size_t most = 9;

      const CellShape            shape     = mesh.cells[item.cell].shape;
      const std::vector<Point>   reference = reference_samples(shape, item.face);
      const std::size_t          n         = reference.size();
      std::array<Point, most>    positions;
      std::array<Jacobian, most> jacobians;
      mesh.map(item.cell, reference, std::span(positions).first(n), std::span(jacobians).first(n));

      std::array<std::array<double, most>, 3> coordinates = {};
      std::array<std::array<double, most>, 3> normals     = {};
      Locations                               locations;
      for (std::size_t q = 0; q < n; ++q)
        {
          Point normal;
          if (item.face)
            normal = jacobians[q].apply_cofactor(reference_cell(shape).face_normals[*item.face]);
          for (unsigned int d = 0; d < mesh.dimension; ++d)
            {
              coordinates[d][q]     = positions[q][d];
              normals[d][q]         = item.face ? normal[d] / norm(normal) : 0;
              locations.position[d] = coordinates[d].data();
              locations.normal[d]   = normals[d].data();
            }
        }

      // The centre alone must have a finite value.
      std::vector<double> values(n);
      where.evaluate_unchecked(locations, values);
      if (!std::isfinite(values[0]))
        where.evaluate(locations, std::span(values).first(1));
      return {values.begin(), values.end()};
    }

    void
    remove_group(Tags &tags, const std::string &name)
    {
      for (unsigned int g = tags.groups.size(); g-- > 0;)
        if (fold(tags.groups[g].label()) == fold(name))
          {
            tags.groups.erase(tags.groups.begin() + g);
            for (std::vector<unsigned int> &part : tags.parts)
              {
                std::erase(part, g);
                for (unsigned int &other : part)
                  other -= other > g ? 1 : 0;
              }
          }
    }

    /// Makes a group of the picked items, and numbers the parts afresh.
    void
    add_group(CoarseMesh              &mesh,
              Tags                    &tags,
              const std::string       &name,
              const std::vector<Item> &items,
              const std::vector<bool> &picked)
    {
      remove_group(tags, name);
      tags.groups.push_back({.name = name});
      const std::vector<std::vector<unsigned int>>      old_parts = std::exchange(tags.parts, {});
      std::map<std::vector<unsigned int>, unsigned int> numbers;
      for (std::size_t i = 0; i < items.size(); ++i)
        {
          std::vector<unsigned int> groups = old_parts.at(part_of(mesh, items[i]));
          if (picked[i])
            groups.insert(groups.begin(), tags.groups.size() - 1);
          const auto [entry, is_new] = numbers.try_emplace(groups, tags.parts.size());
          if (is_new)
            tags.parts.push_back(groups);
          part_of(mesh, items[i]) = entry->second;
        }
    }

    void
    select(CoarseMesh &mesh, const Selection &selection, const std::vector<Item> &items)
    {
      const bool        on_boundary = items.at(0).face.has_value();
      const std::string key  = (on_boundary ? "Boundary " : "Region ") + selection.name + "/Where";
      const std::string noun = on_boundary ? "boundary face" : "cell";
      if (on_boundary && fold(selection.name) == "default")
        throw InputError(key, "the default boundary is all that is left; give this another name");

      std::vector<bool> picked;
      std::size_t       n_cut = 0;
      for (const Item &item : items)
        {
          const std::vector<bool> samples = evaluate(selection.where, mesh, item);
          picked.push_back(samples[0]);
          n_cut += std::ranges::count(samples, !samples[0]) > 0 ? 1 : 0;
        }
      if (std::ranges::count(picked, true) == 0)
        {
          const BoundingBox box = BoundingBox::of(mesh.vertices);
          throw InputError(key,
                           "it picks nothing, since it is false at the centre of every " + noun +
                             " before Mesh/Refinements; the mesh reaches from " +
                             format_point(box.lower, mesh.dimension) + " to " +
                             format_point(box.upper, mesh.dimension));
        }
      if (n_cut > 0)
        mesh.notes.push_back(key + " cuts through " + noun +
                             "s of the mesh, which are taken or left whole by their centres: " +
                             std::to_string(n_cut) + " of them.");
      add_group(mesh, on_boundary ? mesh.boundaries : mesh.regions, selection.name, items, picked);
    }
  } // namespace

  void
  apply_selections(CoarseMesh &mesh, const Domain &domain)
  {
    if (domain.region_selections.empty() && domain.boundary_selections.empty())
      return;
    std::vector<Item> cells;
    std::vector<Item> faces;
    for (unsigned int c = 0; c < mesh.cells.size(); ++c)
      {
        cells.push_back({c, {}});
        for (unsigned int face = 0; face < mesh.cells[c].boundaries.size(); ++face)
          if (mesh.cells[c].boundaries[face] != interior_face)
            faces.push_back({c, face});
      }
    for (const Selection &selection : domain.region_selections)
      select(mesh, selection, cells);
    for (const Selection &selection : domain.boundary_selections)
      select(mesh, selection, faces);
  }
} // namespace lobatto::internal
