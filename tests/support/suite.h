/* A test program is a table of named cases. -case a,b picks some, -group picks those that need a special build. */
#ifndef TESTS_SUITE_H
#define TESTS_SUITE_H

#include <petscsys.h>
#include "sys/compat.h"

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void);
  const char *claim; /* printed when every expectation of the case holds on every rank */
  const char *group; /* NULL for the cases that run by default */
} SuiteCase;

/* The body of main(). */
int SuiteMain(int argc, char **argv, const SuiteCase cases[], size_t count);

/* Records and prints a failure unless the condition holds. The case goes on. Not collective. */
PetscErrorCode SuiteExpect(int condition, const char *format, ...) __attribute__((format(printf, 2, 3)));
#define EXPECT(...) PetscCall(SuiteExpect(__VA_ARGS__))

/* Prints under -verbose. */
PetscErrorCode SuiteNote(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Makes the options database hold these options, followed by the command line's. */
PetscErrorCode SuiteSetOptions(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Expects that the call raises a PETSc error whose text holds the given word, which must not be empty. */
PetscErrorCode SuiteCatchBegin(void);
PetscErrorCode SuiteCatchEnd(PetscErrorCode code, const char *word, const char *call);
#define EXPECT_ERROR(call, word)                                                                                       \
  do {                                                                                                                 \
    _Static_assert(sizeof(word) > 1, "every message holds the empty word");                                            \
    PetscCall(SuiteCatchBegin());                                                                                      \
    PetscCall(SuiteCatchEnd(call, word, #call));                                                                       \
  } while (0)

/* Turns off the report of -malloc_dump for the whole run. */
void SuiteAllowLeaks(void);

/* Diverts stdout or stderr. The text stays valid until the next capture; every rank gets what rank 0 wrote. */
PetscErrorCode SuiteCaptureBegin(FILE *stream);
PetscErrorCode SuiteCaptureEnd(const char **text);

#endif
