/* The dispatch kernel's entry points. Python calls them through ctypes, which releases the interpreter's lock.

   They keep no state, and return 0, or 1 if there is no memory. The parts are headers, so that they compile as one. */

#include "site.h"

#include "list.h"
#include "merit.h"
#include "outage.h"

#include "cut.h"
#include "sweep.h"

#include "calm.h"
#include "period.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

/* The linker looks for this name. The library is never imported as a module. */
EXPORT void *PyInit__kernel(void) { return NULL; }

/* By which Python knows a library that was built from other sources. */
EXPORT int layout(void) { return (int)(sizeof(Site) + 1000 * (sizeof(Sizes) + 100 * (CAPS + SERIES + ON_PLANTS))); }

/* Write a plan and a cut for each of `count` asks. The plans must be zero. With a `width`, the rows have series. */
EXPORT int solve(const Site *site, const Sizes *sizes, int64_t count, const double *asks, double *plans, double *cuts,
                 int64_t width) {
    int64_t ask_size = CAPS + site->cap_count, plan_size = SERIES + (3 + site->offer_count) * width;
    int64_t cut_size = ON_PLANTS + site->plant_count + site->cap_count + width;
    size_t longest = 1;
    for (int64_t p = 0; p < count; p++) longest = (size_t)most(longest, asks[p * ask_size + COUNT]);

    size_t pieces = longest * (site->offer_count + MOST_PIECES - MOST_OFFERS);
    Period period = {.site = site, .sizes = sizes};
    period.steps = malloc(longest * sizeof(Step));
    period.pieces = malloc(pieces * sizeof(Piece));
    period.items = malloc(pieces * sizeof(Item));
    period.duals = malloc(longest * sizeof(Duals));
    period.tolls = malloc(longest * sizeof(double));
    Leeway *leeways = malloc(longest * sizeof(Leeway));
    int has_memory = period.steps && period.pieces && period.items && period.duals && period.tolls && leeways;
    for (int64_t p = 0; has_memory && p < count; p++) {
        period.ask = asks + p * ask_size;
        period.first = (int64_t)period.ask[FIRST], period.count = (int64_t)period.ask[COUNT];
        period.wear = site->wear + period.ask[DISCHARGE_PRICE];
        solve_period(&period, leeways, plans + p * plan_size, cuts + p * cut_size, width);
    }
    free(period.steps), free(period.pieces), free(period.items), free(period.duals), free(period.tolls), free(leeways);
    return !has_memory;
}

/* The cut of one ask from any multipliers, three to a step. `tolls` has room for one more to a step. */
EXPORT int cut_from(const Site *site, const Sizes *sizes, const double *ask, Duals *duals, double *tolls, double *cut) {
    write_cut(site, sizes, ask, duals, tolls, 0, cut);
    return 0;
}

/* Fill in the outage's needs at these sizes. */
EXPORT int outage_needs(const Site *site, const Sizes *sizes, int64_t scenarios) {
    double *spare = malloc(3 * site->outage_steps * sizeof(double));
    if (!spare) return 1;
    for (int64_t s = 0; s < scenarios; s++) find_needs(site, sizes, s * site->steps, spare);
    free(spare);
    return 0;
}

/* For each of `count` starts, its need as a linear function of the sizes, in a row laid out as a cut without caps. */
EXPORT int outage_pieces(const Site *site, const Sizes *sizes, int64_t count, const int64_t *starts, double *rows) {
    for (int64_t i = 0; i < count; i++) add_need(site, sizes, starts[i], 1, rows + i * (ON_PLANTS + site->plant_count));
    return 0;
}
