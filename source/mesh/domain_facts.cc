#include <lobatto/mesh/domain_facts.h>

#include <mutex>
#include <utility>

#include "files/read_mesh.h"

namespace lobatto::internal
{
  unsigned int
  natural_dimension(const Domain &domain)
  {
    if (domain.file.empty())
      return domain.shape == Shape::cylinder || domain.shape == Shape::ball ? 3 : 2;

    // A study reads its parameter file several times for each of its runs.
    std::error_code  ignored;
    const std::tuple identity(std::filesystem::absolute(domain.file, ignored),
                              std::filesystem::last_write_time(domain.file, ignored),
                              std::filesystem::file_size(domain.file, ignored),
                              domain.constants);
    static std::map<std::remove_const_t<decltype(identity)>, unsigned int> known;
    static std::mutex                                                      mutex;
    const std::lock_guard                                                  lock(mutex);
    if (!known.contains(identity))
      known.emplace(identity, dimension_of_file(domain));
    return known.at(identity);
  }

  Domain
  with_scale_applied(Domain domain)
  {
    if (!domain.file.empty())
      return domain;
    const double scale  = std::exchange(domain.scale, 1);
    domain.lower_corner = scale * domain.lower_corner;
    domain.upper_corner = scale * domain.upper_corner;
    domain.radius *= scale;
    domain.height *= scale;
    for (Point &vertex : domain.vertices)
      vertex = scale * vertex;
    return domain;
  }
} // namespace lobatto::internal
