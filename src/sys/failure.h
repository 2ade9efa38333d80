/* Why a solve cannot keep its promise. It is no PETSc error: every rank records the same one and returns normally. */
#ifndef MFNART_FAILURE_H
#define MFNART_FAILURE_H

#include <stdarg.h>
#include <slepcmfn.h>

typedef struct {
  MFNConvergedReason reason;       /* 0 while all is well */
  char               message[512]; /* the cause and the cure; while all is well, a warning or nothing */
} Failure;

/* The first failure is the cause, so later ones are dropped. */
__attribute__((format(printf, 3, 4))) static inline void Fail(Failure *failure, MFNConvergedReason reason,
                                                              const char *format, ...)
{
  va_list arguments;

  if (failure->reason) return;
  failure->reason = reason;
  va_start(arguments, format);
  (void)vsnprintf(failure->message, sizeof(failure->message), format, arguments);
  va_end(arguments);
}

#endif
