#include <lobatto/base/text.h>
#include <lobatto/numerics/bounding_box.h>
#include <lobatto/problem/field.h>

#include <gmsh.h>

#include "gmsh_model.h"
#include "model_areas.h"

namespace lobatto::internal::cad
{
  namespace
  {
    constexpr double tolerance = 1e-3;

    /// Even on a quarter of a circle, this order is right to far less than the tolerance.
    constexpr int accurate_order = 4;

    std::map<int, double>
    areas_of(const CurvedMesh &mesh)
    {
      std::map<int, double> areas;
      for (const Element &element : mesh.elements[2])
        areas[element.tag] += mesh.area(element);
      return areas;
    }

    Point
    middle_of(const CurvedMesh &mesh, const int face)
    {
      BoundingBox box;
      for (const Element &element : mesh.elements[2])
        if (element.tag == face)
          box.merge(BoundingBox::of(mesh.corner_points(element)));
      return box.lower + 0.5 * box.extent();
    }
  } // namespace

  ModelAreas::ModelAreas(const CurvedMesh &straight, const int order)
  {
    bool is_complete = true;
    for (const int face : model_entities(2))
      if (const std::optional<double> area = exact_measure(2, face))
        areas[face] = *area;
      else
        is_complete = false;
    if (is_complete || order >= accurate_order)
      return;
    CurvedMesh bent = straight;
    bend_onto_model(bent, accurate_order);
    areas.merge(areas_of(bent));
  }

  std::optional<std::string>
  ModelAreas::compare(const CurvedMesh &mesh, const double scale) const
  {
    std::multimap<double, int, std::greater<>> misses;
    for (const auto &[face, area] : areas_of(mesh))
      if (const auto exact = areas.find(face); exact != areas.end())
        if (const double miss = std::abs(area / exact->second - 1); miss > tolerance)
          misses.emplace(miss, face);
    if (misses.empty())
      return {};
    const auto &[worst, face] = *misses.begin();
    return "The mesh misses the area of the CAD face around " +
           format_point(scale * middle_of(mesh, face), mesh.dimension) + " by " +
           format_number(100 * worst, 2) + "%" +
           (misses.size() > 1
              ? ", and that of " + std::to_string(misses.size() - 1) + " more by over 0.1%"
              : "") +
           ". A higher Mesh/Order or a smaller Mesh/Size comes closer.";
  }
} // namespace lobatto::internal::cad
