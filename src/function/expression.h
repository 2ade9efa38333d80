/*
  A copy of an FN's tree, without the scales of its root. Unlike the FN it can be evaluated at complex points in real
  builds too, it raises no error where the function is undefined, and it does not communicate.
*/
#ifndef MFNART_EXPRESSION_H
#define MFNART_EXPRESSION_H

#include <slepcfn.h>
#include "dense/dense.h"

typedef enum {
  NODE_EXP,
  NODE_PHI,
  NODE_SQRT,
  NODE_INVSQRT,
  NODE_LOG,
  NODE_RATIONAL,
  NODE_ADD,
  NODE_MULTIPLY,
  NODE_DIVIDE,
  NODE_COMPOSE /* second(first(z)) */
} NodeKind;

/* From the highest power down. With no coefficients it is 1. */
typedef struct {
  PetscInt     count;
  PetscScalar *coefficients;
} Polynomial;

/* beta g(alpha z), where the kind says what g is. */
typedef struct Expression {
  NodeKind           kind;
  PetscScalar        alpha, beta;
  PetscInt           index; /* of phi */
  Polynomial         numerator, denominator;
  struct Expression *first, *second;
} Expression;

/* What an evaluation met on its way. */
typedef struct {
  const Expression *watched;  /* set by the caller, or NULL */
  Point             critical; /* the watched node's argument or divisor, whose zeros are its singular points */
  const Expression *cut;      /* a node whose argument lay on its branch cut */
} Trace;

/* It is an error if the tree holds an FN of a type that SLEPc does not ship. */
PetscErrorCode ExpressionCreate(FN fn, Expression **expression);
PetscErrorCode ExpressionDestroy(Expression **expression);

Point ExpressionEvaluate(const Expression *expression, Point z, Trace *trace);

/* Overwrites an upper triangular matrix with the function of it. */
PetscErrorCode ExpressionEvaluateTriangular(const Expression *expression, PetscInt n, Point T[]);

/* For messages. */
const char *ExpressionName(const Expression *node);

static inline PetscBool ExpressionHasCut(const Expression *node)
{
  return (PetscBool)(node->kind == NODE_SQRT || node->kind == NODE_INVSQRT || node->kind == NODE_LOG);
}

#endif
