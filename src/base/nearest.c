#include "base/nearest.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/ascii.h"

enum { LONGEST = 255 };

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static bool same(char a, char b) {
    return parasde_lower(a) == parasde_lower(b);
}

/* Insertions, deletions, replacements and swaps of neighbours. Three rows of the table suffice. */
static size_t edit_distance(const char *a, size_t rows, const char *b, size_t columns) {
    size_t table[3][LONGEST + 1];
    for (size_t j = 0; j <= columns; j++) table[0][j] = j;
    size_t distance = columns;
    for (size_t i = 1; i <= rows; i++) {
        size_t *row = table[i % 3];
        const size_t *above = table[(i + 2) % 3], *two_above = table[(i + 1) % 3];
        distance = row[0] = i;
        for (size_t j = 1; j <= columns; j++) {
            distance =
                smaller(smaller(distance, above[j]) + 1, above[j - 1] + !same(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
                distance = smaller(distance, two_above[j - 2] + 1);
            row[j] = distance;
        }
    }
    return distance;
}

/* The edit distance, if about a third of the letters or fewer are wrong, or if one word shortens
 * the other, as "eps" and "params" do. Otherwise SIZE_MAX. */
static size_t distance_if_near(const char *word, const char *name) {
    const size_t word_length = strlen(word), name_length = strlen(name);
    if (word_length > LONGEST || name_length > LONGEST) return SIZE_MAX;
    const size_t shorter = smaller(word_length, name_length);
    const size_t longer = word_length + name_length - shorter;
    size_t prefix = 0;
    while (prefix < shorter && same(word[prefix], name[prefix])) prefix++;
    const bool shortens = prefix >= 5 || (prefix >= 3 && prefix == shorter);
    const size_t distance = edit_distance(word, word_length, name, name_length);
    return shortens || distance <= (longer + 1) / 3 ? distance : SIZE_MAX;
}

const char *parasde_nearest_name(const char *word, const char *const *names, size_t count) {
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    word += strspn(word, "-");
    for (size_t i = 0; i < count; i++) {
        const size_t distance = distance_if_near(word, names[i] + strspn(names[i], "-"));
        if (distance < least) {
            least = distance;
            nearest = names[i];
        }
    }
    return nearest;
}
