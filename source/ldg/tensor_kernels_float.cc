#include "tensor_kernels.h"

namespace lobatto::ldg::internal
{
  template void
  TensorCells<float>::run(const Pass<float> &, const Layout::Group &, FaceValues<float> &);
} // namespace lobatto::ldg::internal
