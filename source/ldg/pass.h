#pragma once

#include <cstddef>

namespace lobatto::ldg::internal
{
  /// One visit to the elements of a group.
  template <typename Number>
  struct Pass
  {
    enum class Task
    {
      /// Publishes the traces of `in`.
      traces,

      /// Publishes its traces and, from the traces received, its fluxes.
      fluxes,

      /// out = A in - rhs, from the traces and fluxes received.
      defect,

      /// Solves each element's block for `out`, which is also `in`, and publishes.
      relax
    };

    Task          task = Task::traces;
    const Number *in   = nullptr;

    /// Zero if null.
    const Number *rhs = nullptr;
    Number       *out = nullptr;

    /// Whether anything but a later `relax` will read the result. Separable cells need not store it
    /// otherwise.
    bool is_read = true;
  };
} // namespace lobatto::ldg::internal
