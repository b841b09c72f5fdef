/* Letter case without the locale, in which I and i need not be a pair. */
#ifndef PARASDE_BASE_ASCII_H
#define PARASDE_BASE_ASCII_H

static inline int parasde_lower(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : (unsigned char)c;
}

/* As strcmp. */
static inline int parasde_compare_caseless(const char *a, const char *b) {
    while (*a && parasde_lower(*a) == parasde_lower(*b)) a++, b++;
    return parasde_lower(*a) - parasde_lower(*b);
}

#endif
