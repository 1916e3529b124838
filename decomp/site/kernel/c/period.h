/* One period from start to end: its caps, its sweeps, its plan and its cut. */

/* Let the steps of a demand interval import `cap` on average, with the battery at one power throughout. */
static void share_cap(Period *period, int64_t begin, int64_t end, double cap) {
    double power = -INFINITY, before;
    do {
        double above = 0, count = 0;
        for (int64_t n = begin; n < end; n++) {
            double net = at(period->site->load, period->first + n) - period->steps[n].terms.sun;
            if (net >= power) above += net, count++;
        }
        before = power, power = (above - (end - begin) * cap) / count;
    } while (power > before);
    for (int64_t n = begin; n < end; n++) {
        Terms *terms = &period->steps[n].terms;
        terms->cap = most(at(period->site->load, period->first + n) - terms->sun - before, 0);
    }
}

static int64_t interval_end(const Period *period, int64_t n) {
    do n++;
    while (n < period->count && !period->site->opens[period->first + n]);
    return n;
}

static void set_terms(Period *period) {
    const Site *site = period->site;
    for (int64_t n = 0, t = period->first; n < period->count; n++, t++) {
        double cap = site->cap && site->cap[t] != NONE ? period->ask[CAPS + site->cap[t]] : INFINITY;
        double sun = sun_at(site, period->sizes, t), taken = at(site->must_take, t);
        period->steps[n].terms = (Terms){sun, taken, cap, period->ask[IMPORT_PRICE], period->ask[TALLY_PRICE]};
    }
    for (int64_t n = 0, end; site->opens && n < period->count; n = end) {
        end = interval_end(period, n);
        if (period->steps[n].terms.cap < INFINITY) share_cap(period, n, end, period->steps[n].terms.cap);
    }
}

/* A demand interval has one row, so its steps must have one toll. Returns whether there is any. */
static int price_intervals(Period *period) {
    int is_tolled = 0;
    for (int64_t begin = 0, end; begin < period->count; begin = end) {
        double toll = 0, count = 0;
        end = interval_end(period, begin);
        for (int64_t n = begin; n < end; n++)
            if (period->steps[n].terms.cap > 0) toll += (period->tolls[n] - toll) / ++count;
        for (int64_t n = begin; n < end && !count; n++) toll = most(toll, period->tolls[n]);
        for (int64_t n = begin; n < end; n++) {
            is_tolled |= period->tolls[n] > 0;
            period->tolls[n] = toll;
            period->steps[n].terms.cap = INFINITY, period->steps[n].terms.surcharge += toll;
        }
    }
    return is_tolled;
}

/* The charge and the discharge that store `stored` beyond the start of a step's curve. */
static inline void follow(const Site *site, const Step *step, const Piece *piece, double *charge, double *discharge) {
    double left = step->stored;
    for (const Piece *end = piece + step->piece_count; piece < end && left > 0; piece++) {
        double taken = least(left, piece->length * step->scale), power;
        left -= taken;
        switch (piece->move) {
        case BURNING: power = taken / (site->gain + site->loss), *charge += power, *discharge -= power; break;
        case BURNING_LESS: power = taken / (site->loss - site->gain), *charge -= power, *discharge -= power; break;
        case DISCHARGING_LESS: *discharge -= taken / site->loss; break;
        case CHARGING: *charge += taken / site->gain; break;
        }
    }
    if (*charge < site->noise) *charge = 0;
    if (*discharge < site->noise) *discharge = 0;
}

/* Dispatch each step around the battery, and add up what that costs. With a `width`, also write the series. */
static void write_plan(const Period *period, double *plan, int64_t width) {
    const Site *site = period->site;
    const Piece *piece = period->pieces;
    double cost = 0, violation = 2 * period->missed / site->gain, imported = 0, discharged = 0, tallied = 0;
    double stored = period->ask[START], leak = (1 - site->kept) * site->min_soc * period->sizes->energy;
    for (int64_t n = 0, t = period->first; n < period->count; n++, t++) {
        const Step *step = period->steps + n;
        Range range = range_in(period, n);
        double charge = first_charge(range), discharge = charge + range.most_discharge;
        follow(site, step, piece, &charge, &discharge);
        piece += step->piece_count;

        Terms terms = step->terms;
        double claimed = site->charges_from_renewables ? charge : 0, net = charge - discharge;
        terms.taken = clip(claimed, terms.taken, terms.sun);
        Merit merit;
        merit_order(site, period->sizes->penalty, t, terms, &merit);
        double used = terms.taken, *powers = plan + SERIES + 3 * width + n;
        if (width && site->renewables != NONE) powers[site->renewables * width] = used;
        for (int j = 0, setter = marginal(&merit, net, site->noise); j < merit.count; j++) {
            double size = merit.size[j], power; /* a demand's is negative */
            if (j == setter) power = size > 0 ? clip(net - merit.upto[j - 1], 0, size) : clip(net - merit.upto[j], size, 0);
            else power = (j < setter) == (size > 0) ? size : 0;
            if (fabs(power) <= site->noise) continue;
            if (merit.offer[j] == ARTIFICIAL) {
                violation += fabs(power);
                continue;
            }
            int offer = merit.offer[j] == OVERRUN ? (int)site->meter : merit.offer[j];
            cost += merit.price[j] * power, tallied += at(site->offers[offer].tally, t) * power;
            if (offer == site->meter) imported += power;
            if (offer == site->renewables) used += power;
            else if (site->offers[offer].is_ruled) claimed += fabs(power);
            if (width) powers[offer * width] += fabs(power);
        }
        if (claimed - used > 4 * site->noise) violation += claimed - used;
        discharged += discharge;
        if (!width) continue;
        stored = site->kept * stored - leak + site->gain * charge - site->loss * discharge;
        stored = clip(stored, step->lowest, step->highest);
        plan[SERIES + n] = charge, plan[SERIES + width + n] = discharge, plan[SERIES + 2 * width + n] = stored;
    }
    plan[COST] = cost + site->wear * discharged - period->ask[IMPORT_PRICE] * imported + period->sizes->penalty * violation;
    plan[VIOLATION] = violation, plan[IMPORTED] = imported, plan[DISCHARGED] = discharged, plan[TALLIED] = tallied;
}

static void solve_period(Period *period, Leeway *leeways, double *plan, double *cut, int64_t width) {
    const Site *site = period->site;
    set_terms(period);
    backward(period, forward(period));
    if (width && site->kept == 1 && period->missed == 0) calm(period, leeways);
    write_plan(period, plan, width);
    write_cut(site, period->sizes, period->ask, period->duals, period->tolls, 0, cut);
    if (site->opens && price_intervals(period)) {
        backward(period, forward(period));
        write_cut(site, period->sizes, period->ask, period->duals, period->tolls, 1, cut);
    }
    double *prices = cut + ON_PLANTS + site->plant_count + site->cap_count;
    for (int64_t n = 0; width && n < period->count; n++) prices[n] = period->duals[n].price;
}
