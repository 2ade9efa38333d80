/* The programs' progress line. It is no part of the library. */
#ifndef MFNART_PROGRESS_H
#define MFNART_PROGRESS_H

#include <mfnart.h>

/* If standard error ends on a terminal, adds a monitor that keeps one line there up to date. Set the type first. */
PetscErrorCode ProgressBegin(MFN mfn);

/* Erases the line, if there is one. */
PetscErrorCode ProgressEnd(void);

#endif
