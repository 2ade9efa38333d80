/* The lines of a text file and their fields. The buffer holds whole lines, so no scan needs a bounds check. */
#ifndef EXPMV_TEXT_H
#define EXPMV_TEXT_H

#include "expmv/number.h"
#include "stream.h"

enum {
  TEXT_LONGEST_LINE     = 1 << 20,
  TEXT_BYTES_PER_NUMBER = 64, /* a vector may be one line; NumPy writes a complex number in 55 */
  TEXT_QUOTE_BYTES      = 48
};

typedef enum { ENCODING_BYTES, ENCODING_UTF16_LITTLE, ENCODING_UTF16_BIG } Encoding;

typedef struct {
  Stream     *stream;
  Failure    *failure;
  Encoding    encoding;
  char       *buffer;
  size_t      capacity, longest_line;
  const char *cursor; /* the next character */
  char       *limit;  /* the end of the last whole line */
  char       *filled; /* the end of what has been read */
  int64_t     line;   /* the cursor's, from 1 */
  bool        drained;
} Text;

/* head holds the bytes already taken from the stream: an even number of them, or all. */
bool TextOpen(Text *text, Stream *stream, const char *head, size_t length);
void TextClose(Text *text);

/* Moves to the first field of the next line that has one. False at the end of the file and after a failure. */
bool TextSkipEmptyLines(Text *text);
void TextSkipLine(Text *text);

/* Whether the cursor is at a spreadsheet's mark for a cell without a value, such as #N/A. */
bool TextAtErrorValue(const Text *text);

/* A printable copy of the start of the field at the cursor, or of any characters. */
const char *TextQuote(const Text *text, char quote[TEXT_QUOTE_BYTES]);
const char *QuoteSpan(const char *first, const char *end, char quote[TEXT_QUOTE_BYTES]);

/* Records why the field at the cursor is not the number expected, as in "a value". */
void TextRejectField(Text *text, const char *expected);

/* The same for a field that something other than a blank ends. */
void TextRejectSpan(Text *text, const char *end, const char *expected);

/* A whole number in any notation. */
bool TextReadWhole(Text *text, const char *expected, int64_t *value);

static inline bool IsBlank(char c)
{
  return c == ' ' || c == '\t';
}

static inline bool IsLineEnd(char c)
{
  return c == '\n' || c == '\r';
}

static inline bool IsLetter(char c)
{
  return (unsigned char)((c | 0x20) - 'a') < 26;
}

static inline bool IsSeparator(char c)
{
  return c == ',' || c == ';';
}

static inline bool IsQuote(char c)
{
  return c == '"' || c == '\'';
}

/* No % or # here: Windows writes infinity as 1.#INF, and 5% is not 5. */
static inline bool EndsField(char c)
{
  return IsBlank(c) || IsLineEnd(c);
}

static inline void TextMoveToField(Text *text, const char *from)
{
  while (IsBlank(*from)) from++;
  text->cursor = from;
}

static inline bool TextAtComment(const Text *text)
{
  return *text->cursor == '%' || (*text->cursor == '#' && !TextAtErrorValue(text));
}

static inline bool TextLineIsOver(const Text *text)
{
  return IsLineEnd(*text->cursor) || TextAtComment(text);
}

/* From the start or the end of a line, moves to the next field that is not in a comment. */
static inline bool TextNextData(Text *text)
{
  if (text->cursor + 1 < text->limit && text->cursor[0] == '\n' && text->cursor[1] > '%') {
    text->cursor++;
    text->line++;
    return true;
  }
  while (TextSkipEmptyLines(text)) {
    if (!TextAtComment(text)) return true;
    TextSkipLine(text);
  }
  return false;
}

static inline bool TextReadIndex(Text *text, const char *expected, int64_t *value)
{
  const char *p      = text->cursor;
  uint64_t    digits = 0;

  for (; IsDigit(*p); p++) digits = 10 * digits + (uint64_t)(*p - '0');
  if (p == text->cursor || p - text->cursor > 18 || !EndsField(*p)) return TextReadWhole(text, expected, value);
  *value = (int64_t)digits;
  TextMoveToField(text, p);
  return true;
}

static inline bool TextReadReal(Text *text, const char *expected, double *value)
{
  const char *end = ParseReal(text->cursor, value);

  if (!end || !EndsField(*end) || fabs(*value) > PETSC_MAX_REAL) {
    TextRejectField(text, expected);
    return false;
  }
  TextMoveToField(text, end);
  return true;
}

#endif
