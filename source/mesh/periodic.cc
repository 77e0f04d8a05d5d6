// Chooses the partner of each periodic side. Large sides choose first, and translations alone are
// tried before any rotation. The shapes of the sides decide, not their meshes: opposite sides of a
// cube whose faces differ are refused, even if each would match a third side under a rotation.
#include <lobatto/base/errors.h>
#include <lobatto/base/text.h>
#include <lobatto/mesh/connectivity.h>
#include <lobatto/problem/field.h>

#include <algorithm>
#include <map>

#include "periodic_motion.h"

namespace lobatto::internal
{
  namespace
  {
    /// Two meshes of one side with a curved outline differ in measure by less than this share.
    constexpr double measure_tolerance = 0.03;

    /// Rounded coordinates change the mean normal of a side by less than this.
    constexpr double normal_tolerance = 1e-5;

    /// Counting votes takes quadratic time. Beyond this many candidates, the shortest motion wins.
    constexpr std::size_t max_voters = 5000;

    struct Candidate
    {
      std::array<const PeriodicSide *, 2> sides = {};
      Motion                              motion;

      /// Empty if the motion fits the shapes of the sides, but not their faces.
      std::vector<PeriodicPair> pairs;

      /// Whether the sides lie on different connected pieces of the mesh.
      bool joins_pieces = false;

      /// How many candidates have this motion. The pieces of a broken side all agree on theirs.
      std::ptrdiff_t votes = 0;
    };

    bool
    have_like_measures(const PeriodicSide &a, const PeriodicSide &b)
    {
      return std::abs(a.measure - b.measure) <= measure_tolerance * std::max(a.measure, b.measure);
    }

    bool
    are_flat_and_opposite(const PeriodicSide &a, const PeriodicSide &b)
    {
      return norm(a.normal) > 1 - normal_tolerance && norm(a.normal + b.normal) < normal_tolerance;
    }

    bool
    overlap(const PeriodicSide &a, const PeriodicSide &b)
    {
      return std::ranges::any_of(
        a.faces, [&](const unsigned int f) { return std::ranges::binary_search(b.faces, f); });
    }

    /// One attempt to give every periodic face a partner.
    class Pairing
    {
    public:
      Pairing(const CoarseMesh                &coarse_mesh,
              const std::vector<PeriodicFace> &periodic_faces,
              const bool                       with_rotations)
        : mesh(coarse_mesh)
        , faces(periodic_faces)
        , may_rotate(with_rotations)
        , pieces(connected_pieces(mesh))
        , is_paired(faces.size())
      {
      }

      /// The sides come largest first. Those of like measure compete for each other.
      void
      choose_among(const std::vector<PeriodicSide> &sides)
      {
        const auto differ = std::not_fn(have_like_measures);
        for (auto first = sides.begin(); first != sides.end();)
          {
            auto last = std::adjacent_find(first, sides.end(), differ);
            last += last == sides.end() ? 0 : 1;
            for (Candidate &candidate : ranked_candidates({first, last}))
              if (admits(candidate))
                accept(std::move(candidate));
            first = last;
          }
      }

      /// What is left of each of the sides, largest first.
      std::vector<PeriodicSide>
      unpaired_sides(const std::vector<PeriodicSide> &sides) const
      {
        std::vector<PeriodicSide> left;
        for (const PeriodicSide &side : sides)
          {
            std::vector<unsigned int> members = side.faces;
            std::erase_if(members, [&](const unsigned int f) { return is_paired[f]; });
            if (!members.empty())
              left.push_back(make_side(faces, std::move(members)));
          }
        std::ranges::stable_sort(left, std::greater<>(), &PeriodicSide::measure);
        return left;
      }

      bool
      is_complete() const
      {
        return std::ranges::count(is_paired, false) == 0;
      }

      std::vector<Candidate> chosen;

    private:
      bool
      is_free(const PeriodicSide &side) const
      {
        return std::ranges::none_of(side.faces, [&](const unsigned int f) { return is_paired[f]; });
      }

      std::optional<Candidate>
      propose(const PeriodicSide &a, const PeriodicSide &b) const
      {
        if (!have_like_measures(a, b) || overlap(a, b))
          return {};
        Candidate candidate{{&a, &b}, translation_between(a, b)};
        candidate.joins_pieces = pieces[faces[a.faces[0]].cell] != pieces[faces[b.faces[0]].cell];
        candidate.pairs        = match_sides(mesh, faces, a, b, candidate.motion);
        if (!candidate.pairs.empty() || are_flat_and_opposite(a, b))
          return candidate;

        const std::optional<Motion> rotation = rotation_between(a, b, mesh.dimension);
        if (!may_rotate || !rotation)
          return {};
        candidate.motion = *rotation;
        candidate.pairs  = match_sides(mesh, faces, a, b, *rotation);
        return candidate.pairs.empty() ? std::nullopt : std::optional(candidate);
      }

      bool
      move_alike(const Candidate &a, const Candidate &b) const
      {
        const double extent =
          mesh.dimension == 3 ? std::sqrt(a.sides[0]->measure) : faces[a.sides[0]->faces[0]].width;
        return a.motion.joins_like(b.motion, extent + norm(a.motion.to - a.motion.from));
      }

      std::vector<Candidate>
      ranked_candidates(const std::span<const PeriodicSide> sides) const
      {
        std::vector<const PeriodicSide *> free;
        for (const PeriodicSide &side : sides)
          if (is_free(side))
            free.push_back(&side);
        std::vector<Candidate> candidates;
        for (std::size_t i = 0; i < free.size(); ++i)
          for (std::size_t j = i + 1; j < free.size(); ++j)
            if (std::optional<Candidate> candidate = propose(*free[i], *free[j]))
              candidates.push_back(std::move(*candidate));

        for (Candidate &candidate :
             std::span(candidates).first(candidates.size() <= max_voters ? candidates.size() : 0))
          {
            const auto agrees = [&](const Candidate &other) {
              return move_alike(candidate, other);
            };
            candidate.votes =
              std::ranges::count_if(candidates, agrees) + std::ranges::count_if(chosen, agrees);
          }
        std::ranges::stable_sort(candidates, {}, [](const Candidate &c) {
          return std::tuple(c.joins_pieces,
                            c.motion.kind,
                            -c.votes,
                            c.pairs.empty(),
                            norm(c.motion.to - c.motion.from));
        });
        return candidates;
      }

      unsigned int
      part_of(const PeriodicSide *side) const
      {
        return faces[side->faces[0]].part;
      }

      bool
      admits(const Candidate &candidate) const
      {
        if (!is_free(*candidate.sides[0]) || !is_free(*candidate.sides[1]))
          return false;
        const auto is_rotation = [](const Candidate &c) {
          return c.motion.kind != Motion::Kind::translation;
        };

        // Two half turns would each fold up one of two opposite sides that do not match.
        if (candidate.motion.is_half_turn() && std::ranges::any_of(chosen, [&](const Candidate &c) {
              return c.motion.is_half_turn() && !move_alike(candidate, c);
            }))
          return false;

        // A sector has one rotation, and a tile at most 2^d - 1 translations (Minkowski). With more
        // motions than that, the facets of any round group would find partners in it.
        const int max_motions = is_rotation(candidate) ? 1 : (1 << mesh.dimension) - 1;
        return std::ranges::all_of(candidate.sides, [&](const PeriodicSide *side) {
          const auto earlier = motions_of_part.find(part_of(side));
          return earlier == motions_of_part.end() ||
                 std::ranges::count_if(earlier->second, [&](const std::size_t i) {
                   return is_rotation(chosen[i]) == is_rotation(candidate) &&
                          !move_alike(candidate, chosen[i]);
                 }) < max_motions;
        });
      }

      void
      accept(Candidate candidate)
      {
        const std::size_t index = chosen.size();
        chosen.push_back(std::move(candidate));
        for (const PeriodicSide *side : chosen[index].sides)
          {
            for (const unsigned int f : side->faces)
              is_paired[f] = true;
            std::vector<std::size_t> &motions = motions_of_part[part_of(side)];
            if (std::ranges::none_of(motions, [&](const std::size_t i) {
                  return move_alike(chosen[index], chosen[i]);
                }))
              motions.push_back(index);
          }
      }

      const CoarseMesh                &mesh;
      const std::vector<PeriodicFace> &faces;
      bool                             may_rotate;
      std::vector<unsigned int>        pieces;
      std::vector<bool>                is_paired;

      /// For each boundary part, one index into `chosen` for each different motion.
      std::map<unsigned int, std::vector<std::size_t>> motions_of_part;
    };

    /// The messages that say why sides stay unpaired.
    struct Refusals
    {
      const CoarseMesh                &mesh;
      const std::vector<PeriodicFace> &faces;

      std::string
      group_of(const PeriodicSide &side) const
      {
        const std::vector<unsigned int> &groups = mesh.boundaries.parts[faces[side.faces[0]].part];
        return groups.empty() ? "default" : mesh.boundaries.groups[groups[0]].label();
      }

      std::string
      describe(const PeriodicSide &side) const
      {
        return "around " + format_point(side.centre, mesh.dimension) + " (size " +
               format_number(side.measure, 4) + ", " + std::to_string(side.faces.size()) +
               (side.faces.size() == 1 ? " face)" : " faces)");
      }

      [[noreturn]] void
      refuse(const PeriodicSide &side, const std::string &reason) const
      {
        throw InputError("Boundary " + group_of(side) + "/Type",
                         "the periodic side " + describe(side) + " has no partner" + reason);
      }

      [[noreturn]] void
      refuse_mismatch(const PeriodicSide &side, const PeriodicSide &other) const
      {
        refuse(side,
               ": no translation or rotation carries its faces on to those of '" + group_of(other) +
                 "' " + describe(other) + "; mesh both sides alike, in Gmsh with 'Periodic " +
                 (mesh.dimension == 3 ? "Surface'" : "Curve'"));
      }

      /// Prefers to name two sides that seem meant for each other.
      [[noreturn]] void
      refuse_unpaired(const std::vector<PeriodicSide> &unpaired) const
      {
        for (auto side = unpaired.begin(); side != unpaired.end(); ++side)
          for (auto other = side + 1; other != unpaired.end(); ++other)
            if (have_like_measures(*side, *other) && !overlap(*side, *other))
              refuse_mismatch(*side, *other);
        const PeriodicSide &side = unpaired.front();
        for (const PeriodicSide &other : unpaired)
          if (!overlap(side, other))
            refuse(side,
                   ": '" + group_of(other) + "' " + describe(other) +
                     " has another size; a translation or rotation must carry one side on to the "
                     "other");
        refuse(side,
               "; the opposite side must be periodic too, with faces that match, and two sides "
               "that meet without a corner need a group each");
      }
    };
  } // namespace

  std::vector<bool>
  periodic_parts(const std::vector<BoundaryCondition> &conditions)
  {
    std::vector<bool> periodic(conditions.size());
    for (std::size_t part = 0; part < conditions.size(); ++part)
      periodic[part] = conditions[part].type == BoundaryType::periodic;
    return periodic;
  }

  std::vector<PeriodicPair>
  match_periodic_faces(const CoarseMesh &mesh, const std::vector<bool> &periodic)
  {
    const std::vector<PeriodicFace> faces = find_periodic_faces(mesh, periodic);
    if (faces.empty())
      return {};
    const std::vector<PeriodicSide> sides = find_possible_sides(faces);
    const Refusals                  refusals{mesh, faces};

    std::optional<Pairing> pairing;
    for (const bool with_rotations : {false, true})
      if (!pairing || !pairing->is_complete())
        pairing.emplace(mesh, faces, with_rotations).choose_among(sides);

    std::vector<PeriodicPair> pairs;
    for (const Candidate &candidate : pairing->chosen)
      {
        if (candidate.pairs.empty())
          refusals.refuse_mismatch(*candidate.sides[0], *candidate.sides[1]);
        pairs.insert(pairs.end(), candidate.pairs.begin(), candidate.pairs.end());
      }
    if (pairing->is_complete())
      return pairs;
    refusals.refuse_unpaired(pairing->unpaired_sides(sides));
  }
} // namespace lobatto::internal
