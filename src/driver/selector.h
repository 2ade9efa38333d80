/*
  The Selector answers "which Method next?": the one that the settings require, or else the candidate that would finish
  the solve at the least cost. It spends a small share of that cost on trying a candidate whose estimate is a guess.
  All ranks choose alike.
*/
#ifndef MFNART_SELECTOR_H
#define MFNART_SELECTOR_H

#include "method/method.h"

typedef struct Selector_ *Selector;

/* It owns one method of each kind. */
PetscErrorCode SelectorCreate(MethodContext context, Selector *selector);
PetscErrorCode SelectorDestroy(Selector *selector);

/* Starts a pass from time 0, once the equation and the spectrum have. A repeat keeps what has been ruled out. */
void SelectorBegin(Selector selector, PetscBool repeat);

/* Collective. last is the outcome of the method chosen before. A probe on the way may record a failure. */
PetscErrorCode SelectorChoose(Selector selector, const Progress *progress, Outcome last, Method *method);

/*
  After the method last chosen has recorded a failure: rules it out for this solve. If others are left, it takes the
  failure back, to record it again should none of them serve.
*/
void SelectorRuleOut(Selector selector);

/* What was chosen in the last solve, and why. */
PetscErrorCode SelectorView(Selector selector, PetscViewer viewer);

#endif
