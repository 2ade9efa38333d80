#include "function/expression.h"
#include "projected/triangular.h"

/* An argument within this angle of the negative real axis could be on either side of it. */
static const PetscReal CUT_ANGLE = 1e-11;

/* Deeper trees are taken for an FN that is its own child. */
enum { MOST_DEPTH = 100 };

static const char *const NAMES[] = {FNEXP, FNPHI, FNSQRT, FNINVSQRT, FNLOG, FNRATIONAL};

const char *ExpressionName(const Expression *node)
{
  return node->kind <= NODE_RATIONAL ? NAMES[node->kind] : FNCOMBINE;
}

static NodeKind KindOfCombination(FNCombineType type)
{
  if (type == FN_COMBINE_ADD) return NODE_ADD;
  if (type == FN_COMBINE_MULTIPLY) return NODE_MULTIPLY;
  return type == FN_COMBINE_DIVIDE ? NODE_DIVIDE : NODE_COMPOSE;
}

static PetscErrorCode Copy(FN fn, PetscInt depth, Expression **copy)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)fn);
  Expression *node;
  FNType      type;
  size_t      kind = 0;

  PetscFunctionBegin;
  PetscCall(FNGetType(fn, &type));
  PetscCheck(type, comm, PETSC_ERR_ARG_WRONGSTATE, "An FN has no type; give FNCOMBINE two children that have types");
  PetscCheck(depth < MOST_DEPTH, comm, PETSC_ERR_ARG_WRONG, "An FNCOMBINE is among its own children");
  while (kind < PETSC_STATIC_ARRAY_LENGTH(NAMES) && strcmp(type, NAMES[kind]) != 0) kind++;
  PetscCheck(kind <= NODE_RATIONAL || !strcmp(type, FNCOMBINE), comm, PETSC_ERR_SUP,
             "FN type %s is none of SLEPc's own, so its singularities are unknown; use -mfn_type krylov", type);
  PetscCall(PetscNew(copy));
  node       = *copy;
  node->kind = (NodeKind)kind;
  PetscCall(FNGetScale(fn, &node->alpha, &node->beta));
  if (kind == NODE_PHI) PetscCall(FNPhiGetIndex(fn, &node->index));
  else if (kind == NODE_RATIONAL) {
    PetscCall(FNRationalGetNumerator(fn, &node->numerator.count, &node->numerator.coefficients));
    PetscCall(FNRationalGetDenominator(fn, &node->denominator.count, &node->denominator.coefficients));
  } else if (kind > NODE_RATIONAL) {
    FNCombineType combination;
    FN            first, second;

    PetscCall(FNCombineGetChildren(fn, &combination, &first, &second));
    node->kind = KindOfCombination(combination);
    PetscCall(Copy(first, depth + 1, &node->first));
    PetscCall(Copy(second, depth + 1, &node->second));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionCreate(FN fn, Expression **expression)
{
  PetscFunctionBegin;
  PetscCall(Copy(fn, 0, expression));
  (*expression)->alpha = (*expression)->beta = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionDestroy(Expression **expression)
{
  PetscFunctionBegin;
  if (!*expression) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExpressionDestroy(&(*expression)->first));
  PetscCall(ExpressionDestroy(&(*expression)->second));
  PetscCall(PetscFree((*expression)->numerator.coefficients));
  PetscCall(PetscFree((*expression)->denominator.coefficients));
  PetscCall(PetscFree(*expression));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Point Horner(Polynomial polynomial, Point z)
{
  Point value = polynomial.count ? polynomial.coefficients[0] : 1;

  for (PetscInt i = 1; i < polynomial.count; i++) value = value * z + polynomial.coefficients[i];
  return value;
}

static Point Critical(const Expression *node, Point value, Trace *trace)
{
  if (node == trace->watched) trace->critical = value;
  if (ExpressionHasCut(node) && fabs(cimag(value)) < -CUT_ANGLE * creal(value)) trace->cut = node;
  return value;
}

static Point EvaluateUnscaled(const Expression *node, Point z, Trace *trace)
{
  const Point first = node->first ? ExpressionEvaluate(node->first, z, trace) : 0;

  switch (node->kind) {
  case NODE_EXP:
  case NODE_PHI:
    return PhiValue(node->index, z);
  case NODE_SQRT:
    return csqrt(Critical(node, z, trace));
  case NODE_INVSQRT:
    return 1 / csqrt(Critical(node, z, trace));
  case NODE_LOG:
    return clog(Critical(node, z, trace));
  case NODE_RATIONAL:
    return Horner(node->numerator, z) / Critical(node, Horner(node->denominator, z), trace);
  case NODE_ADD:
    return first + ExpressionEvaluate(node->second, z, trace);
  case NODE_MULTIPLY:
    return first * ExpressionEvaluate(node->second, z, trace);
  case NODE_DIVIDE:
    return first / Critical(node, ExpressionEvaluate(node->second, z, trace), trace);
  default:
    return ExpressionEvaluate(node->second, first, trace);
  }
}

Point ExpressionEvaluate(const Expression *expression, Point z, Trace *trace)
{
  return expression->beta * EvaluateUnscaled(expression, expression->alpha * z, trace);
}

/* P = polynomial(T) */
static void HornerTriangular(Polynomial polynomial, PetscInt n, const Point T[], Point P[])
{
  memset(P, 0, (size_t)n * (size_t)n * sizeof(Point));
  TriangularShift(n, polynomial.count ? polynomial.coefficients[0] : 1, P);
  for (PetscInt i = 1; i < polynomial.count; i++) {
    TriangularMultiply(n, T, P);
    TriangularShift(n, polynomial.coefficients[i], P);
  }
}

/* For the kinds that need a second matrix, which comes as a copy of T. */
static PetscErrorCode EvaluateWithCopy(const Expression *node, PetscInt n, Point T[], Point copy[])
{
  Point *denominator;

  PetscFunctionBegin;
  if (node->kind == NODE_INVSQRT) {
    TriangularSqrt(n, copy);
    HornerTriangular((Polynomial){0}, n, copy, T);
    TriangularSolve(n, copy, T);
  } else if (node->kind == NODE_RATIONAL) {
    PetscCall(PetscMalloc1((size_t)n * (size_t)n, &denominator));
    HornerTriangular(node->numerator, n, copy, T);
    HornerTriangular(node->denominator, n, copy, denominator);
    TriangularSolve(n, denominator, T);
    PetscCall(PetscFree(denominator));
  } else {
    PetscCall(ExpressionEvaluateTriangular(node->first, n, T));
    PetscCall(ExpressionEvaluateTriangular(node->second, n, copy));
    if (node->kind == NODE_ADD) TriangularAdd(n, 1, copy, T);
    else (node->kind == NODE_MULTIPLY ? TriangularMultiply : TriangularSolve)(n, copy, T);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExpressionEvaluateTriangular(const Expression *expression, PetscInt n, Point T[])
{
  Point *copy;

  PetscFunctionBegin;
  TriangularScale(n, expression->alpha, T);
  if (expression->kind == NODE_EXP || expression->kind == NODE_PHI) PetscCall(TriangularPhi(n, expression->index, T));
  else if (expression->kind == NODE_SQRT) TriangularSqrt(n, T);
  else if (expression->kind == NODE_LOG) PetscCall(TriangularLog(n, T));
  else if (expression->kind == NODE_COMPOSE) {
    PetscCall(ExpressionEvaluateTriangular(expression->first, n, T));
    PetscCall(ExpressionEvaluateTriangular(expression->second, n, T));
  } else {
    PetscCall(TriangularDuplicate(n, T, &copy));
    PetscCall(EvaluateWithCopy(expression, n, T, copy));
    PetscCall(PetscFree(copy));
  }
  TriangularScale(n, expression->beta, T);
  PetscFunctionReturn(PETSC_SUCCESS);
}
