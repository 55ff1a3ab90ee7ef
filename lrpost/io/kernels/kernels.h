/* Loops over the bytes of a text table. They know nothing of Python; module.c calls them. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ || !defined(__SIZEOF_INT128__)
#error "The kernels need a 64-bit little-endian processor."
#endif

/* Bytes that are only read. Positions in them are int32, as in Arrow. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
} Text;

/* Positions that lie `stride` bytes apart, as those in one column of a numpy array do. */
typedef struct {
    const char *first;
    ptrdiff_t stride;
    size_t count;
} Positions;

static inline int32_t position_at(Positions positions, size_t index)
{
    int32_t position;
    memcpy(&position, positions.first + (ptrdiff_t)index * positions.stride, sizeof position);
    return position;
}

/* cells.c */

enum { ANY_BLANK = -1 }; /* in place of a delimiter */
typedef enum { NOT_PLAIN, ONLY_NUMERALS, MAY_HOLD_WORDS } RowsFound;

size_t count_feeds(Text text);
RowsFound find_edges(Text text, int delimiter, size_t width, size_t rows, int32_t *edges);

/* parse.c */

bool parse_cells(Text text, Positions starts, Positions ends, int gap, double *values);

/* format.c */

enum { SLOT_BYTES = 20 };

typedef struct {
    char before, mark, after; /* 0 stands for no character */
    double smallest, largest;
} Notation;

void format_fixed(const double *values, size_t count, Notation notation, char *slots,
                  int32_t *bounds, bool *skipped);

/* join.c */

/* One piece of text a row, as `Texts` in buffers.py describes it. */
typedef struct {
    Text text;
    Positions offsets, picks;
} Pieces;

bool measure_rows(const Pieces *parts, size_t count, size_t rows, int32_t *offsets);
void join_rows(const Pieces *parts, size_t count, size_t rows, char *joined);
