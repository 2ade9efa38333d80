/* Lists of numbers that Fortran wrote under a format such as (16I5) or (1P,4D20.12). */
#ifndef EXPMV_FORTRAN_H
#define EXPMV_FORTRAN_H

#include "text.h"

typedef struct {
  char descriptor;      /* I, F, E, D or G */
  int  margin;          /* columns before the first field */
  int  per_line, width; /* of the fields, with any spacing between them */
  int  decimals, scale; /* d of Fw.d, and k of kP */
} FortranFormat;

/* A list starts on a new line. Set the first four members, and leave the others zero. */
typedef struct {
  Text         *text;
  FortranFormat format;
  const char   *name; /* as in "the row indices" */
  int64_t       left;
  int           left_on_line;
  bool          by_blanks; /* this line's fields are found by the blanks between them, not by their columns */
} FortranList;

/* Reads the format at the cursor and moves to the next field. */
bool FortranReadFormat(Text *text, const char *name, FortranFormat *format);

/* The list's next number. After the last, the cursor is at the end of its line. */
bool FortranRead(FortranList *list, double *value);

#endif
