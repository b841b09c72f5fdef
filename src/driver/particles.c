#include "driver/particles.h"

#include <string.h>

#include "base/error.h"
#include "base/hash.h"
#include "observe/quantities.h"

#define REFUSE(fault, ...) PARASDE_FAIL(fault, PARASDE_BAD_INPUT, __VA_ARGS__)

static double weight_of(const parasde_given *given, size_t particle) {
    return given->weight ? given->weight[particle] : 1;
}

parasde_status parasde_given_validate(const parasde_given *given, const parasde_model *model,
                                      size_t first, parasde_error *fault) {
    const int variables = parasde_shown_variables(model);
    for (size_t p = 0; p < given->count; p++) {
        for (int v = 0; v < variables; v++) {
            const parasde_variable *variable = &model->variables[v];
            const double value = parasde_given_value(given, p, v);
            const bool bounded = variable->lower != 0 || variable->upper != 0;
            if (!isfinite(value))
                return REFUSE(fault, "%s of particle %zu is not finite", variable->name, first + p);
            if (bounded && (value < variable->lower || value > variable->upper))
                return REFUSE(fault, "%s of particle %zu is %g, outside its bounds %g and %g",
                              variable->name, first + p, value, variable->lower, variable->upper);
        }
        const double weight = weight_of(given, p);
        if (!isfinite(weight) || weight < 0)
            return REFUSE(fault,
                          "the weight of particle %zu is %g; it must be finite and 0 or more",
                          first + p, weight);
    }
    return PARASDE_OK;
}

parasde_status parasde_tally_add(parasde_tally *tally, const parasde_given *given,
                                 const parasde_model *model, parasde_error *fault) {
    PARASDE_TRY(parasde_given_validate(given, model, tally->particles, fault));
    const int variables = parasde_shown_variables(model);
    for (size_t p = 0; p < given->count; p++, tally->particles++) {
        for (int v = 0; v < variables; v++)
            tally->state_hash =
                parasde_hash_real(tally->state_hash, parasde_given_value(given, p, v));
        const double weight = weight_of(given, p);
        if (!tally->particles) tally->first_weight = weight;
        tally->weights_differ |= weight != tally->first_weight;
        tally->weight_hash = parasde_hash_real(tally->weight_hash, weight);
        tally->total += weight;
    }
    return PARASDE_OK;
}

parasde_status parasde_tally_finish(const parasde_tally *tally, parasde_given_summary *summary,
                                    parasde_error *fault) {
    if (tally->total == 0 || isinf(tally->total))
        return REFUSE(fault, "its weights sum to %g", tally->total);
    *summary = (parasde_given_summary){
        tally->particles,
        parasde_hash(tally->state_hash, tally->weights_differ ? tally->weight_hash : 0),
        tally->weights_differ ? tally->total : 0};
    return PARASDE_OK;
}

void parasde_given_copy(const parasde_given *given, const parasde_model *model,
                        const parasde_given_summary *summary, parasde_ensemble *ensemble,
                        size_t offset) {
    const int variables = parasde_shown_variables(model);
    for (size_t p = 0; p < given->count; p++) {
        for (int v = 0; v < ensemble->variables; v++)
            parasde_ensemble_row(ensemble, v)[offset + p] =
                v < variables ? parasde_given_value(given, p, v) : 0;
        ensemble->weight[offset + p] = summary->weight > 0 ? weight_of(given, p) / summary->weight
                                                           : 1 / (double)summary->particles;
    }
}
