/* A vector as a plain column of numbers. */
#include "reader.h"

static bool ReadValue(Text *text, PetscScalar *value)
{
  double      real = 0, imaginary = 0;
  const char *end = ParseComplex(text->cursor, &real, &imaginary);

  *value = MakeScalar(real, imaginary);
  if (!end || !EndsField(*end) || !IsFinite(*value)) {
    TextRejectField(text, "a number");
    return false;
  }
  if (imaginary != 0 && !PetscDefined(USE_COMPLEX))
    return Fail(text->failure, text->line, "the number is complex, " NEEDS_COMPLEX);
  TextMoveToField(text, end);
  if (TextLineIsOver(text)) return true;
  return Fail(text->failure, text->line,
              "more than one field on the line; a plain vector has one number a line (a complex one as 1+2i), and "
              "Matrix Market needs its %%%%MatrixMarket banner");
}

static bool ColumnNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Text   *text      = &reader->text;
  int64_t last_line = text->line;

  for (*count = 0; *count < capacity; ++*count) {
    Entry *entry = &entries[*count];

    reader->finished = !TextNextData(text);
    if (reader->finished) break;
    if (!ReadValue(text, &entry->value)) return false;
    if (reader->taken == reader->declared)
      return Fail(reader->failure, text->line,
                  "the vector has the wrong length: more entries than the matrix's %" PRId64 " rows", reader->declared);
    entry->row    = (PetscInt)reader->taken++;
    entry->column = 0;
    last_line     = text->line;
  }
  if (reader->finished && reader->taken < reader->declared)
    return Fail(reader->failure, last_line, "the vector has length %" PRId64 ", but the matrix has %" PRId64 " rows",
                reader->taken, reader->declared);
  return !Failed(reader->failure);
}

void ColumnOpen(Reader *reader, int64_t length)
{
  reader->shape    = (Shape){.rows = length, .columns = 1, .entries = (double)length};
  reader->declared = length;
  reader->next     = ColumnNext;
}
