/* The data lines of a Matrix Market file. */
#include "market.h"

static inline bool ReadIndex(Text *text, const char *name, int64_t size, PetscInt *index)
{
  int64_t value = 0;

  if (!TextReadIndex(text, name, &value)) return false;
  if (value < 1 || value > size)
    return Fail(text->failure, text->line, "%s of %" PRId64 " is out of the range 1 to %" PRId64 "%s", name, value,
                size, value ? "" : "; Matrix Market counts from 1");
  *index = (PetscInt)(value - 1);
  return true;
}

static inline bool ReadPosition(Reader *reader, Entry *entry)
{
  Market *market = reader->state;

  entry->column = 0;
  if (!market->array)
    return ReadIndex(&reader->text, "a row index", reader->shape.rows, &entry->row) &&
           (market->vector || ReadIndex(&reader->text, "a column index", reader->shape.columns, &entry->column));
  entry->row    = (PetscInt)market->row;
  entry->column = (PetscInt)market->column;
  if (++market->row == reader->shape.rows) {
    market->column++;
    market->row = market->symmetry == SYMMETRY_GENERAL ? 0 : market->column + (market->symmetry == SYMMETRY_SKEW);
  }
  return true;
}

static inline bool ReadValue(Text *text, int numbers, PetscScalar *value)
{
  double real = 1, imaginary = 0;
  char   quote[TEXT_QUOTE_BYTES];

  if (numbers > 0 && !TextReadReal(text, "a value", &real)) return false;
  if (numbers > 1 && !TextReadReal(text, "an imaginary part", &imaginary)) return false;
  *value = MakeScalar(real, imaginary);
  if (TextLineIsOver(text)) return true;
  return Fail(text->failure, text->line,
              "\"%s\" follows a complete entry; write one entry a line, and check the banner", TextQuote(text, quote));
}

static bool Finish(Reader *reader)
{
  reader->finished = true;
  if (!TextNextData(&reader->text)) return !Failed(reader->failure);
  return Fail(reader->failure, reader->text.line, "more entries than the %" PRId64 " declared on line %" PRId64,
              reader->declared, reader->shape.line);
}

bool MarketNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Market *market = reader->state;
  Entry  *entry  = entries;

  *count = 0;
  for (; reader->taken < reader->declared && entry + 2 <= entries + capacity; reader->taken++) {
    if (!TextNextData(&reader->text))
      return Fail(reader->failure, reader->shape.line,
                  "fewer entries than declared: the file ends after %" PRId64 " of %" PRId64, reader->taken,
                  reader->declared);
    if (!ReadPosition(reader, entry) || !ReadValue(&reader->text, market->numbers, &entry->value)) return false;
    if (market->array && entry->value == 0) continue;
    const int expanded = ExpandSymmetry(&reader->text, market->symmetry, &market->first_triangle, entry);
    if (!expanded) return false;
    entry += expanded;
  }
  *count = (int)(entry - entries);
  return reader->taken < reader->declared || Finish(reader);
}
