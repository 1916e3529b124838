/* The energy that an outage needs at its start. It is the highest of many linear functions of the sizes. */

typedef enum { SERVING, SPARE_POWER, FULL_POWER, ALL_SUN } Limit;

/* The energy that one step of an outage takes from the battery, and what limits it. */
static inline double drain(const Site *site, const Sizes *sizes, int64_t t, Limit *limit) {
    double sun = sun_at(site, sizes, t), deficit = at(site->outage_load, t) - sun, charge = -deficit;
    *limit = deficit > 0 ? SERVING : SPARE_POWER;
    if (deficit > 0) return site->loss * deficit;
    if (sizes->power < charge) charge = sizes->power, *limit = FULL_POWER;
    if (site->charges_from_renewables && sun < charge) charge = sun, *limit = ALL_SUN;
    return -site->gain * charge;
}

/* Fill in `needs` and `lasts` for the scenario that begins at `first`. An outage near its end is cut short.

   With time cut into spans of the outage's length, an outage is the end of one span and the beginning of the next.
   Both are swept once, so the work does not grow with the outage's length. `spare` has room for 3 such lengths. */
static void find_needs(const Site *site, const Sizes *sizes, int64_t first, double *spare) {
    int64_t length = site->outage_steps, end = first + site->steps;
    double floor = site->min_soc * sizes->energy, growth = 1 / site->kept;
    double *drains = spare, *ahead = spare + length, *ahead_lasts = spare + 2 * length;
    int64_t later = 0; /* the steps of the span after this one, for which `drains` are known */
    for (int64_t begin = first + (site->steps - 1) / length * length; begin >= first; begin -= length) {
        /* What the first m steps of the next span need. */
        double drawn = 0, factor = 1, best = floor, best_lasts = 0;
        for (int64_t m = 0; m < length; m++) {
            ahead[m] = best, ahead_lasts[m] = best_lasts;
            if (m >= later) continue;
            factor *= growth, drawn += factor * drains[m];
            if (drawn + factor * floor > best) best = drawn + factor * floor, best_lasts = m + 1;
        }
        int64_t count = end - begin < length ? end - begin : length, lasts = 0;
        double need = floor;
        drawn = 0, factor = 1;
        for (int64_t m = count - 1; m >= 0; m--) {
            Limit limit;
            drains[m] = drain(site, sizes, begin + m, &limit);
            if (need <= floor) need = floor, lasts = 0;
            need = (need + drains[m]) * growth, lasts++;
            drawn = (drawn + drains[m]) * growth, factor *= growth;
            double through = drawn + factor * ahead[m];
            sizes->needs[begin + m] = most(need, through) - floor;
            sizes->lasts[begin + m] = (int32_t)(through > need ? count - m + ahead_lasts[m] : lasts);
        }
        later = count;
    }
}

/* Add to a cut `weight` times a linear function of the sizes that the need before step `t` is never below. */
static void add_need(const Site *site, const Sizes *sizes, int64_t t, double weight, double *cut) {
    cut[ON_ENERGY] -= weight * site->min_soc;
    for (int64_t end = t + sizes->lasts[t]; t < end; t++) {
        Limit limit;
        drain(site, sizes, t, &limit);
        weight /= site->kept;
        double rate = weight * (limit == SERVING ? site->loss : site->gain);
        if (limit == FULL_POWER) {
            cut[ON_POWER] -= rate;
            continue;
        }
        if (limit != ALL_SUN) cut[CONSTANT] += rate * at(site->outage_load, t);
        if (site->renewables == NONE) continue;
        cut[CONSTANT] -= rate * (at(site->must_take, t) + at(site->offers[site->renewables].limit, t));
        for (int k = 0; k < site->plant_count; k++) cut[ON_PLANTS + k] -= rate * at(site->profiles[k], t);
    }
    cut[ON_ENERGY] += weight * site->min_soc;
}

/* The least stored energy before step `t`, which lies inside a scenario. */
static inline double floor_before(const Site *site, const Sizes *sizes, int64_t t) {
    return sizes->needs && t % site->steps <= site->steps - site->outage_steps ? most(sizes->needs[t], 0) : 0;
}
