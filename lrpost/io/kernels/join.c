/* Put pieces of text side by side, row by row. */

#include "kernels.h"

/* Write where each joined row will start, and where the last will end.
 * False if a piece lies outside its text, or if the rows are too long for 32-bit offsets. */
bool measure_rows(const Pieces *parts, size_t count, size_t rows, int32_t *offsets)
{
    int64_t total = offsets[0] = 0;
    for (size_t row = 0; row < rows; row++) {
        for (const Pieces *part = parts; part < parts + count; part++) {
            const int32_t pick = position_at(part->picks, row);
            if (pick < 0 || (size_t)pick + 1 >= part->offsets.count)
                return false;
            const int32_t start = position_at(part->offsets, (size_t)pick);
            const int32_t end = position_at(part->offsets, (size_t)pick + 1);
            if (start < 0 || end < start || (size_t)end > part->text.length)
                return false;
            total += end - start;
        }
        if (total > INT32_MAX)
            return false;
        offsets[row + 1] = (int32_t)total;
    }
    return true;
}

/* Copy the pieces, which `measure_rows` has checked. */
void join_rows(const Pieces *parts, size_t count, size_t rows, char *joined)
{
    for (size_t row = 0; row < rows; row++)
        for (const Pieces *part = parts; part < parts + count; part++) {
            const size_t pick = (size_t)position_at(part->picks, row);
            const int32_t start = position_at(part->offsets, pick);
            const size_t length = (size_t)(position_at(part->offsets, pick + 1) - start);
            memcpy(joined, part->text.bytes + start, length);
            joined += length;
        }
}
