/* Every test file defines its one suite; main.c runs it. */
#ifndef PARASDE_TESTS_SUITE_H
#define PARASDE_TESTS_SUITE_H

#include <check.h>

Suite *test_suite(void);

/* A suite of the tests in a list that ends with NULL. */
Suite *suite_of(const char *name, const TTest *const *tests);

#define SUITE(name, ...)                                                                           \
    Suite *test_suite(void) {                                                                      \
        const TTest *const tests[] = {__VA_ARGS__, NULL};                                          \
        return suite_of(name, tests);                                                              \
    }

#endif
