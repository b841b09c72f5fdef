#include "models/builtin.h"

/* The Makefile names each model after its file. */
extern const parasde_model parasde_model_chemical, parasde_model_advection;

const parasde_model *const parasde_builtin_models[] = {&parasde_model_chemical,
                                                       &parasde_model_advection, NULL};
