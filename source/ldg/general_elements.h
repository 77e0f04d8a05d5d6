// The general elements of a level, as three dense matrices each.
#pragma once

#include "dense_block.h"
#include "face_values.h"
#include "pass.h"

namespace lobatto::ldg::internal
{
  template <typename Number>
  class GeneralElements
  {
  public:
    GeneralElements(const LevelAssembly      &assembly,
                    const FaceValues<Number> &face_values,
                    bool                      with_smoother);

    void
    run(const Pass<Number> &pass, const Layout::Group &group, FaceValues<Number> &face_values);

  private:
    struct Entry
    {
      std::size_t first_unknown = 0;

      /// Into `inputs` and `outputs`: the received ports, and then the donated ones.
      std::size_t first_port_value = 0;
      std::size_t n_received       = 0;
      std::size_t n_donated        = 0;

      /// From the unknowns and all inputs to A u; from the unknowns and the traces received to the
      /// fluxes; from the unknowns to the traces; and the inverse of the diagonal block.
      std::uint32_t product = 0;
      std::uint32_t fluxes  = 0;
      std::uint32_t traces  = 0;
      std::uint32_t inverse = 0;
    };

    void
    add(const LevelAssembly      &assembly,
        const FaceValues<Number> &face_values,
        std::size_t               index,
        bool                      with_smoother);

    void
    publish(std::uint32_t       matrix,
            std::size_t         first,
            std::size_t         count,
            FaceValues<Number> &face_values);

    std::size_t                size;
    std::vector<Entry>         elements;
    std::vector<std::uint32_t> inputs;
    std::vector<std::uint32_t> outputs;
    DenseBlocks<Number>        blocks;
    std::vector<Number>        local;
    std::vector<Number>        result;
    std::vector<Number>        correction;
  };
} // namespace lobatto::ldg::internal
