/* The models that are linked into parasde. */
#ifndef PARASDE_MODELS_BUILTIN_H
#define PARASDE_MODELS_BUILTIN_H

#include <parasde/model.h>

/* Ends with NULL. The first is the default. */
extern const parasde_model *const parasde_builtin_models[];

#endif
