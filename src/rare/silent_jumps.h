/* Slow jumps that have neither fired nor been prompted where the families could follow them. */
#ifndef PARASDE_RARE_SILENT_JUMPS_H
#define PARASDE_RARE_SILENT_JUMPS_H

#include "rare/rounds.h"

/* Not collective. Makes a ruling that is met fall short if there is such a jump. False when out of
 * memory. */
bool parasde_rule_on_silent_jumps(const parasde_design *design, const parasde_totals *totals,
                                  parasde_ruling *ruling);

#endif
