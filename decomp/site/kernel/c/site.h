/* What Python hands to the kernel, and gets back. `native.py` declares the same.

   Time is one flat index over all scenarios. A price is money for one unit of power over one step. Stored energy is
   the usable part, above min_soc * E_b. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_OFFERS = 12, NONE = -1 };

typedef struct {
    const double *first;
    int64_t stride; /* 0 for a constant */
} Series;

/* Power that the site may take (sign 1) or give away (sign -1), up to a limit and at a price. */
typedef struct {
    Series price, limit;
    Series tally; /* what a unit of its supply counts in the site's budget */
    int64_t plant; /* the one whose capacity is its limit, or NONE */
    int64_t sign;
    int64_t is_ruled; /* whether it stands in the rule on what only renewables may supply */
} Offer;

typedef struct {
    int64_t steps; /* of one scenario */
    Series load, must_take;
    const Offer *offers; /* of two with one price, the earlier comes first */
    int64_t offer_count;
    int64_t meter;      /* the offer on which peaks and tiers are measured, or NONE */
    int64_t renewables; /* the offer to whose limit the plants add, or NONE */
    const Series *profiles;
    int64_t plant_count;

    double gain, loss; /* energy stored for a unit of charge, and drawn for a unit of discharge */
    double kept;       /* the share that self-discharge leaves over one step */
    double wear, min_soc, max_soc;
    int64_t charges_from_renewables, may_export;

    const int32_t *cap;   /* which of its period's caps holds for each step's import, or NONE */
    const uint8_t *opens; /* whether a step opens a demand interval. Null where each step is one. */
    int64_t cap_count;
    double overrun; /* the price of import above a cap, on top of its own */

    int64_t outage_steps;
    Series outage_load;
    double noise; /* a power that is only rounding */
} Site;

/* The master's decisions that hold for all periods. */
typedef struct {
    double power, energy; /* C_b and E_b */
    const double *capacities;
    double penalty;  /* the price of power that is missing or left over */
    double *needs;   /* the energy that an outage needs before each step. Null without an outage rule. */
    int32_t *lasts;  /* the number of its steps that set that need */
} Sizes;

/* A period has one row of each of these three tables. A row may go on with `width` figures for each of its series. */
enum { FIRST, COUNT, START, END_LOW, END_HIGH, IMPORT_PRICE, DISCHARGE_PRICE, TALLY_PRICE, CAPS };
enum { COST, VIOLATION, IMPORTED, DISCHARGED, TALLIED, SERIES }; /* the series: charge, discharge, stored, and each offer */
/* A cut's slopes on the plants and then on the caps follow. Its one series is the price of power. */
enum { CONSTANT, ON_POWER, ON_ENERGY, ON_START, ON_END_LOW, ON_END_HIGH, ON_ALLOWANCE, ON_PLANTS };

static inline double at(Series series, int64_t t) { return series.first[series.stride * t]; }
static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }
static inline double clip(double x, double low, double high) { return least(most(x, low), high); }

static inline double price_at(const Offer *offer, int64_t t, double tally_price) {
    return at(offer->price, t) + (tally_price != 0 ? tally_price * at(offer->tally, t) : 0);
}

/* All that the renewables could give in a step. */
static inline double sun_at(const Site *site, const Sizes *sizes, int64_t t) {
    if (site->renewables == NONE) return 0;
    double sun = at(site->must_take, t) + at(site->offers[site->renewables].limit, t);
    for (int k = 0; k < site->plant_count; k++) sun += sizes->capacities[k] * at(site->profiles[k], t);
    return sun;
}
