#include "tensor_kernels.h"

namespace lobatto::ldg::internal
{
  template void
  TensorCells<double>::run(const Pass<double> &, const Layout::Group &, FaceValues<double> &);
} // namespace lobatto::ldg::internal
