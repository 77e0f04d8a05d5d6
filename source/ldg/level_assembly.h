// All that a level is made from, in double precision and before it is laid out for the kernels.
#pragma once

#include "layout.h"
#include "local_operators.h"

namespace lobatto::ldg::internal
{
  struct LevelAssembly
  {
    /// Collective.
    /// @param keep_fluxes Whether to keep what the right-hand side needs of general elements.
    LevelAssembly(const LevelMesh &its_mesh, Smoother order, bool keep_fluxes = false);

    /// The diagonal block of an owned element: its own energy and what its receivers add.
    Matrix
    diagonal_block(std::uint32_t element) const;

    /// The multiple of the face weights that stands for the receivers on a high face of a tensor
    /// cell, and whether it stands for them well.
    std::pair<double, bool>
    face_stiffness(std::uint32_t cell, unsigned int direction) const;

    const LevelMesh              &mesh;
    std::shared_ptr<const Layout> layout;
    Incidence                     donated;
    Incidence                     received;

    /// By index into `layout->generals`: the energy of the local unknowns, and M G if it is kept.
    std::vector<Matrix> energies;
    std::vector<Matrix> fluxes;

    /// For a link from an owned donor that has a general element at either end.
    struct Port
    {
      Matrix trace;

      /// A general receiver's energy in this port; more if donors of one colour share it.
      Matrix stiffness;
    };
    std::map<std::uint32_t, Port> general_links;

  private:
    /// The energy that a link's receiver has in its port, or a bound of it.
    Matrix
    port_stiffness(std::uint32_t link) const;
  };
} // namespace lobatto::ldg::internal
