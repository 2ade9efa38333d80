/* The header of a Harwell-Boeing or Rutherford-Boeing file: a title, counts of lines, the type and sizes, formats. */
#include "boeing.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char *SkipBlanks(const char *p, const char *end)
{
  while (p < end && IsBlank(*p)) p++;
  return p;
}

static const char *NextLine(const char *p, const char *end)
{
  while (p < end && !IsLineEnd(*p)) p++;
  while (p < end && IsLineEnd(*p)) p++;
  return p;
}

static bool IsCountsLine(const char *p, const char *end)
{
  enum { FEWEST_COUNTS = 3 };
  int counts = 0;

  for (p = SkipBlanks(p, end); p < end && IsDigit(*p); p = SkipBlanks(p, end), counts++)
    while (p < end && IsDigit(*p)) p++;
  return counts >= FEWEST_COUNTS && p < end && IsLineEnd(*p);
}

static bool IsTypeLine(const char *p, const char *end)
{
  p = SkipBlanks(p, end);
  if (end - p < 4 || !IsLetter(p[0]) || !IsLetter(p[1]) || !IsLetter(p[2]) || !IsBlank(p[3])) return false;
  const char *size = SkipBlanks(p + 3, end);
  return strchr("ae", tolower(p[2])) && size < end && (IsDigit(*size) || *size == '-');
}

/* The title may be anything, or blank. Returns the number of lines with text before the counts, or -1. */
static int CountTitles(const Text *text)
{
  const char *end = text->filled, *line = text->buffer;

  while (line < end && EndsField(*line)) line++;
  for (int titles = 0; titles <= 1; titles++, line = NextLine(line, end))
    if (IsCountsLine(line, end) && IsTypeLine(NextLine(line, end), end)) return titles;
  return -1;
}

bool BoeingDetect(const Text *text)
{
  return CountTitles(text) >= 0;
}

static bool NextHeaderLine(Text *text)
{
  return TextSkipEmptyLines(text) || Fail(text->failure, 0, "the file is cut short in its header");
}

/* Only the fifth count matters, which says whether right-hand sides follow. Fortran's readers ignore the others too. */
static bool ReadLineCounts(Text *text, Boeing *boeing)
{
  for (int place = 1; !TextLineIsOver(text); place++) {
    int64_t lines = 0;

    if (!TextReadIndex(text, "a count of lines", &lines)) return false;
    if (place == 5) boeing->has_right_sides = lines > 0;
  }
  return true;
}

static bool ReadType(Text *text, Boeing *boeing)
{
  const int field = tolower(text->cursor[0]), structure = tolower(text->cursor[1]);

  boeing->numbers      = field == 'p' ? 0 : field == 'c' ? 2 : 1;
  boeing->is_elemental = tolower(text->cursor[2]) == 'e';
  boeing->symmetry     = structure == 's'   ? SYMMETRY_SYMMETRIC
                         : structure == 'z' ? SYMMETRY_SKEW
                         : structure == 'h' ? SYMMETRY_HERMITIAN
                                            : SYMMETRY_GENERAL;
  if (field == 'q') return Fail(text->failure, text->line, "the type Q keeps its values in another file; join the two");
  if (!strchr("rcip", field) || !strchr("urszh", structure))
    return Fail(text->failure, text->line, "the type \"%.3s\" is not R, C, I or P, then U, R, S, H or Z, then A or E",
                text->cursor);
  if (boeing->is_elemental && (field == 'p' || structure == 'r'))
    return Fail(text->failure, text->line, "an elemental matrix is read only if it %s; assemble it first",
                field == 'p' ? "has values" : "has square elements");
  if (field == 'c' && !PetscDefined(USE_COMPLEX))
    return Fail(text->failure, text->line, "the data is complex, " NEEDS_COMPLEX);
  TextMoveToField(text, text->cursor + 3);
  return true;
}

static bool ReadSizes(Reader *reader, Boeing *boeing)
{
  Text  *text  = &reader->text;
  Shape *shape = &reader->shape;

  shape->line = text->line;
  if (!TextReadIndex(text, "the number of rows", &shape->rows) ||
      !TextReadIndex(text, "the number of columns or elements", &boeing->groups) ||
      !TextReadIndex(text, "the number of indices", &boeing->index_count))
    return false;
  shape->columns   = boeing->is_elemental ? shape->rows : boeing->groups;
  reader->declared = boeing->index_count;
  if (boeing->is_elemental && !TextReadIndex(text, "the number of values", &reader->declared)) return false;
  if (shape->rows < 0 || boeing->groups < 0 || boeing->index_count < 0 || reader->declared < 0)
    return Fail(text->failure, text->line, "a size is negative");
  TextSkipLine(text);

  /* Each field takes at least one column. */
  const double indices = (double)boeing->index_count, pointers = (double)boeing->groups + 1;
  const double values = (double)reader->declared;
  shape->entries      = boeing->symmetry == SYMMETRY_GENERAL ? values : 2 * values;
  shape->buffer_bytes = pointers * sizeof *boeing->pointers + indices * sizeof *boeing->indices;
  return CheckSquareIfSymmetric(reader, boeing->symmetry) &&
         ReaderCheckRoom(reader, values, pointers + indices + boeing->numbers * values);
}

static bool StartList(Text *text, const char *name, int64_t length, FortranList *list)
{
  *list = (FortranList){.text = text, .name = name, .left = length};
  return FortranReadFormat(text, name, &list->format);
}

static bool ReadFormats(Reader *reader, Boeing *boeing)
{
  Text *text = &reader->text;

  if (!StartList(text, "the pointers", boeing->groups + 1, &boeing->pointer_list) ||
      !StartList(text, "the indices", boeing->index_count, &boeing->index_list))
    return false;
  if (boeing->numbers && !StartList(text, "the values", boeing->numbers * reader->declared, &boeing->value_list))
    return false;
  boeing->reads_right_side = reader->vector_length > 0 && boeing->has_right_sides && boeing->numbers;
  if (boeing->reads_right_side &&
      !StartList(text, "the right-hand side's values", boeing->numbers * reader->shape.rows, &boeing->right_side_list))
    return false;
  TextSkipLine(text);
  return true;
}

/* Asked for a vector, a file with right-hand sides gives the first. */
static bool ReadRightSideLine(Reader *reader, const Boeing *boeing)
{
  Text *text = &reader->text;

  if (boeing->reads_right_side) {
    if (tolower(*text->cursor) != 'f')
      return Fail(text->failure, text->line, "only right-hand sides of type F, in full storage, are read");
    reader->shape.columns = 1;
  }
  TextSkipLine(text);
  return true;
}

static void BoeingClose(void *state)
{
  Boeing *boeing = state;

  free(boeing->pointers);
  free(boeing->indices);
}

bool BoeingOpen(Reader *reader)
{
  Text      *text      = &reader->text;
  const bool has_title = CountTitles(text) > 0;
  Boeing    *boeing    = ReaderCreateState(reader, sizeof *boeing);

  if (!boeing || !NextHeaderLine(text)) return false;
  reader->next  = BoeingNext;
  reader->close = BoeingClose;
  if (has_title) TextSkipLine(text);
  return NextHeaderLine(text) && ReadLineCounts(text, boeing) && NextHeaderLine(text) && ReadType(text, boeing) &&
         ReadSizes(reader, boeing) && NextHeaderLine(text) && ReadFormats(reader, boeing) &&
         (!boeing->has_right_sides || (NextHeaderLine(text) && ReadRightSideLine(reader, boeing)));
}
