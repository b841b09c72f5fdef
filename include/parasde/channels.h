/* Jumps beside the drift and the noise. Each channel fires at random, at a rate that may depend on
 * the time and the state, and the model's `coefficients` leave it out.
 *
 * A surplus from which claims of random size are taken has
 *
 *     static const parasde_channel channels[] = {{"claim", PARASDE_RANDOM_EVENT, 0}};
 *
 *     PARASDE_INLINE void intensities(const double *constant, double t, const double *z,
 *                                     double *rate) {
 *         rate[0] = 0.5;
 *     }
 *
 *     static void fire(const double *constant, double t, int channel, double way, double seed,
 *                      const double *z, double *next) {
 *         next[0] = z[0] - parasde_draw(seed, 0, PARASDE_DRAW_EXPONENTIAL, 10, 0);
 *     }
 *
 * and after <parasde/compile.h>
 *
 *     PARASDE_CHANNELS(table, channels, intensities, fire);
 *     PARASDE_MODEL(.name = "...", .channels = &table); */
#ifndef PARASDE_CHANNELS_H
#define PARASDE_CHANNELS_H

#include <parasde/draws.h>
#include <parasde/observables.h>

typedef enum {
    /* A negative rate fails the run. A value beyond a bound is brought back by the bound's rule. */
    PARASDE_RANDOM_EVENT,
    /* A negative rate runs it backward. A firing that would pass a bound does not happen, unless
     * that bound absorbs. */
    PARASDE_EXACT_REACTION,
    /* Likewise, in a model's `hybrid` form, unless the run makes it Langevin noise. `prepare` gets
     * one more parameter for each channel of such a form: 1 if the coefficients are to include the
     * channel, and 0 if it jumps. Channels of one name go together. */
    PARASDE_OPTIONAL_REACTION
} parasde_channel_kind;

typedef struct {
    const char *name;
    parasde_channel_kind kind;
    int has_leading_draw; /* see PARASDE_LEADING_DRAW */
} parasde_channel;

typedef struct parasde_channels {
    int size;
    int count;
    const parasde_channel *channels;
    parasde_lane_function *rates[PARASDE_ISA_COUNT];
    /* `next` is a copy of z at first. `way` is the rate's sign, and `seed` is for parasde_draw. */
    void (*fire)(const double *constant, double t, int channel, double way, double seed,
                 const double *z, double *next);
} parasde_channels;

#define PARASDE_CHANNELS(table, list, rates, fire)                                                 \
    PARASDE_DEFINE_OBSERVERS(rates, PARASDE_COUNT_OF(list))                                        \
    static const parasde_channels table = {(int)sizeof(parasde_channels), PARASDE_COUNT_OF(list),  \
                                           list, PARASDE_OBSERVERS(rates), fire}

#endif
