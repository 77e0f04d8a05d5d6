# What Tables D.1 to D.8 of Fortunato's thesis share: the Neumann problem on the unit square or cube,
# solved with zero data from a random start, with Gauss-Seidel in the order of the cells.

set Method = ldg

subsection Boundary default
  set Type = neumann
end

subsection Solver
  set Measure convergence = true
end

subsection LDG
  set Smoother         = sequential
  set Smoothing steps  = 3
  set Interior penalty = 0.01
end

subsection Output
  set Formats = none
end
