/* The banner and the size line of a Matrix Market file (Boisvert, Pozo and Remington, NISTIR 5935). */
#include "market.h"
#include <strings.h>

typedef struct {
  const char *word;
  int         meaning;
} Keyword;

static const Keyword objects[]    = {{"matrix", false}, {"vector", true}, {NULL, 0}};
static const Keyword layouts[]    = {{"coordinate", false}, {"array", true}, {NULL, 0}};
static const Keyword fields[]     = {{"real", 1},    {"double", 1},  {"integer", 1}, {"unsigned-integer", 1},
                                     {"complex", 2}, {"pattern", 0}, {NULL, 0}};
static const Keyword symmetries[] = {{"general", SYMMETRY_GENERAL},
                                     {"symmetric", SYMMETRY_SYMMETRIC},
                                     {"skew-symmetric", SYMMETRY_SKEW},
                                     {"hermitian", SYMMETRY_HERMITIAN},
                                     {NULL, 0}};

/* The end of the word at p, in any letter case, or NULL. */
static const char *Match(const char *p, const char *word)
{
  const size_t length = strlen(word);

  return !strncasecmp(p, word, length) && EndsField(p[length]) ? p + length : NULL;
}

/* After a space, "% MatrixMarket ..." is more likely a comment, unless the banner's next word follows. */
static const char *EndOfBannerMark(const char *line)
{
  const char *p = line;

  while (*p == '%' || IsBlank(*p)) p++;
  const bool  spaced = p > line && IsBlank(p[-1]);
  const char *end    = Match(p, "MatrixMarket");
  if (!end || !spaced) return end;
  while (IsBlank(*end)) end++;
  return Match(end, "matrix") || Match(end, "vector") ? end : NULL;
}

bool MarketDetect(const Text *text)
{
  return EndOfBannerMark(text->cursor) != NULL;
}

static bool ReadKeyword(Text *text, const Keyword keywords[], const char *expected, int *meaning)
{
  char quote[TEXT_QUOTE_BYTES];

  for (const Keyword *keyword = keywords; keyword->word; keyword++) {
    const char *end = Match(text->cursor, keyword->word);

    if (!end) continue;
    *meaning = keyword->meaning;
    TextMoveToField(text, end);
    return true;
  }
  if (TextLineIsOver(text)) return Fail(text->failure, text->line, "the banner ends where it should say %s", expected);
  return Fail(text->failure, text->line, "the banner has \"%s\" where it should say %s", TextQuote(text, quote),
              expected);
}

static bool ReadBanner(Text *text, Market *market)
{
  int vector = 0, array = 0, numbers = 0, symmetry = 0;

  TextMoveToField(text, EndOfBannerMark(text->cursor));
  if (!ReadKeyword(text, objects, "matrix or vector", &vector) ||
      !ReadKeyword(text, layouts, "coordinate or array", &array) ||
      !ReadKeyword(text, fields, "real, integer, complex or pattern", &numbers) ||
      !ReadKeyword(text, symmetries, "general, symmetric, skew-symmetric or hermitian", &symmetry))
    return false;
  *market = (Market){.vector = vector, .array = array, .numbers = numbers, .symmetry = (Symmetry)symmetry};
  if (!TextLineIsOver(text))
    return Fail(text->failure, text->line, "the banner has more than five words; start a new line after the fifth");
  if (array && !numbers) return Fail(text->failure, text->line, "a pattern needs the coordinate layout, not array");
  if (numbers == 2 && !PetscDefined(USE_COMPLEX))
    return Fail(text->failure, text->line, "the data is complex, " NEEDS_COMPLEX);
  return true;
}

static bool ReadSizes(Reader *reader)
{
  Text         *text   = &reader->text;
  Shape        *shape  = &reader->shape;
  const Market *market = reader->state;
  const int64_t banner = text->line;

  if (!TextNextData(text)) return Fail(text->failure, banner, "the file ends before the line that gives the sizes");
  *shape = (Shape){.columns = 1, .line = text->line};
  if (!TextReadIndex(text, "the number of rows", &shape->rows)) return false;
  if (!market->vector && !TextReadIndex(text, "the number of columns", &shape->columns)) return false;
  if (!market->array && !TextReadIndex(text, "the number of entries", &reader->declared)) return false;
  if (!TextLineIsOver(text))
    return Fail(text->failure, text->line, "the size line should hold only rows%s%s; check the banner's layout",
                market->vector ? "" : ", columns", market->array ? "" : ", entries");
  if (shape->rows < 0 || shape->columns < 0 || reader->declared < 0)
    return Fail(text->failure, text->line, "a size is negative");
  return CheckSquareIfSymmetric(reader, market->symmetry);
}

/* In floating point, because the product of two absurd sizes overflows any integer. */
static double StoredEntries(const Reader *reader)
{
  const Market *market = reader->state;
  const double  rows   = (double)reader->shape.rows;

  if (!market->array) return (double)reader->declared;
  if (market->symmetry == SYMMETRY_GENERAL) return rows * (double)reader->shape.columns;
  return rows * (market->symmetry == SYMMETRY_SKEW ? rows - 1 : rows + 1) / 2;
}

bool MarketOpen(Reader *reader)
{
  Market *market = ReaderCreateState(reader, sizeof *market);

  if (!market || !ReadBanner(&reader->text, market) || !ReadSizes(reader)) return false;
  const double stored  = StoredEntries(reader);
  const int    indices = market->array ? 0 : 2 - market->vector;

  /* Each field takes at least a digit and a separator. */
  if (!ReaderCheckRoom(reader, stored, 2 * stored * (indices + market->numbers))) return false;
  reader->declared      = (int64_t)stored;
  reader->shape.entries = market->symmetry == SYMMETRY_GENERAL ? stored : 2 * stored;
  reader->next          = MarketNext;
  market->row           = market->symmetry == SYMMETRY_SKEW;
  return true;
}
