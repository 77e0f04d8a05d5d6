#pragma once

namespace lobatto
{
  /// A second base for a Solution that knows its integral better than quadrature on its cells does,
  /// because it is not a polynomial of their degree.
  class KnownIntegral
  {
  public:
    virtual ~KnownIntegral() = default;

    /// Over the cells of all ranks. Does not communicate.
    virtual double
    integral() const = 0;
  };
} // namespace lobatto
