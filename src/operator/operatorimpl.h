/*
  B is a stack of layers, each an Operator that wraps the one below it or takes its place.

  To add a kind of layer, write a file that defines its OperatorKind, and name it in OPERATOR_LAYERS. An operation that
  a kind leaves NULL goes to the layer below, and so does every operation while the layer is not active.
*/
#ifndef MFNART_OPERATORIMPL_H
#define MFNART_OPERATORIMPL_H

#include "operator/operator.h"
#include "vector/passes.h"

/* From the bottom up. */
#define OPERATOR_LAYERS(LAYER)                                                                                         \
  LAYER(MatrixLayer)                                                                                                   \
  LAYER(PackedLayer)                                                                                                   \
  LAYER(MassLayer)                                                                                                     \
  LAYER(MeterLayer)                                                                                                    \
  LAYER(SourceLayer)

/* The modelled cost of a product and of a step of a recurrence, in passes over one vector. */
typedef struct {
  PetscReal product, step;
} OperatorCosts;

typedef struct {
  size_t size;                          /* of the state, which starts as zeros */
  PetscErrorCode (*begin)(Operator op); /* called for every layer, from the bottom up; may clear op->active */
  PetscErrorCode (*expect)(Operator op, PetscReal products);
  PetscErrorCode (*apply)(Operator op, const Vector *v, Vector *w, PetscScalar *factor);
  PetscBool (*can_recur)(Operator op, PetscInt sums);
  PetscErrorCode (*recur)(Operator op, const Recurrence *recurrence, PetscReal squares[]);
  OperatorCosts (*costs)(Operator op);
  PetscErrorCode (*view)(Operator op, PetscViewer viewer); /* called for every layer, as is destroy */
  PetscErrorCode (*destroy)(Operator op);
} OperatorKind;

struct Operator_ {
  const OperatorKind *kind;
  Equation           *equation;
  Operator            below; /* NULL for the bottom layer, which needs apply */
  PetscBool           active;
  void               *state;
};

#define DECLARE_LAYER(kind) extern const OperatorKind kind;
OPERATOR_LAYERS(DECLARE_LAYER)

/* Puts a new layer on top of *op, which may be NULL. */
PetscErrorCode OperatorPush(const OperatorKind *kind, Equation *equation, Operator *op);

OperatorCosts OperatorGetCosts(Operator op);

#endif
