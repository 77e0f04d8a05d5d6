#pragma once

#include <lobatto/driver/case.h>
#include <lobatto/problem/parameter_list.h>

namespace lobatto::internal
{
  /// The NAME of a subsection like `Boundary NAME` if it is of that kind, and empty otherwise.
  std::string
  group_name(const std::string &subsection, const std::string &kind);

  /// Every key, bound to the case. A region or boundary is added to it for each such subsection.
  /// The key `Constants` fills `constants`.
  ParameterList
  declare_keys(Case                           &target,
               const std::vector<std::string> &subsections,
               std::map<std::string, double>  &constants);
} // namespace lobatto::internal
