/* Find the lines and the cells of a block of text.
 *
 * The inner loops run over a fixed number of bytes and do not branch, so that the compiler turns
 * them into vector instructions on any processor.
 */

#include "kernels.h"

enum { STRETCH = 64 }; /* as many bytes as a word has bits */

size_t count_feeds(Text text)
{
    size_t count = 0, at = 0;
    for (; at + 3 * STRETCH <= text.length; at += 3 * STRETCH) {
        uint8_t in_stretch = 0;
        for (size_t i = 0; i < 3 * STRETCH; i++)
            in_stretch = (uint8_t)(in_stretch + (text.bytes[at + i] == '\n'));
        count += in_stretch;
    }
    for (; at < text.length; at++)
        count += text.bytes[at] == '\n';
    return count;
}

/* What each of the places in a stretch has held so far. */
typedef struct {
    uint8_t quote[STRETCH], letter[STRETCH];
} Seen;

/* A word with one bit set for each byte of the stretch that ends a cell. */
static inline uint64_t separators(const uint8_t *bytes, int delimiter, Seen *restrict seen)
{
    const uint8_t lowest = delimiter == ANY_BLANK ? 0 : (uint8_t)delimiter;
    const uint8_t range = delimiter == ANY_BLANK ? ' ' : 0;
    uint8_t flags[STRETCH];
    for (size_t i = 0; i < STRETCH; i++) {
        const uint8_t byte = bytes[i];
        flags[i] = ((uint8_t)(byte - lowest) <= range) | (byte == '\n');
        seen->quote[i] |= byte == '"';
        seen->letter[i] |= (byte > '9') & (byte != 'e');
    }
    uint64_t bits = 0;
    for (size_t i = 0; i < STRETCH; i += 8) {
        uint64_t eight;
        memcpy(&eight, flags + i, 8);
        /* The product gathers the lowest bit of each byte in its top byte. */
        bits |= (eight * UINT64_C(0x0102040810204080)) >> 56 << i;
    }
    return bits;
}

static bool any(const uint8_t *flags)
{
    return memchr(flags, 1, STRETCH) != NULL;
}

/* Write 0, and then the position after each cell's separator: rows * width + 1 edges in all.
 *
 * `rows` is the number of line feeds. The rows are plain if they hold no quote, each has `width`
 * cells, and, where blanks separate the cells, no blank follows another or starts a line.
 */
RowsFound find_edges(Text text, int delimiter, size_t width, size_t rows, int32_t *edges)
{
    const size_t cells = rows * width;
    size_t found = 0;
    uint64_t last_separates = 1; /* the block starts after a line end */
    Seen seen = {{0}, {0}};
    uint8_t padded[STRETCH];
    edges[0] = 0;
    for (size_t at = 0; at < text.length; at += STRETCH) {
        const uint8_t *bytes = text.bytes + at;
        if (text.length - at < STRETCH) {
            memset(padded, '0', STRETCH);
            bytes = memcpy(padded, bytes, text.length - at);
        }
        uint64_t bits = separators(bytes, delimiter, &seen);
        if (delimiter == ANY_BLANK && (bits & (bits << 1 | last_separates)))
            return NOT_PLAIN;
        last_separates = bits >> 63;
        for (; bits; bits &= bits - 1) {
            if (found == cells)
                return NOT_PLAIN;
            edges[++found] = (int32_t)at + __builtin_ctzll(bits) + 1;
        }
    }
    if (found != cells || (size_t)edges[cells] != text.length || any(seen.quote))
        return NOT_PLAIN;
    for (size_t row = 1; row <= rows; row++)
        if (text.bytes[edges[row * width] - 1] != '\n')
            return NOT_PLAIN;
    return any(seen.letter) ? MAY_HOLD_WORDS : ONLY_NUMERALS;
}
