// The report on the terminal.
#pragma once

#include <lobatto/driver/case.h>
#include <lobatto/output/results.h>

namespace lobatto::internal
{
  /// The mesh, and every region and boundary with its size and what it got.
  std::string
  describe_problem(const Case &job);

  /// The numbered regions and boundaries, with their sizes and centres.
  std::string
  describe_cad_model(const CoarseMesh &mesh);

  std::string
  describe_result(const RunRecord                          &record,
                  const Case                               &job,
                  const std::vector<std::filesystem::path> &files);

  std::string
  describe_notes(std::span<const std::string> notes);
} // namespace lobatto::internal
