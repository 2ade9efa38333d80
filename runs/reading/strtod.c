/* Linked in place of expmv's own number parser, to measure what that one gains. It takes no Fortran exponents. */
#include <stdlib.h>

const char *ParseRealWithStrtod(const char *text, double *value)
{
  char *end;

  *value = strtod(text, &end);
  return end == text ? NULL : end;
}
