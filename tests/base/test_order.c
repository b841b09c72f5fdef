#include <string.h>

#include "base/hash.h"
#include "base/order.h"
#include "support/suite.h"

enum { MOST = 70 };

START_TEST(an_order_statistic_is_that_of_the_sorted_values) {
    for (size_t count = 1; count <= MOST; count++) {
        double values[MOST], sorted[MOST], scratch[MOST];
        for (size_t i = 0; i < count; i++) values[i] = (double)(parasde_hash(count, i) % 12);
        parasde_sort(memcpy(sorted, values, count * sizeof *values), count, scratch);
        for (size_t index = 0; index < count; index++) {
            memcpy(scratch, values, count * sizeof *values);
            ck_assert_double_eq(parasde_order_statistic(scratch, count, index), sorted[index]);
        }
    }
}
END_TEST

SUITE("order", an_order_statistic_is_that_of_the_sorted_values)
