/*
  Writes a file so that a failed or interrupted run leaves the old one as it was: a temporary file beside it is renamed
  at the end. Devices and pipes hold nothing to keep, and are written directly. A run can open two.
*/
#ifndef EXPMV_REPLACE_H
#define EXPMV_REPLACE_H

#include "failure.h"

typedef struct {
  Failure *failure;
  int      descriptor;
  int      index;                      /* of its temporary file */
  char     target[PETSC_MAX_PATH_LEN]; /* the end of any chain of links; empty when writing directly */
} Replacement;

/* Notes the signals that the caller ignores, as under nohup. Call it before PETSc installs its handlers. */
void ReplacementNoteSignals(void);

/* Lets an interrupt remove the temporary file and end the program without PETSc's trace. */
void ReplacementCatchSignals(void);

/* Opens the file that is the failure's subject. */
bool ReplacementOpen(Replacement *replacement, Failure *failure);
bool ReplacementCommit(Replacement *replacement);

/* Removes the temporary files, if there are any. */
void ReplacementAbandon(void);

/* A nameless file on the same disk, or -1. */
int ReplacementScratch(Replacement *replacement);

/* Whether one would take the place of the other, although that may not exist yet. */
bool ReplacementsCollide(const Replacement *one, const Replacement *other);

bool IsStandardOutput(const char *path);
bool IsSameFile(const char *path, const char *other);

#endif
