"""Prints exp(t), as a package would that keeps the command line from PETSc and never asks whether MFN converged."""
import sys

import slepc4py

slepc4py.init([])
from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

identity = PETSc.Mat().createAIJ((2, 2), csr=([0, 1, 2], [0, 1], [1, 1]))
b, x = identity.createVecs()
b.set(1)
mfn = SLEPc.MFN().create()
mfn.setOperator(identity)
mfn.setType("krylov")
mfn.getFN().setType("exp")
mfn.getFN().setScale(float(sys.argv[1]))
mfn.setFromOptions()
mfn.solve(b, x)
print(mfn.getType(), f"{x[0].real:.6f}")
