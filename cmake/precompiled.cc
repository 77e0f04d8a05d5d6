// The translation unit that carries the precompiled deal.II header.
