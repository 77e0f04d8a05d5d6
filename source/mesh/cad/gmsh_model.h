// Between Gmsh's current model and a CurvedMesh.
#pragma once

#include <functional>
#include <string>

#include "curved_mesh.h"

namespace lobatto::internal::cad
{
  /// The tags of the model's points, curves, faces or solids.
  std::vector<int>
  model_entities(unsigned int dimension);

  double
  gmsh_option(const std::string &name);

  /// Does the work while Gmsh only logs its errors.
  void
  without_exceptions(const std::function<void()> &work);

  struct GmshType
  {
    int order = 1;

    /// The coordinates of each node in Gmsh's reference cell, one after the other.
    std::vector<double> nodes;
  };

  GmshType
  describe_gmsh_type(int code);

  /// False for a type of curve or face that is straight or flat, or has no shape but its mesh.
  bool
  may_be_curved(unsigned int dimension, int tag);

  /// The length, area or volume of an entity, if it is one of OpenCASCADE's.
  std::optional<double>
  exact_measure(unsigned int dimension, int tag);

  /// The names of physical groups, by their dimension and number.
  using GroupNames = std::map<std::pair<int, int>, std::string>;

  GroupNames
  physical_names();

  /// The positions of Gmsh's nodes, by their labels.
  std::vector<Point>
  gmsh_nodes();

  /// Takes the type code of an element and the labels of its nodes.
  using ElementVisitor = std::function<void(int, std::span<const std::size_t>)>;

  void
  for_each_gmsh_element(unsigned int dimension, int tag, const ElementVisitor &visit);

  /// The physical groups of an entity. As in a file that Gmsh saves, cells in no group are left out
  /// once some are in one; otherwise they get the group zero.
  std::vector<int>
  saved_groups(unsigned int mesh_dimension, unsigned int dimension, int tag);

  /// Gmsh's mesh, which must be of first order, without the cells that are not saved.
  CurvedMesh
  take_straight_mesh(unsigned int dimension);

  /// Bends the edges and faces that lie on curved parts of the model, to polynomials of that
  /// degree. Gmsh must still hold the mesh's curves, and drops the rest.
  void
  bend_onto_model(CurvedMesh &mesh, int order);

  /// A binary Gmsh file with the model's physical groups and scaled coordinates. Only the curved
  /// cells are of high order.
  std::string
  write_msh(const CurvedMesh &mesh, double scale, const GroupNames &names);
} // namespace lobatto::internal::cad
