// Meshes a script with libgmsh, in a process of its own since a bad script can crash it.
#include <lobatto/base/text.h>

#include <gmsh.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "gmsh_script.h"
#include "raw_mesh.h"
#include "sandbox.h"

namespace lobatto::internal
{
  namespace
  {
    constexpr unsigned int max_seconds = 600;

    /// Gmsh opens files by name. One in memory has no sidecar file of options beside it.
    std::string
    file_in_memory(const std::string &text)
    {
      const int file = memfd_create("script", 0);
      if (write(file, text.data(), text.size()) != std::ssize(text))
        throw std::runtime_error("cannot pass the script to Gmsh");
      return "/proc/self/fd/" + std::to_string(file);
    }

    std::string
    names_section()
    {
      gmsh::vectorpair groups;
      gmsh::model::getPhysicalGroups(groups);
      std::string text = "$PhysicalNames\n" + std::to_string(groups.size()) + "\n";
      for (const auto &[dimension, number] : groups)
        {
          std::string name;
          gmsh::model::getPhysicalName(dimension, number, name);
          text += std::to_string(dimension) + " " + std::to_string(number) + " \"" + name + "\"\n";
        }
      return text + "$EndPhysicalNames\n";
    }

    std::string
    nodes_section()
    {
      std::vector<std::size_t> labels;
      std::vector<double>      coordinates;
      std::vector<double>      parameters;
      gmsh::model::mesh::getNodes(labels, coordinates, parameters, -1, -1, false, false);
      std::string text = "$Nodes\n" + std::to_string(labels.size()) + "\n";
      for (std::size_t n = 0; n < labels.size(); ++n)
        {
          text += std::to_string(labels[n]);
          for (std::size_t d = 0; d < 3; ++d)
            text += " " + format_number(coordinates[3 * n + d], 17);
          text += '\n';
        }
      return text + "$EndNodes\n";
    }

    /// One line for each element of the entity, in the given group.
    std::string
    element_lines(const int dimension, const int entity, const int group)
    {
      std::vector<int>                      types;
      std::vector<std::vector<std::size_t>> labels;
      std::vector<std::vector<std::size_t>> nodes;
      gmsh::model::mesh::getElements(types, labels, nodes, dimension, entity);
      std::string text;
      for (std::size_t t = 0; t < types.size(); ++t)
        for (std::size_t e = 0; e < labels[t].size(); ++e)
          {
            const std::size_t width = nodes[t].size() / labels[t].size();
            text += std::to_string(labels[t][e]) + " " + std::to_string(types[t]) + " 1 " +
                    std::to_string(group);
            for (std::size_t n = 0; n < width; ++n)
              text += " " + std::to_string(nodes[t][e * width + n]);
            text += '\n';
          }
      return text;
    }

    /// As in a file that Gmsh saves, cells in no group are left out once some are in one.
    std::string
    elements_section(const int mesh_dimension)
    {
      gmsh::vectorpair regions;
      gmsh::vectorpair entities;
      double           save_all = 0;
      gmsh::model::getPhysicalGroups(regions, mesh_dimension);
      gmsh::model::getEntities(entities);
      gmsh::option::getNumber("Mesh.SaveAll", save_all);
      std::string text;
      for (const auto &[dimension, entity] : entities)
        {
          std::vector<int> groups;
          gmsh::model::getPhysicalGroupsForEntity(dimension, entity, groups);
          if (groups.empty() && (regions.empty() || save_all != 0))
            groups.push_back(0);
          for (const int group : groups)
            text += element_lines(dimension, entity, group);
        }
      return "$Elements\n" + std::to_string(std::ranges::count(text, '\n')) + "\n" + text +
             "$EndElements\n";
    }

    /// Returns a mesh file, or else what went wrong.
    std::string
    run_gmsh(const std::string &script, const int dimension)
    {
      try
        {
          gmsh::initialize(0, nullptr, false);
          gmsh::option::setNumber("General.Terminal", 0);
          gmsh::option::setNumber("General.NumThreads", 1);
          gmsh::clear();
          gmsh::merge(file_in_memory(script));
          const int own_dimension = gmsh::model::getDimension();
          if (own_dimension != dimension)
            return "the geometry is " + std::to_string(std::max(own_dimension, 0)) +
                   "D, but Dimension = " + std::to_string(dimension);

          // The script may have meshed, and then refined, by itself.
          std::vector<int> types;
          gmsh::model::mesh::getElementTypes(types, dimension);
          if (types.empty())
            gmsh::model::mesh::generate(dimension);
          std::string error;
          gmsh::logger::getLastError(error);
          if (!error.empty())
            return "Gmsh: " + error;
          return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + names_section() + nodes_section() +
                 elements_section(dimension);
        }
      catch (const std::string &error)
        {
          return "Gmsh: " + error;
        }
      catch (const std::exception &error)
        {
          return std::string("Gmsh: ") + error.what();
        }
    }
  } // namespace

  std::string
  mesh_gmsh_script(const std::filesystem::path &file, const unsigned int dimension)
  {
    const VettedScript script = vet_gmsh_script(file);

    std::optional<std::string> result = run_sandboxed(
      [&] { return run_gmsh(script.text, static_cast<int>(dimension)); }, max_seconds);
    if (!result)
      refuse_file("Gmsh crashed on the script, or took over " + std::to_string(max_seconds) +
                  " seconds; mesh it in Gmsh and give the .msh file");
    if (result->starts_with("$MeshFormat"))
      return std::move(*result);

    // Gmsh's "'file', line 7 : cause" counts the lines of the vetted text.
    const std::string_view marker = "', line ";
    const std::size_t      at     = result->find(marker);
    if (at == std::string::npos)
      refuse_file(*result);
    char             *cause = nullptr;
    const std::size_t line  = std::strtoul(result->c_str() + at + marker.size(), &cause, 10);
    refuse_file(script.origins.at(std::min(line - 1, script.origins.size() - 1)) + ": Gmsh" +
                std::string(trim(cause)));
  }
} // namespace lobatto::internal
