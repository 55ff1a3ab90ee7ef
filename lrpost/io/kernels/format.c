/* Write numbers in fixed notation with ten decimals, byte for byte as numerals.py does. */

#include <math.h>

#include "kernels.h"

static char four_digits[10000][4];

__attribute__((constructor)) static void tabulate_digits(void)
{
    for (int number = 0; number < 10000; number++)
        for (int place = 3, rest = number; place >= 0; place--, rest /= 10)
            four_digits[number][place] = (char)('0' + rest % 10);
}

/* Fill one slot of `slots` for each value, and note in `bounds` where its text starts and ends.
 *
 * A value that is not 0 and whose size lies outside the notation's range, which must end below
 * 1e5, is marked as skipped.
 */
void format_fixed(const double *values, size_t count, Notation notation, char *slots,
                  int32_t *bounds, bool *skipped)
{
    for (size_t row = 0; row < count; row++) {
        const double size = fabs(values[row]);
        const bool skip = !(size < notation.largest) || (size < notation.smallest && size != 0);
        skipped[row] = skip;
        const uint64_t units = skip ? 0 : (uint64_t)(int64_t)rint(size * 1e10);
        const uint32_t high = (uint32_t)(units / 100000000), low = (uint32_t)(units % 100000000);
        /* The 20 bytes end in "0123" "45" "." "67" "8901" "2345" and the character after. */
        char *slot = slots + row * SLOT_BYTES;
        memcpy(slot + 2, four_digits[high / 10000], 4);
        memcpy(slot + 6, four_digits[high % 10000], 2);
        slot[8] = notation.mark;
        memcpy(slot + 9, four_digits[high % 10000] + 2, 2);
        memcpy(slot + 11, four_digits[low / 10000], 4);
        memcpy(slot + 15, four_digits[low % 10000], 4);
        slot[19] = notation.after;
        int start = 7 - (high >= 1000) - (high >= 10000) - (high >= 100000) - (high >= 1000000);
        slot[start - 1] = '-';
        start -= values[row] < 0;
        slot[start - 1] = notation.before;
        start -= notation.before != 0;
        bounds[2 * row] = (int32_t)(row * SLOT_BYTES) + start;
        bounds[2 * row + 1] = (int32_t)((row + 1) * SLOT_BYTES) - !notation.after;
    }
}
