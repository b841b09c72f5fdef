#include <math.h>

#include "base/bins.h"
#include "base/hash.h"
#include "support/suite.h"

enum { BLOCK = 64, MOST_BINS = 128, UNTOUCHED = 255 };

/* Some edges are equal, and values lie on them, between them and beyond. */
START_TEST(a_bin_is_the_last_that_begins_at_or_below_the_value) {
    double edges[MOST_BINS], values[BLOCK];
    for (int b = 0; b < MOST_BINS; b++) edges[b] = b - (b % 7 == 0);
    for (int bins = MOST_BINS / 2; bins <= MOST_BINS; bins *= 2)
        for (int count = 1; count <= BLOCK; count++) {
            uint8_t bin[BLOCK + 1];
            for (int p = 0; p < count; p++)
                values[p] = p == 5 ? NAN : (double)(parasde_hash(count, p << 8) % 280) / 2 - 5;
            bin[count] = UNTOUCHED;
            parasde_find_bins(edges, bins, values, count, bin);
            ck_assert_int_eq(bin[count], UNTOUCHED);
            for (int p = 0; p < count; p++) {
                int expected = 0;
                for (int b = 1; b < bins; b++) expected += values[p] >= edges[b];
                ck_assert_int_eq(bin[p], expected);
            }
        }
}
END_TEST

SUITE("bins", a_bin_is_the_last_that_begins_at_or_below_the_value)
