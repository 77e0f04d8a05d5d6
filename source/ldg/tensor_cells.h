// The tensor cells of a level, a batch at a time with one cell in each lane.
//
// The operator is applied by sum factorisation. A diagonal block with constant coefficients is a
// sum of Kronecker products, and is inverted by fast diagonalisation (Lynch, Rice and Thomas,
// 1964):
//
//   D⁻¹ = (V ⊗ V) (c₀ Λ ⊗ I + c₁ I ⊗ Λ + r)⁻¹ (V ⊗ V)ᵀ.
//
// Where coefficients vary, that of their means stands in for it; where they are rough, a dense
// inverse is stored. Like batches share all their data.
#pragma once

#include "dense_block.h"
#include "face_values.h"
#include "pass.h"

namespace lobatto::ldg::internal
{
  /// The packs of a batch's constants; those with a direction or face have one for each.
  namespace constant
  {
    constexpr unsigned int reaction            = 0;
    constexpr unsigned int smoothing_reaction  = 1;
    constexpr unsigned int diffusion           = 2;
    constexpr unsigned int smoothing_diffusion = 5;

    /// What the block holds for the receivers on a high face.
    constexpr unsigned int face_stiffness = 8;

    /// One where the face's jump is lifted, and zero elsewhere.
    constexpr unsigned int lifts   = 11;
    constexpr unsigned int penalty = 17;
    constexpr unsigned int count   = 23;
  } // namespace constant

  template <typename Number>
  struct TensorCells
  {
    TensorCells(const LevelAssembly &assembly, bool with_smoother);

    void
    run(const Pass<Number> &pass, const Layout::Group &group, FaceValues<Number> &face_values);

    /// Indices are into `pool`.
    struct Batch
    {
      Variation variation = Variation::constant;

      /// Whether fast diagonalisation inverts the cells' own energy exactly, so that relaxation
      /// needs neither a residual nor the old values.
      bool separable = false;

      std::size_t constants = 0;

      /// Quadrature weights times what varies of each coefficient. The constants multiply them.
      std::size_t diffusion = 0;
      std::size_t reaction  = 0;
      std::size_t penalty   = 0;

      /// For each direction, V by rows and then Λ.
      std::array<std::size_t, 3> eigensystems = {};

      /// The lanes with a dense inverse, a bit each, and the first of their indices into
      /// `inverses`.
      std::uint32_t dense_lanes   = 0;
      std::uint32_t first_inverse = 0;
    };

    /// Replaces the lanes of a batch's correction that have a dense inverse.
    void
    solve_dense_lanes(const Batch &batch, const Number *defect, Number *correction);

    unsigned int         dimension;
    unsigned int         n;
    bool                 all_separable = true;
    std::vector<Batch>   batches;
    simd::Vector<Number> pool;
    DenseBlocks<Number>  inverses;
    simd::Vector<Number> scratch;
    std::vector<Number>  lane_scratch;

    /// The tables of the interval in this precision. `end_slope` is the derivative at 0.
    struct Tables
    {
      using Line = std::array<Number, max_degree + 1>;

      std::array<Line, max_degree + 1> derivative;
      std::array<Line, 2>              ends;
      std::array<Line, 2>              liftings;
      Line                             end_slope;
      Number                           lifting_norm;
      Number                           lifting_product;

      std::vector<Number>                       face_weights;
      std::array<std::vector<std::uint32_t>, 3> line_starts;
    } tables = {};
  };
} // namespace lobatto::ldg::internal
