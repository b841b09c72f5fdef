/* Splitting multiplies paths, but makes no single firing likelier. So a jump whose own rate is tiny
 * may never fire, and still decide the answer; and so may the far tail of a jump's random size.
 * Those are prompted: in each lag they fire in copies of some particles, at random times. A copy
 * stands for the paths with one such firing in the lag, or for those with two or more, and takes
 * their weight from its original. */
#ifndef PARASDE_RARE_PROMPTING_H
#define PARASDE_RARE_PROMPTING_H

#include "rare/course.h"
#include "rare/family.h"

typedef struct {
    parasde_prompted rates;
    bool for_slow; /* some jump is slow; or else it is only for the sizes */
    int variable;  /* that most firings of the slow jumps change */
    bool changes_always;
} parasde_prompting;

/* Sets mean[jump] to the mean rate over the samples that have weight, at times up to `duration`,
 * and heaviest[jump] likewise for the one with the most. False when out of memory. */
bool parasde_mean_rates(const parasde_chain *chain, const parasde_ensemble *samples,
                        double duration, double *mean, double *heaviest);

/* From states all over the chart. False when out of memory. */
bool parasde_plan_prompting(parasde_prompting *prompting, const parasde_chain *chain,
                            const parasde_ensemble *samples, double duration, double lag);

/* Sets some of the family's particles aside, if the chain prompts any jump. False when out of
 * memory. */
bool parasde_reserve_prompts(parasde_family *family, const parasde_chain *chain);

/* After each resampling: makes the copies, and orders their firings. */
void parasde_order_prompts(parasde_family *family, const parasde_course *course, int pause,
                           uint64_t seed);

/* First thing at the next pause: gives them their weights. */
void parasde_weigh_prompts(parasde_family *family, const parasde_course *course, int pause);

#endif
