#pragma once

#include <lobatto/mesh/measures.h>

#include <gtest/gtest.h>

#include <string>

namespace lobatto::test
{
  /// Checks all that CoarseMesh promises, and that Jacobians are the derivatives of the maps.
  void
  expect_valid(const CoarseMesh &mesh);

  /// The size of the region or boundary with that name or number.
  double
  group_size(const CoarseMesh &mesh, const std::string &label);

  std::size_t
  count_curved(const CoarseMesh &mesh);

  /// Whether one of the mesh's notes holds the words.
  bool
  has_note(const CoarseMesh &mesh, const std::string &words);
} // namespace lobatto::test
