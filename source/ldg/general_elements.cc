#include <algorithm>

#include "general_elements.h"

namespace lobatto::ldg::internal
{
  template <typename Number>
  GeneralElements<Number>::GeneralElements(const LevelAssembly      &assembly,
                                           const FaceValues<Number> &face_values,
                                           const bool                with_smoother)
    : size(assembly.mesh.cell_size())
  {
    std::size_t longest = 0;
    for (std::size_t index = 0; index < assembly.layout->generals.size(); ++index)
      {
        add(assembly, face_values, index, with_smoother);
        longest = std::max(longest, size + elements.back().n_received + elements.back().n_donated);
      }
    for (std::vector<Number> *scratch : {&local, &result, &correction})
      scratch->resize(longest + simd::lanes<Number>);
  }

  template <typename Number>
  void
  GeneralElements<Number>::add(const LevelAssembly      &assembly,
                               const FaceValues<Number> &face_values,
                               const std::size_t         index,
                               const bool                with_smoother)
  {
    const LevelMesh    &mesh    = assembly.mesh;
    const std::uint32_t element = assembly.layout->generals[index];
    const auto          connect =
      [&](const std::span<const std::uint32_t> links, const LinkData in, const LinkData out) {
        const std::size_t before = inputs.size();
        for (const std::uint32_t l : links)
          for (unsigned int i = 0; i < port_size(mesh, mesh.links[l]); ++i)
            {
              inputs.push_back(face_values.published(in, l)[i]);
              outputs.push_back(face_values.published(out, l)[i]);
            }
        return inputs.size() - before;
      };
    Entry entry{.first_unknown    = assembly.layout->unknowns<Number>(element).first,
                .first_port_value = inputs.size()};
    entry.n_received = connect(assembly.received[element], LinkData::traces, LinkData::fluxes);
    entry.n_donated  = connect(assembly.donated[element], LinkData::fluxes, LinkData::traces);

    Matrix      traces(entry.n_donated, size);
    std::size_t row = 0;
    for (const std::uint32_t l : assembly.donated[element])
      {
        add_block(traces, row, 0, assembly.general_links.at(l).trace);
        row += port_size(mesh, mesh.links[l]);
      }
    const Matrix &energy = assembly.energies[index];
    Matrix        product(size, energy.columns() + entry.n_donated);
    add_block(product, 0, 0, energy.block(0, 0, size, energy.columns()));
    add_block(product, 0, energy.columns(), traces.transposed());

    entry.product = blocks.add(product);
    if (with_smoother)
      entry.inverse = blocks.add(semidefinite_inverse(assembly.diagonal_block(element)));
    entry.fluxes = blocks.add(energy.block(size, 0, entry.n_received, energy.columns()));
    entry.traces = blocks.add(traces);
    elements.push_back(entry);
  }

  template <typename Number>
  void
  GeneralElements<Number>::publish(const std::uint32_t matrix,
                                   const std::size_t   first,
                                   const std::size_t   count,
                                   FaceValues<Number> &face_values)
  {
    blocks.multiply(matrix, local.data(), result.data());
    for (std::size_t i = 0; i < count; ++i)
      face_values.values[outputs[first + i]] = result[i];
  }

  template <typename Number>
  void
  GeneralElements<Number>::run(const Pass<Number>  &pass,
                               const Layout::Group &group,
                               FaceValues<Number>  &face_values)
  {
    using Task              = typename Pass<Number>::Task;
    const bool with_product = pass.task == Task::defect || pass.task == Task::relax;
    for (std::size_t index = group.first_general; index < group.last_general; ++index)
      {
        const Entry &entry = elements[index];
        std::copy_n(pass.in + entry.first_unknown, size, local.begin());
        const std::size_t n_inputs =
          pass.task == Task::traces ? 0 : entry.n_received + (with_product ? entry.n_donated : 0);
        for (std::size_t i = 0; i < n_inputs; ++i)
          local[size + i] = face_values.values[inputs[entry.first_port_value + i]];

        if (with_product)
          blocks.multiply(entry.product, local.data(), result.data());
        for (std::size_t i = 0; with_product && pass.rhs != nullptr && i < size; ++i)
          result[i] -= pass.rhs[entry.first_unknown + i];
        if (pass.task == Task::defect)
          {
            std::copy_n(result.begin(), size, pass.out + entry.first_unknown);
            continue;
          }
        if (pass.task == Task::relax)
          {
            blocks.multiply(entry.inverse, result.data(), correction.data());
            for (std::size_t i = 0; i < size; ++i)
              pass.out[entry.first_unknown + i] = local[i] -= correction[i];
          }
        if (pass.task != Task::traces)
          publish(entry.fluxes, entry.first_port_value, entry.n_received, face_values);
        publish(
          entry.traces, entry.first_port_value + entry.n_received, entry.n_donated, face_values);
      }
  }

  template class GeneralElements<float>;
  template class GeneralElements<double>;
} // namespace lobatto::ldg::internal
