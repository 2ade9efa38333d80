#!/bin/bash
# Strong scaling of art beside SLEPc's krylov on convection-diffusion: 1, 2, 4, ... nodes of one allocation.
# Run `make` with the cluster's PETSC_DIR and SLEPC_DIR, then, from the top of the tree:
#   sbatch --nodes=16 --ntasks-per-node=64 runs/scaling.slurm
# M is the mesh (M^2 unknowns; by default 64 million, which need about 30 GB). WEAK=1 keeps M^2 unknowns to a node.
#SBATCH --job-name=mfnart-scaling
#SBATCH --output=mfnart-scaling-%j.out
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=32
#SBATCH --exclusive
#SBATCH --time=00:30:00
set -eu
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

for ((nodes = 1; nodes <= SLURM_JOB_NUM_NODES; nodes *= 2)); do
  ranks=$((nodes * SLURM_NTASKS_PER_NODE))
  m=$(awk -v m="${M:-8000}" -v nodes="$nodes" -v weak="${WEAK:-0}" 'BEGIN { printf "%d", weak ? m * sqrt(nodes) : m }')
  for solver in art "krylov -mfn_ncv 20 -bv_orthog_refine never"; do
    echo "== $nodes nodes, $ranks ranks, m = $m: $solver"
    # Pe = m/4, as in the paper, keeps the spectrum and so the number of steps.
    srun --nodes="$nodes" --ntasks="$ranks" --cpu-bind=cores ./cd_expm -m "$m" -pe $((m / 4)) -mfn_type $solver
  done
done
