/* Among the plans of equal cost, the one with the least sum of squared changes in stored energy.

   The value of stored energy tells in which range each step is indifferent, and where the battery must be full or
   empty. The calmest plan changes the energy at a common rate, clipped to each step's range, and takes another rate
   only at a limit. The energy reached is a rising, piecewise linear function of that rate: the list holds its bends. */

typedef struct {
    double least, most;       /* the change in stored energy */
    double slowest, fastest;  /* the rates beyond which the stored energy would pass its limits */
} Leeway;

/* These two flatten the function over its first or last `height`, and return the rate at which it now bends. */
static double raise_front(List *bends, double height) {
    double slope = 0, rate = -INFINITY;
    while (height > 0 && bends->head < bends->tail) {
        if (slope > 0 && slope * (bends->head->key - rate) >= height) {
            add(bends, rate += height / slope, slope);
            break;
        }
        if (slope > 0) height -= slope * (bends->head->key - rate);
        rate = bends->head->key, slope += bends->head++->amount;
    }
    return rate;
}

static double lower_back(List *bends, double height) {
    double slope = 0, rate = INFINITY;
    while (height > 0 && bends->head < bends->tail) {
        Item *last = bends->tail - 1;
        if (slope > 0 && slope * (rate - last->key) >= height) {
            add(bends, rate -= height / slope, -slope);
            break;
        }
        if (slope > 0) height -= slope * (rate - last->key);
        rate = last->key, slope -= last->amount, bends->tail--;
    }
    return rate;
}

/* For a battery without self-discharge. With it, no two steps tie. */
static void calm(Period *period, Leeway *leeways) {
    const Piece *piece = period->pieces;
    List bends = {period->items, period->items, period->items};
    double low = period->ask[START], high = low;
    for (int64_t n = 0; n < period->count; n++) {
        Step *step = period->steps + n;
        Leeway *own = leeways + n;
        double value = period->duals[n].value, next = n + 1 < period->count ? period->duals[n + 1].value : 0;
        own->least = own->most = first_change(period->site, range_in(period, n));
        for (const Piece *end = piece + step->piece_count; piece < end; piece++) {
            if (piece->slope < value) own->least += piece->length;
            if (piece->slope <= value) own->most += piece->length;
        }
        if (own->least < own->most) add(&bends, own->least, 1), add(&bends, own->most, -1);
        double lowest = value < next ? step->highest : step->lowest, highest = value > next ? step->lowest : step->highest;
        low += own->least, high += own->most;
        own->slowest = raise_front(&bends, lowest - low), own->fastest = lower_back(&bends, high - highest);
        low = clip(low, lowest, highest), high = clip(high, lowest, highest);
    }
    double rate = 0;
    for (int64_t n = period->count - 1; n >= 0; n--) {
        Leeway *own = leeways + n;
        rate = most(least(rate, own->fastest), own->slowest);
        period->steps[n].stored = clip(rate, own->least, own->most) - first_change(period->site, range_in(period, n));
    }
}
