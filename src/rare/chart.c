#include "rare/chart.h"

#include <stdlib.h>

#include "base/lanes.h"

void parasde_chart_set_axes(parasde_chart *chart, int axes) {
    chart->axes = axes;
    chart->side = parasde_rare_tuning.exploring.side[axes - 1];
    chart->cells = chart->side * parasde_cell_stride(chart, 0);
}

parasde_chart parasde_chart_of_progress(void) {
    parasde_chart chart = {.axis = {{.variable = -1, .progress = 1}}};
    parasde_chart_set_axes(&chart, 1);
    return chart;
}

parasde_chart parasde_chart_of_variables(int variables, const bool *idle) {
    parasde_chart chart = {0};
    int axes = 0;
    for (int v = 0; v < variables; v++) {
        if (idle && idle[v]) continue;
        if (axes == PARASDE_MOST_AXES) return chart;
        chart.axis[axes++].variable = v;
    }
    if (axes) parasde_chart_set_axes(&chart, axes);
    return chart;
}

void parasde_chart_add_variable(parasde_chart *chart, int variable) {
    const int last = chart->axes - (chart->axes == PARASDE_MOST_AXES);
    free(chart->axis[last].weight);
    chart->axis[last] = (parasde_chart_axis){.variable = variable};
    parasde_chart_set_axes(chart, last + 1);
}

void parasde_chart_destroy(parasde_chart *chart) {
    for (int a = 0; a < PARASDE_MOST_AXES; a++) free(chart->axis[a].weight);
    free(chart->forecast.time);
    *chart = (parasde_chart){0};
}

void parasde_project(const parasde_chart *chart, parasde_family *family, double t, double *room,
                     const double *along[PARASDE_MOST_AXES]) {
    const parasde_ensemble *ensemble = &family->ensemble;
    if (chart->axis->variable < 0) parasde_read_progress(&family->reader, ensemble, t);
    if (chart->forecast.knots) {
        parasde_apply_forecast(&chart->forecast, family, t, room);
        along[0] = room;
        return;
    }
    for (int a = 0; a < chart->axes; a++) {
        const parasde_chart_axis *axis = chart->axis + a;
        double *restrict sum = room + (size_t)a * ensemble->count;
        along[a] = axis->variable < 0 ? sum : parasde_ensemble_row(ensemble, axis->variable);
        if (axis->variable >= 0) continue;
        const double *restrict progress = parasde_progress_row(&family->reader);
        for (size_t p = 0; p < ensemble->count; p++) sum[p] = axis->progress * progress[p];
        for (int v = 0; axis->weight && v < family->reader.variables; v++) {
            const double *restrict row = parasde_ensemble_row(ensemble, v),
                                   weight = axis->weight[v];
            for (size_t p = 0; p < ensemble->count; p++) sum[p] += weight * row[p];
        }
    }
}

PARASDE_INLINE void add_axis(const parasde_chart_axis *axis, int side, const double *restrict along,
                             size_t count, int32_t *restrict cell) {
    const double low = axis->low, scale = side / (axis->high - axis->low), last = side - 1;
    for (size_t first = 0; first < count; first += PARASDE_LANES) {
        double logarithm[PARASDE_LANES];
        const double *value = along + first;
        if (axis->logarithmic) {
            PARASDE_FOR_LANES(lane) logarithm[lane] = parasde_log(value[lane]);
            value = logarithm;
        }
        PARASDE_FOR_LANES(lane)
        cell[first + lane] =
            cell[first + lane] * side +
            (int32_t)parasde_lesser(last, parasde_greater(0, (value[lane] - low) * scale));
    }
}

PARASDE_COPY_FOR_EACH_ISA(add_axis,
                          (const parasde_chart_axis *axis, int side, const double *along,
                           size_t count, int32_t *cell),
                          (axis, side, along, count, cell));

void parasde_locate(const parasde_chart *chart, int refinement,
                    const double *const along[PARASDE_MOST_AXES], size_t count, parasde_isa isa,
                    int32_t *cell) {
    for (size_t p = 0; p < count; p++) cell[p] = 0;
    for (int a = 0; a < chart->axes; a++)
        add_axis_for[isa](chart->axis + a, refinement * chart->side, along[a], count, cell);
}

double parasde_axis_value(const parasde_chart *chart, int axis, double cells) {
    const parasde_chart_axis *own = chart->axis + axis;
    const double value = own->low + (own->high - own->low) * cells / chart->side;
    return own->logarithmic ? parasde_exp(value) : value;
}

int parasde_neighbour(const parasde_chart *chart, int cell, int which) {
    const int way = which % 2 ? 1 : -1, place = parasde_cell_place(chart, cell, which / 2) + way;
    return place < 0 || place >= chart->side ? -1
                                             : cell + way * parasde_cell_stride(chart, which / 2);
}
