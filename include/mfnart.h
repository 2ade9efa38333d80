/* mfnart: x = exp(tA) b by residual-time restarting, as types of SLEPc's MFN. The reference is docs/reference.md. */
#ifndef MFNART_H
#define MFNART_H

#include <petscksp.h>
#include <slepcmfn.h>

#define MFNART_VERSION_MAJOR 0
#define MFNART_VERSION_MINOR 2
#define MFNART_VERSION_PATCH 0

#if defined(__cplusplus)
#define MFNART_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define MFNART_EXTERN extern __attribute__((visibility("default")))
#endif

#define MFNRT  "rt"
#define MFNART "art"
#define MFNRES "res"
#define MFNNH  "nh"

typedef enum { MFNART_BASIS_AUTO, MFNART_BASIS_ARNOLDI, MFNART_BASIS_INCOMPLETE, MFNART_BASIS_CHEBYSHEV } MFNARTBasis;
typedef enum { MFNART_COST_TIME, MFNART_COST_MODEL } MFNARTCost;
typedef enum { MFNART_PACK_AUTO, MFNART_PACK_NEVER, MFNART_PACK_ALWAYS } MFNARTPack;
typedef enum { MFNART_KERNELS_AUTO, MFNART_KERNELS_PORTABLE, MFNART_KERNELS_AVX2, MFNART_KERNELS_AVX512 } MFNARTKernels;
typedef enum { MFNART_RELATIVE_TO_AUTO, MFNART_RELATIVE_TO_B, MFNART_RELATIVE_TO_X } MFNARTRelativeTo;
typedef enum { MFNART_SAI_RESTART_ACCURATE, MFNART_SAI_RESTART_MINIMUM } MFNARTSAIRestart;

/* A point of a cycle's residual curve, and bounds on it; see docs/paper.md. What does not apply is NaN. */
typedef struct {
  PetscReal residual;              /* |t| ||r(s)|| / ||y||, where y is the vector that the cycle began with */
  PetscReal change, phi, log_norm; /* the paper's Lemma 1, in three ever weaker forms */
  PetscReal faber;                 /* its Proposition 1 */
} MFNARTResidual;

/* Receives the solution x at times[index]. x belongs to the solver and is valid only during the call. */
typedef PetscErrorCode MFNARTOutputFn(MFN mfn, PetscInt index, PetscScalar time, Vec x, void *context);

/* Registers the types. Call it after SlepcInitialize(), or run with -dll_append. */
MFNART_EXTERN PetscErrorCode MFNARTInitializePackage(void);

/* Whether MFNKRYLOV or MFNEXPOKIT, wherever the process asks for it, makes an art. */
MFNART_EXTERN PetscErrorCode MFNARTSetReplaced(MFNType type, PetscBool replaced);
MFNART_EXTERN PetscErrorCode MFNARTGetReplaced(MFNType type, PetscBool *replaced);

/* Options. A setter does nothing on an MFN of another type; a getter raises an error. */
MFNART_EXTERN PetscErrorCode MFNARTSetRelativeTo(MFN mfn, MFNARTRelativeTo relative_to);
MFNART_EXTERN PetscErrorCode MFNARTGetRelativeTo(MFN mfn, MFNARTRelativeTo *relative_to);
MFNART_EXTERN PetscErrorCode MFNARTSetNormalize(MFN mfn, PetscBool normalize);
MFNART_EXTERN PetscErrorCode MFNARTGetNormalize(MFN mfn, PetscBool *normalize);
MFNART_EXTERN PetscErrorCode MFNARTSetBasis(MFN mfn, MFNARTBasis basis);
MFNART_EXTERN PetscErrorCode MFNARTGetBasis(MFN mfn, MFNARTBasis *basis);
MFNART_EXTERN PetscErrorCode MFNARTSetCost(MFN mfn, MFNARTCost cost);
MFNART_EXTERN PetscErrorCode MFNARTGetCost(MFN mfn, MFNARTCost *cost);
MFNART_EXTERN PetscErrorCode MFNARTSetPack(MFN mfn, MFNARTPack pack);
MFNART_EXTERN PetscErrorCode MFNARTGetPack(MFN mfn, MFNARTPack *pack);
MFNART_EXTERN PetscErrorCode MFNARTSetKernels(MFN mfn, MFNARTKernels kernels);
MFNART_EXTERN PetscErrorCode MFNARTGetKernels(MFN mfn, MFNARTKernels *kernels);
MFNART_EXTERN PetscErrorCode MFNARTSetQuiet(MFN mfn, PetscBool quiet);
MFNART_EXTERN PetscErrorCode MFNARTGetQuiet(MFN mfn, PetscBool *quiet);

/* Shift-and-invert: solves with M - shift A. A shift of 0 stands for a tenth of t. */
MFNART_EXTERN PetscErrorCode MFNARTSetSAI(MFN mfn, PetscBool use);
MFNART_EXTERN PetscErrorCode MFNARTGetSAI(MFN mfn, PetscBool *use);
MFNART_EXTERN PetscErrorCode MFNARTSetSAIAutomatic(MFN mfn, PetscBool automatic);
MFNART_EXTERN PetscErrorCode MFNARTGetSAIAutomatic(MFN mfn, PetscBool *automatic);
MFNART_EXTERN PetscErrorCode MFNARTSetSAIShift(MFN mfn, PetscReal shift);
MFNART_EXTERN PetscErrorCode MFNARTGetSAIShift(MFN mfn, PetscReal *shift);
MFNART_EXTERN PetscErrorCode MFNARTSetSAIRestart(MFN mfn, MFNARTSAIRestart restart);
MFNART_EXTERN PetscErrorCode MFNARTGetSAIRestart(MFN mfn, MFNARTSAIRestart *restart);
MFNART_EXTERN PetscErrorCode MFNARTSetSAIPreconditioningMatrix(MFN mfn, Mat approximation_of_A);
MFNART_EXTERN PetscErrorCode MFNARTGetSAIPreconditioningMatrix(MFN mfn, Mat *approximation_of_A);
MFNART_EXTERN PetscErrorCode MFNARTGetSAIKSP(MFN mfn, KSP *ksp);

/* A mass matrix, for M y' = A y: every solve then uses M^-1 A in place of A. NULL removes it. */
MFNART_EXTERN PetscErrorCode MFNARTSetMassMatrix(MFN mfn, Mat M);
MFNART_EXTERN PetscErrorCode MFNARTGetMassMatrix(MFN mfn, Mat *M);
MFNART_EXTERN PetscErrorCode MFNARTGetMassKSP(MFN mfn, KSP *ksp);

/*
  Solves of M y' = A y + sum_{j=1..p} s^(j-1)/(j-1)! b[j], y(0) = b[0]; for M = I, y(t) = sum_j t^j phi_j(tA) b[j].
  Any b[j] may be zero or NULL, t may be zero, and the MFN's FN is not used. The times lie on one ray from 0, sorted
  by modulus.
*/
MFNART_EXTERN PetscErrorCode MFNARTSolvePhi(MFN mfn, PetscInt p, const Vec b[], PetscScalar t, Vec x);
MFNART_EXTERN PetscErrorCode MFNARTSolveTimes(MFN mfn, PetscInt p, const Vec b[], PetscInt count,
                                              const PetscScalar times[], Vec x[]);
MFNART_EXTERN PetscErrorCode MFNARTSolveTimesCallback(MFN mfn, PetscInt p, const Vec b[], PetscInt count,
                                                      const PetscScalar times[], MFNARTOutputFn *output, void *context);

/* X = f(A) B for dense B and X, with the promise of MFNSolve() for each column. X may be B. */
MFNART_EXTERN PetscErrorCode MFNARTSolveBlock(MFN mfn, Mat B, Mat X);
/*
  Solves M u'' + C u' = A u + g from u(0) = u0 and u'(0) = v0, for u and, unless v is NULL, u' at each of the times.
  u0, v0 and g may be NULL for zero. The damping matrix C serves this solve alone; NULL removes it.
*/
MFNART_EXTERN PetscErrorCode MFNARTSolveSecondOrder(MFN mfn, Vec u0, Vec v0, Vec g, PetscInt count,
                                                    const PetscScalar times[], Vec u[], Vec v[]);
MFNART_EXTERN PetscErrorCode MFNARTSetDampingMatrix(MFN mfn, Mat C);
MFNART_EXTERN PetscErrorCode MFNARTGetDampingMatrix(MFN mfn, Mat *C);

/* The last solve, or the one under way when called from a monitor. */
MFNART_EXTERN PetscErrorCode MFNARTGetErrorBound(MFN mfn, PetscReal *relative_bound);
MFNART_EXTERN PetscErrorCode MFNARTGetLogNorm(MFN mfn, PetscReal *log_norm);
MFNART_EXTERN PetscErrorCode MFNARTGetProducts(MFN mfn, PetscInt *products);
MFNART_EXTERN PetscErrorCode MFNARTGetSolves(MFN mfn, PetscInt *solves);
MFNART_EXTERN PetscErrorCode MFNARTGetCycles(MFN mfn, PetscInt *cycles);
MFNART_EXTERN PetscErrorCode MFNARTGetMessage(MFN mfn, const char **message);

/* The last cycle. reached and delta are fractions of t; residual is |t| max ||r(s)|| / ||b||. Any may be NULL. */
MFNART_EXTERN PetscErrorCode MFNARTGetLastCycle(MFN mfn, PetscReal *reached, PetscReal *delta, PetscInt *length,
                                                MFNARTBasis *basis, PetscReal *residual);

/* The last cycle's residual after `length` steps (0 for all), at the fractions s[i] of t from the cycle's start. */
MFNART_EXTERN PetscErrorCode MFNARTGetResidualCurve(MFN mfn, PetscInt length, PetscInt count, const PetscReal s[],
                                                    MFNARTResidual curve[]);

#include "mfnartts.h"

#endif
