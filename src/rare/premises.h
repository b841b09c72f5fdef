/* What the answers rest on, and no number of families would show to be false: that every jump which
 * matters fires, and that all which is slower than a burst is a switch between the known wells. */
#ifndef PARASDE_RARE_PREMISES_H
#define PARASDE_RARE_PREMISES_H

#include "rare/rounds.h"

/* Not collective. Makes the ruling fall short if one fails. False when out of memory. */
bool parasde_rule_on_premises(const parasde_design *design, const parasde_totals *totals,
                              const parasde_rare_estimate *estimate, parasde_ruling *ruling);

#endif
