#include <lobatto/base/errors.h>

#include "raw_mesh.h"

namespace lobatto::internal
{
  std::size_t
  RawMesh::add_element(const ElementType &type, const Label label, std::span<const Label> labels)
  {
    if (labels.size() != type.nodes.size())
      refuse_file("element " + std::to_string(label) + " has " + std::to_string(labels.size()) +
                  " nodes where its type needs " + std::to_string(type.nodes.size()) +
                  "; the file is truncated or corrupt");
    elements.push_back({&type, label, element_nodes.size()});
    element_nodes.insert(element_nodes.end(), labels.begin(), labels.end());
    return elements.size() - 1;
  }

  RawMesh::Set &
  RawMesh::numbered_set(const Label kind, const Label number)
  {
    if (number < 0 || number > std::numeric_limits<int>::max())
      refuse_file("the group number " + std::to_string(number) + " is out of range");
    Set &set         = sets[{kind, number}];
    set.group.number = static_cast<int>(number);
    return set;
  }

  void
  refuse_file(const std::string &cause)
  {
    throw InputError(file_key, cause);
  }

  void
  refuse_element_type(const Label element, const std::string &type)
  {
    refuse_file(
      "element " + std::to_string(element) + " has the unsupported type " + type +
      "; use lines, triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids");
  }
} // namespace lobatto::internal
