/* A vector as plain numbers, in one column or on one line, as spreadsheets, scripts and people write them. */
#include "reader.h"
#include <string.h>
#include <strings.h>

#define DECIMAL_POINT "write a decimal point, not a comma"

typedef struct {
  int64_t title_line, comment_line; /* the last of each that was passed over, or 0 */
  int64_t first_line, last_line;    /* that hold numbers */
  int64_t leading_separators;       /* on the first line: the empty columns to its left */
  bool    within_line;              /* the cursor is at a further number of the same line */
  bool    is_row;                   /* the first line has several numbers */
  bool    has_decimal_comma;        /* possibly: a comma stands between digits, as in 1,5 */
  bool    has_other_separator;      /* blanks or a semicolon stand between two numbers */
} Plain;

/* The brackets of Python and MATLAB count as blanks. */
static bool IsPadding(char c)
{
  return IsBlank(c) || c == '[' || c == ']';
}

static bool EndsCell(char c)
{
  return EndsField(c) || IsSeparator(c) || c == ']';
}

/* Words that stand where a number is missing, and so are no title. */
static bool IsMissingValue(const char *cell)
{
  static const char *const words[] = {"na", "n/a", "<na>", "nan", "inf", "infinity", "null", "none", "missing"};

  cell += strspn(cell, "\"'[+- \t");
  for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
    const size_t length = strlen(words[i]);

    if (!strncasecmp(cell, words[i], length) && (EndsCell(cell[length]) || IsQuote(cell[length]))) return true;
  }
  return *cell == '#' || !strncmp(cell, "Err:5", strlen("Err:5"));
}

/*
  A title starts with a letter, or has a word ("2D heat"), or has a letter and no digit ("[K]"). A mistyped number such
  as 1O or 5% does none of these. Rules such as ----- and rows of empty cells are passed over with the titles.
*/
bool PlainIsTitle(const Text *text)
{
  enum { WORD_LETTERS = 3 };
  const char *first = text->cursor + strspn(text->cursor, "\"'[ \t,;");
  double      real, imaginary;
  const char *number_end = ParseComplex(first, &real, &imaginary);
  bool        has_letter = false, has_word = false, has_digit = false;
  int         letters = 0;

  if (IsMissingValue(first)) return false;
  if (IsLineEnd(*first) || !strncmp(first, "---", 3) || !strncmp(first, "===", 3)) return true;
  if (IsLetter(*first)) return !number_end || !(EndsCell(*number_end) || IsQuote(*number_end));
  for (const char *p = first; !IsLineEnd(*p) && *p != '%' && *p != '#'; p++) {
    if (number_end && (IsSeparator(*p) || (p > first && IsBlank(p[-1]) && !IsBlank(*p) && IsMissingValue(p)))) break;
    letters = IsLetter(*p) ? letters + 1 : 0;
    has_letter |= letters > 0 || *p & 0x80;
    has_word |= letters == WORD_LETTERS;
    has_digit |= IsDigit(*p);
  }
  return has_word || (has_letter && !has_digit && !number_end);
}

/* Passes padding, separators and empty quotes. Returns the number of separators. */
static int64_t SkipEmptyCells(Text *text)
{
  int64_t separators = 0;

  for (;; text->cursor++) {
    const char *p = text->cursor;

    if (IsSeparator(*p)) separators++;
    else if (IsQuote(*p) && p[1] == *p) text->cursor++;
    else if (!IsPadding(*p)) return separators;
  }
}

/* Moves to the first number of the next line that has one. False at the end of the file and after a failure. */
static bool NextLine(Text *text, Plain *plain)
{
  for (; TextSkipEmptyLines(text); TextSkipLine(text)) {
    const int64_t separators = SkipEmptyCells(text);

    if (TextAtComment(text) && plain->first_line) plain->comment_line = text->line;
    if (TextLineIsOver(text)) continue;
    if (!plain->first_line) {
      plain->first_line         = text->line;
      plain->leading_separators = separators;
    }
    plain->last_line = text->line;
    return separators == plain->leading_separators ||
           Fail(text->failure, text->line, "the number is not in the column of line %" PRId64 "; in ,5 " DECIMAL_POINT,
                plain->first_line);
  }
  return false;
}

/* quote is the character that opened the cell, or 0. */
static bool RejectCell(Text *text, char quote)
{
  const char *end = text->cursor;

  while (!IsLineEnd(*end) && (quote ? *end != quote : !EndsCell(*end))) end++;
  TextRejectSpan(text, end, "a number");
  return false;
}

static bool ReadCell(Text *text, PetscScalar *value)
{
  const char quote = (char)(IsQuote(*text->cursor) ? *text->cursor : 0);
  double     real = 0, imaginary = 0;

  if (quote) TextMoveToField(text, text->cursor + 1);
  const char *end = ParseComplex(text->cursor, &real, &imaginary);
  if (end && quote) {
    while (IsBlank(*end)) end++;
    if (IsLineEnd(*end)) return Fail(text->failure, text->line, "the quote is not closed");
    end = *end == quote ? end + 1 : NULL;
  }
  *value = MakeScalar(real, imaginary);
  if (!end || !EndsCell(*end) || !IsFinite(*value)) return RejectCell(text, quote);
  text->cursor = end;
  return imaginary == 0 || PetscDefined(USE_COMPLEX) ||
         Fail(text->failure, text->line, "the number is complex, " NEEDS_COMPLEX);
}

/* Whether the cell from first to end and the next could be one number, as in -1,5e3. */
static bool MayBeDecimalComma(const char *first, const char *end)
{
  return *end == ',' && IsDigit(end[-1]) && IsDigit(end[1]) && end[1 + strspn(end + 1, "0123456789")] != '.' &&
         first + strspn(first, "+-0123456789") == end;
}

static bool RefuseTable(const Text *text, const Plain *plain, int64_t line)
{
  if (plain->has_decimal_comma)
    return Fail(text->failure, line, "a comma stands between digits; " DECIMAL_POINT ", and keep to one column");
  return Fail(text->failure, line,
              "several numbers on the line, and several lines; a plain vector is one line, or one number a line (a "
              "complex one as 1+2i), and Matrix Market needs its %%%%MatrixMarket banner");
}

/* From the end of a number that began at first, moves to the next one on the line, if there is one. */
static bool PassSeparator(Text *text, Plain *plain, const char *first)
{
  const char   *end        = text->cursor;
  const int64_t separators = SkipEmptyCells(text);

  plain->within_line = !TextLineIsOver(text);
  if (!plain->within_line) return true;
  if (TextAtErrorValue(text)) return RejectCell(text, 0);
  plain->has_decimal_comma |= MayBeDecimalComma(first, end);
  plain->has_other_separator |= *end != ',' || text->cursor > end + 1;
  if (text->line != plain->first_line) return RefuseTable(text, plain, text->line);
  plain->is_row = true;
  if (separators > 1)
    return Fail(text->failure, text->line, "an empty cell lies between two numbers; write 0 for zero");
  return !plain->has_decimal_comma || !plain->has_other_separator ||
         Fail(text->failure, text->line,
              "some commas could be decimal ones; " DECIMAL_POINT ", and separate all numbers in the same way");
}

/* Adds to a message about the length whatever may explain it. */
static const char *LengthAdvice(const Plain *plain, bool too_long, char advice[], size_t size)
{
  const int64_t skipped = plain->comment_line ? plain->comment_line : plain->title_line;

  if (plain->has_decimal_comma) return "; the commas could be decimal ones, but were taken to separate numbers";
  if (too_long) return plain->is_row ? "" : "; if the first is a title, as pandas writes 0, put # before it";
  if (!skipped) return "";
  (void)snprintf(advice, size, "; line %" PRId64 " was taken for a %s", skipped,
                 plain->comment_line ? "comment" : "title");
  return advice;
}

static bool Finish(Reader *reader)
{
  const Plain *plain = reader->state;
  char         advice[64];

  reader->finished = true;
  if (reader->taken < reader->declared)
    return Fail(reader->failure, plain->last_line,
                "the vector has length %" PRId64 ", but the matrix has %" PRId64 " rows%s", reader->taken,
                reader->declared, LengthAdvice(plain, false, advice, sizeof advice));
  if (plain->has_decimal_comma && reader->taken == 2 && !Failed(reader->failure))
    Warn(reader->failure, "the comma could be a decimal one, but is taken to separate two numbers");
  return !Failed(reader->failure);
}

static bool PlainNext(Reader *reader, Entry entries[], int capacity, int *count)
{
  Text  *text  = &reader->text;
  Plain *plain = reader->state;

  for (*count = 0; *count < capacity; ++*count) {
    PetscScalar value;

    if (!plain->within_line) {
      if (!NextLine(text, plain)) return Finish(reader);
      if (plain->is_row) return RefuseTable(text, plain, plain->first_line);
    }
    const char *first = text->cursor;
    if (!ReadCell(text, &value) || !PassSeparator(text, plain, first)) return false;
    if (reader->taken == reader->declared)
      return Fail(reader->failure, text->line,
                  "the vector has the wrong length: more entries than the matrix's %" PRId64 " rows%s",
                  reader->declared, LengthAdvice(plain, true, NULL, 0));
    entries[*count] = (Entry){(PetscInt)reader->taken++, 0, value};
  }
  return true;
}

bool PlainOpen(Reader *reader, int64_t title_line)
{
  Plain *plain = ReaderCreateState(reader, sizeof *plain);

  if (!plain) return false;
  plain->title_line = title_line;
  reader->declared  = reader->vector_length;
  reader->shape     = (Shape){.rows = reader->declared, .columns = 1, .entries = (double)reader->declared};
  reader->next      = PlainNext;
  return true;
}
