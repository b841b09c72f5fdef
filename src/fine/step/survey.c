#include "fine/step/survey.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/hash.h"
#include "base/lanes.h"
#include "fine/propagator.h"

/* A smooth measure falls by SHORTER with a step that is so much shorter, and that of a jump in the
 * drift only by its root. Measures below FAINT may be rounding. */
static const double SHORTER = 16, FAINT = 1e-4;

/* Beyond so many variables, a survey would see too few of them to be worth its memory. */
enum { MOST_VARIABLES = 4096 };

static bool is_large(const parasde_system *system) {
    return system->variables > PARASDE_MOST_ADAPTIVE_VARIABLES;
}

bool parasde_can_survey(const parasde_scheme *scheme, const parasde_vector_system *vector) {
    const parasde_system *system = vector->system;
    if (is_large(system) &&
        (system->variables > MOST_VARIABLES || !system->wieners || !parasde_may_be_hard(vector)))
        return false;
    return !scheme->advance_exactly && isfinite(parasde_needs_of(scheme, vector).stable_step);
}

double parasde_survey_cost(const parasde_system *system) {
    return 2 *
           (4 + (is_large(system) ? 3 * PARASDE_WINDOW : 2 * system->variables + system->wieners));
}

static void measure_at(const parasde_front *front, double t, double length,
                       parasde_step_measures *m) {
    for (int lane = 0; lane < PARASDE_LANES; lane++) {
        front->time[lane] = t;
        front->length[lane] = length;
    }
    parasde_measure_step(front, m);
}

/* In units of what counts as hard. Among few molecules a leap heeds the noise's shape by itself. */
static double hardness(const parasde_step_measures *m, int lane, const parasde_block *block) {
    const double steep = m->steep[lane] / block->needs.stable_step;
    const double other = fmax(m->smooth[lane] / parasde_step_tuning.survey.hard,
                              m->curved[lane] / parasde_step_tuning.survey.rough);
    return block->scheme->traits.counts ? steep : fmax(steep, other);
}

static bool vanishes(const parasde_front *front, int lane) {
    for (int v = front->first; v < front->first + front->probed; v++)
        if (front->vanishing[v * PARASDE_LANES + lane] != 0) return true;
    return false;
}

/* A leap then has to cut its firings down to the stock, which lowers its order to 1. */
static bool has_few_molecules(const parasde_block *block, int lane) {
    const parasde_network *network = block->network;
    for (int v = 0; v < network->system->variables; v++)
        if (network->is_count[v] && network->unit[v] > 0 &&
            block->state[v * PARASDE_LANES + lane] <
                parasde_step_tuning.survey.few_molecules * network->unit[v])
            return true;
    return false;
}

void parasde_survey_block(parasde_front *front, const parasde_block *block, double t, double length,
                          parasde_survey *survey) {
    parasde_step_measures m, shorter;
    if (front->probed < front->variables)
        parasde_move_window(front,
                            parasde_hash(parasde_math_bits(t), parasde_math_bits(block->state[0])));
    memcpy(front->state, block->state, front->size * sizeof *front->state);
    for (int v = 0; v < front->variables; v++)
        parasde_system_reflect(block->chain->system, v, parasde_row(front->state, (size_t)v),
                               PARASDE_LANES);
    measure_at(front, t, length / SHORTER, &shorter);
    measure_at(front, t, length, &m);
    const bool all_run =
        parasde_stop_time_row(block->chain->system) < 0 && parasde_block_broken_lane(block) < 0;
    for (int lane = 0; lane < block->used; lane++) {
        if (!all_run && (parasde_has_stopped(block->chain->system, block->state, lane) ||
                         !parasde_block_is_finite(block, lane)))
            continue;
        const double hard = hardness(&m, lane, block);
        survey->states++;
        survey->hard += hard > 1;
        survey->hardest = parasde_greater(survey->hardest, hard);
        if (block->network) {
            survey->irregular += t > 0 && has_few_molecules(block, lane);
            continue;
        }
        const bool kinked =
            shorter.rough[lane] > FAINT && shorter.rough[lane] > 2 * m.rough[lane] / SHORTER;
        survey->rough += m.rough[lane] > parasde_step_tuning.survey.rough && kinked;
        survey->near_condition += m.to_condition[lane] < 1;
        /* Many models start on a bound, and leave it for good. */
        survey->vanishing += t > 0 && vanishes(front, lane);
        survey->irregular += t > 0 && (kinked || m.to_wall[lane] < 1);
    }
}

void parasde_add_survey(parasde_survey *sum, const parasde_survey *part) {
    sum->states += part->states;
    sum->hard += part->hard;
    sum->rough += part->rough;
    sum->near_condition += part->near_condition;
    sum->vanishing += part->vanishing;
    sum->irregular += part->irregular;
    sum->hardest = fmax(sum->hardest, part->hardest);
}

static bool matters(double count, const parasde_survey *survey, double share, double particles) {
    return count * sqrt(particles) > share * survey->states;
}

static bool is_singular(const parasde_survey *survey, const parasde_pilot *pilot) {
    return survey->rough > 0 ||
           matters(survey->vanishing, survey, parasde_step_tuning.survey.irregular_share,
                   pilot->particles);
}

bool parasde_is_irregular(const parasde_survey *survey, const parasde_pilot *pilot) {
    return parasde_pilot_paths(pilot) > 1 &&
           (is_singular(survey, pilot) || survey->near_condition > 0 ||
            matters(survey->irregular, survey, parasde_step_tuning.survey.irregular_share,
                    pilot->particles));
}

bool parasde_needs_adapting(const parasde_survey *survey, const parasde_pilot *pilot) {
    const parasde_system *system = pilot->chain.system;
    return is_singular(survey, pilot) ||
           (parasde_is_irregular(survey, pilot) && !parasde_pilot_is_split(pilot) &&
            parasde_pilot_variables(pilot) + system->wieners <=
                parasde_step_tuning.survey.small_model);
}

bool parasde_meets_hard_places(const parasde_survey *survey, const parasde_pilot *pilot) {
    return parasde_pilot_paths(pilot) > 1 &&
           (survey->hardest > parasde_step_tuning.choice.most_hardness ||
            matters(survey->hard, survey, parasde_step_tuning.survey.hard_share, pilot->particles));
}

/* What a jump does to a path lasts, so it counts however few of the steps reach it. */
bool parasde_slows_convergence(const parasde_survey *survey, double particles) {
    return survey->rough > 0 || matters(survey->vanishing, survey,
                                        parasde_step_tuning.survey.vanishing_share, particles);
}

bool parasde_survey_warns(const parasde_survey *survey, double particles, parasde_error *text) {
    const bool hard =
        matters(survey->hard, survey, parasde_step_tuning.survey.hard_share, particles);
    if (parasde_slows_convergence(survey, particles) &&
        !(hard && survey->hard > fmax(survey->rough, survey->vanishing)))
        parasde_describe(text,
                         "%.2g%% of the particles' steps can reach %s, where the error falls only "
                         "slowly with the step",
                         100 * fmax(survey->rough, survey->vanishing) / survey->states,
                         survey->rough > survey->vanishing
                             ? "a jump of the noise or a singular point"
                             : "a bound at which the noise vanishes");
    else if (hard)
        parasde_describe(text,
                         "%.2g%% of the particles' steps are too long for the place where they are "
                         "taken, such as a narrow trap, a pole, a thin layer or a small target",
                         100 * survey->hard / survey->states);
    else
        return false;
    return true;
}

bool parasde_survey_particles(parasde_fine *fine, const parasde_ensemble *ensemble, size_t first,
                              double t, double length, double steps, parasde_survey *survey) {
    parasde_block *block = fine->block[0];
    if (is_large(fine->chain.system) || !parasde_can_survey(block->scheme, &block->vector))
        return true;
    parasde_front *front = parasde_front_create(&block->vector);
    if (!front) return false;
    const double affordable = parasde_step_tuning.check.share * steps * block->needs.cost;
    const size_t every = (size_t)ceil(parasde_survey_cost(fine->chain.system) / affordable);
    for (size_t p = 0; p < ensemble->count; p += PARASDE_LANES) {
        if ((first + p) / PARASDE_LANES % every) continue;
        parasde_block_load(block, ensemble, p);
        parasde_survey_block(front, block, t, length, survey);
    }
    free(front);
    return true;
}
