/* Read decimal numbers, each to the nearest double.
 *
 * Only what integer arithmetic settles exactly is read here: up to 19 digits, of which the last
 * is worth 1e-27 or more. The caller leaves any other column to Arrow. So it does on processors
 * without SSE2, because reading all the digits at once is what makes this the quicker way.
 */

#include "kernels.h"

#ifndef __SSE2__

bool parse_cells(Text text, Positions starts, Positions ends, int gap, double *values)
{
    return false;
}

#else

#include <emmintrin.h>

/* A number is looked at through a window of two vectors, which ends where its digits end. */
enum { WINDOW = 32, MOST_DECIMALS = 27 };

/* The WINDOW bytes from index n on are a mask for the last n places of the window. */
static const uint64_t MASKS[] = {0, 0, 0, 0, UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};

/* 5^n, shifted up by `shift` to fill 64 bits, and 2^126 over that, rounded down. */
static struct {
    uint64_t filled, reciprocal;
    int shift;
} fives[MOST_DECIMALS + 1];

__attribute__((constructor)) static void tabulate_fives(void)
{
    uint64_t five = 1;
    for (int n = 0; n <= MOST_DECIMALS; n++, five *= 5) {
        fives[n].shift = __builtin_clzll(five);
        fives[n].filled = five << fives[n].shift;
        fives[n].reciprocal = (uint64_t)(((unsigned __int128)1 << 126) / fives[n].filled);
    }
}

/* The double nearest to number / 10^decimals, which is number / 5^decimals / 2^decimals. */
static inline double divided(uint64_t number, int decimals)
{
    if (!number)
        return 0;
    const int shift = __builtin_clzll(number);
    const unsigned __int128 filled = number << shift;
    /* This falls short of filled * 2^62 / fives.filled by less than 2, and has 61 bits or more. A
     * double keeps 53, so the shortfall matters only if the last seven are about to carry. */
    uint64_t quotient = (uint64_t)(filled * fives[decimals].reciprocal >> 64);
    bool inexact = true;
    if (((quotient + 1) & 0x7E) == 0) {
        quotient = (uint64_t)((filled << 62) / fives[decimals].filled);
        inexact = quotient * fives[decimals].filled != (uint64_t)(filled << 62);
    }
    const uint64_t power_of_two = (uint64_t)(1023 + fives[decimals].shift - shift - 62 - decimals)
                                  << 52;
    double scale;
    memcpy(&scale, &power_of_two, sizeof scale);
    /* With a remainder noted in the last bit, the conversion rounds as it would the fraction. */
    return (double)(int64_t)(quotient | inexact) * scale;
}

static inline __m128i load(const void *bytes, ptrdiff_t offset)
{
    return _mm_loadu_si128((const __m128i *)((const char *)bytes + offset));
}

/* One bit for each place of the window before `end` that holds a point. */
static inline uint32_t points_before(const uint8_t *end)
{
    const __m128i point = _mm_set1_epi8('.');
    return (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(load(end, -32), point)) |
           (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(load(end, -16), point)) << 16;
}

/* Half of the window, as bytes of 0 to 9 if all is well. Its last `kept` characters stay in place,
 * those before move up over the point, and all but the last `count` become 0. */
static inline __m128i digits_in(const uint8_t *end, int half, ptrdiff_t kept, ptrdiff_t count)
{
    const __m128i stays = load(MASKS, kept + half);
    const __m128i text = _mm_or_si128(_mm_and_si128(stays, load(end, half - WINDOW)),
                                      _mm_andnot_si128(stays, load(end, half - WINDOW - 1)));
    return _mm_and_si128(_mm_sub_epi8(text, _mm_set1_epi8('0')), load(MASKS, count + half));
}

/* Sixteen digits as four numbers of four: neighbours merge into pairs, and pairs into fours. */
static inline __m128i in_fours(__m128i digits)
{
    const __m128i pairs = _mm_srli_epi16(_mm_mullo_epi16(digits, _mm_set1_epi16(1 + (10 << 8))), 8);
    return _mm_madd_epi16(pairs, _mm_set1_epi32(100 + (1 << 16)));
}

/* Read digits with at most one point, as a whole number and a count of decimals. */
static inline bool read_digits(const uint8_t *start, const uint8_t *end, uint64_t *number,
                               int *decimals)
{
    const uint32_t points = points_before(end) & (uint32_t)(UINT64_MAX << (WINDOW - (end - start)));
    const ptrdiff_t count = end - start - (points != 0);
    *decimals = points ? __builtin_clz(points) : 0;
    const ptrdiff_t kept = points ? *decimals : WINDOW;
    const __m128i high = digits_in(end, 0, kept, count), low = digits_in(end, 16, kept, count);
    /* Only three places of the high half may hold more than 0, or the number would not fit. */
    const __m128i excess = _mm_or_si128(_mm_subs_epu8(high, _mm_set_epi32(0x09090900, 0, 0, 0)),
                                        _mm_subs_epu8(low, _mm_set1_epi8(9)));
    const __m128i eights = _mm_madd_epi16(_mm_packs_epi32(in_fours(high), in_fours(low)),
                                          _mm_set1_epi32(10000 + (1 << 16)));
    uint32_t parts[4];
    memcpy(parts, &eights, sizeof parts);
    *number = (parts[1] * UINT64_C(100000000) + parts[2]) * 100000000 + parts[3];
    return count > 0 && _mm_movemask_epi8(_mm_cmpeq_epi8(excess, _mm_setzero_si128())) == 0xFFFF;
}

/* Move `end` back over an exponent such as e-05, and return its value; 0 if there is none. */
static int take_exponent(const uint8_t *start, const uint8_t **end)
{
    const uint8_t *at = *end;
    int exponent = 0;
    for (int unit = 1; unit < 1000 && at > start && (uint8_t)(at[-1] - '0') <= 9; unit *= 10)
        exponent += unit * (*--at - '0');
    if (at == *end)
        return 0;
    if (at > start && (at[-1] == '-' || at[-1] == '+'))
        exponent *= *--at == '-' ? -1 : 1;
    if (at == start || (at[-1] != 'e' && at[-1] != 'E'))
        return 0;
    *end = at - 1;
    return exponent;
}

/* This looks at up to WINDOW + 1 bytes before the cell. */
static inline bool parse_cell(const uint8_t *start, const uint8_t *end, double *value)
{
    const bool negative = *start == '-';
    start += negative;
    /* Letters have the bit 0x40, which digits, signs and the point lack. */
    const bool letter = (end[-2] | end[-3] | end[-4] | end[-5]) & 0x40;
    const int exponent = letter ? take_exponent(start, &end) : 0;
    uint64_t number;
    int decimals;
    if (!read_digits(start, end, &number, &decimals))
        return false;
    for (decimals -= exponent; decimals < 0; decimals++)
        if (__builtin_mul_overflow(number, 10, &number))
            return false;
    if (decimals > MOST_DECIMALS)
        return false;
    static const double SIGNS[] = {1, -1}; /* a branch on the sign would be guessed wrongly */
    *value = SIGNS[negative] * divided(number, decimals);
    return true;
}

/* Read the cell from each start to `gap` bytes before each end. False if any cannot be read. */
bool parse_cells(Text text, Positions starts, Positions ends, int gap, double *values)
{
    uint8_t padded[2 * WINDOW + 1] = {0};
    for (size_t row = 0; row < starts.count; row++) {
        const int64_t start = position_at(starts, row), end = (int64_t)position_at(ends, row) - gap;
        const int64_t length = end - start;
        if (start < 0 || length < 1 || length > WINDOW || (size_t)end > text.length)
            return false;
        const uint8_t *cell = text.bytes + start;
        if (start <= WINDOW)
            cell = memcpy(padded + WINDOW + 1, cell, (size_t)length);
        if (!parse_cell(cell, cell + length, values + row))
            return false;
    }
    return true;
}

#endif
