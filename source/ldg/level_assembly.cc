#include <algorithm>

#include "level_assembly.h"

namespace lobatto::ldg::internal
{
  namespace
  {
    /// The energy of a unit trace on a low face of a tensor cell, by the smoother's constants.
    double
    lifting_energy(const LevelMesh &mesh, const Element &cell, const unsigned int k)
    {
      return cell.smoothing[k] * interval(mesh.n).lifting_norm + cell.penalty[2 * k];
    }

    /// The lifting energy of the line through one point of the face, by the diffusion along it.
    double
    lifting_energy(const LevelMesh   &mesh,
                   const Element     &cell,
                   const unsigned int k,
                   const unsigned int point)
    {
      const Interval &line   = interval(mesh.n);
      double          energy = cell.penalty[2 * k];
      for (unsigned int i = 0; i < mesh.n; ++i)
        {
          const unsigned int q        = line_start(mesh.n, k, point) + i * power(mesh.n, k);
          const double       diagonal = mesh.diffusion(cell, k, k, q);
          double             bound    = 0;
          for (unsigned int l = 0; l < mesh.dimension(); ++l)
            bound += std::abs(mesh.diffusion(cell, k, l, q)) *
                     std::sqrt(diagonal / mesh.diffusion(cell, l, l, q));
          energy +=
            std::max(diagonal, bound / max_underestimate) * line.ends[0][i] * line.liftings[0][i];
        }
      return energy;
    }
  } // namespace

  LevelAssembly::LevelAssembly(const LevelMesh &its_mesh,
                               const Smoother   order,
                               const bool       keep_fluxes)
    : mesh(its_mesh)
    , layout(std::make_shared<Layout>(mesh, order))
    , donated(mesh, &Link::donor)
    , received(mesh, &Link::receiver)
  {
    for (const std::uint32_t e : layout->generals)
      {
        GeneralOperators operators(mesh, mesh.elements[e], received[e]);
        energies.push_back(operators.energy());
        if (keep_fluxes)
          fluxes.push_back(std::move(operators.flux));
        std::size_t first = mesh.cell_size();
        for (std::size_t i = 0; i < received[e].size(); ++i)
          {
            // Donors of one colour are relaxed at once, though they are coupled through this
            // element.
            const auto colour = [&](const std::uint32_t l) {
              return layout->colours[mesh.links[l].donor];
            };
            const auto alike = std::ranges::count(received[e], colour(received[e][i]), colour);
            const std::size_t size = operators.traces[i].rows();
            Port             &port = general_links[received[e][i]];
            port                   = {std::move(operators.traces[i]), Matrix(size, size)};
            add_block(port.stiffness,
                      0,
                      0,
                      energies.back().block(first, first, size, size),
                      std::max(1., static_cast<double>(alike) / max_underestimate));
            first += size;
          }
      }

    Buffers buffers;
    for (const auto &[rank, border] : mesh.borders)
      for (const std::uint32_t l : border.links)
        if (const auto port = general_links.extract(l))
          {
            buffers[rank].put(port.mapped().trace);
            buffers[rank].put(port.mapped().stiffness);
          }
    for (auto &[rank, buffer] : deliver(std::move(buffers), mesh.communicator()))
      for (const std::uint32_t l : mesh.borders.at(rank).links)
        if (const std::uint32_t e = mesh.links[l].receiver;
            e >= mesh.n_owned && mesh.elements[e].general)
          {
            buffer.get(general_links[l].trace);
            buffer.get(general_links[l].stiffness);
          }
    for (const std::uint32_t e : layout->generals)
      for (const std::uint32_t l : donated[e])
        if (!mesh.elements[mesh.links[l].receiver].general)
          general_links[l].trace = port_trace(mesh, mesh.links[l]);
  }

  Matrix
  LevelAssembly::port_stiffness(const std::uint32_t link) const
  {
    const Element &receiver = mesh.elements[mesh.links[link].receiver];
    if (receiver.general)
      return general_links.at(link).stiffness;
    const std::vector<double> &weights = interval(mesh.n).product_weights[mesh.dimension() - 1];
    Matrix                     stiffness(weights.size(), weights.size());
    for (unsigned int q = 0; q < weights.size(); ++q)
      stiffness(q, q) =
        weights[q] * lifting_energy(mesh, receiver, mesh.links[link].receiver_direction, q);
    return stiffness;
  }

  Matrix
  LevelAssembly::diagonal_block(const std::uint32_t element) const
  {
    const Element    &own  = mesh.elements[element];
    const std::size_t size = mesh.cell_size();
    Matrix block           = (own.general ? energies[layout->places[element] - layout->slots.size()]
                                          : tensor_energy(mesh, own))
                     .block(0, 0, size, size);
    for (const std::uint32_t l : donated[element])
      {
        const Link &link = mesh.links[l];
        if (link.surface)
          {
            add_block(block, 0, 0, congruence(port_stiffness(l), general_links.at(l).trace));
            continue;
          }
        const FaceMap map(mesh, link);
        Matrix        on_face = congruence(port_stiffness(l), map.matrix(mesh.n, mesh.dimension()));

        // A projection couples the small donors; the energy without it bounds theirs together.
        if (map.depth < 0)
          {
            const auto &weights = interval(mesh.n).product_weights[mesh.dimension() - 1];
            on_face             = Matrix(weights.size(), weights.size());
            for (std::size_t q = 0; q < weights.size(); ++q)
              on_face(q, q) = weights[q] * face_stiffness(element, link.donor_direction).first;
          }
        add_block(block, 0, 0, congruence(on_face, face_trace(mesh, 2 * link.donor_direction + 1)));
      }
    return block;
  }

  std::pair<double, bool>
  LevelAssembly::face_stiffness(const std::uint32_t cell, const unsigned int direction) const
  {
    double least = HUGE_VAL;
    double most  = 0;
    bool   fair  = true;
    for (const std::uint32_t l : donated[cell])
      if (const Link &link = mesh.links[l]; link.donor_direction == direction)
        {
          const Element &receiver = mesh.elements[link.receiver];
          fair                    = fair && !receiver.general && !receiver.rough;
          if (receiver.general)
            continue;
          double energy = lifting_energy(mesh, receiver, link.receiver_direction);
          if (const int depth =
                static_cast<int>(receiver.id.octant.level - mesh.elements[cell].id.octant.level);
              depth != 0)
            energy = std::ldexp(energy, depth * static_cast<int>(mesh.dimension() - 1));
          least = std::min(least, energy);
          most  = std::max(most, energy);
        }
    return {most, fair && most <= 8 * least};
  }
} // namespace lobatto::ldg::internal
