/* One step: its merit order, its cost as a function of the energy stored, and its prices. */

enum { MOST_ENTRIES = MOST_OFFERS + 3, MOST_PIECES = MOST_ENTRIES + 4 };
enum { ARTIFICIAL = -1, OVERRUN = -2 };

/* Entry j sets the price while the battery's net charge lies between upto[j - 1] and upto[j]. The first and the last
   are artificial, so that every step has a dispatch. */
typedef struct {
    int count;
    int offer[MOST_ENTRIES];
    double price[MOST_ENTRIES], size[MOST_ENTRIES], upto[MOST_ENTRIES]; /* a demand's size is negative */
} Merit;

static inline void enter(Merit *merit, int offer, double price, double size) {
    if (size == 0) return;
    int j = merit->count++;
    for (; j > 1 && merit->price[j - 1] > price; j--) {
        merit->offer[j] = merit->offer[j - 1];
        merit->price[j] = merit->price[j - 1];
        merit->size[j] = merit->size[j - 1];
    }
    merit->offer[j] = offer;
    merit->price[j] = price;
    merit->size[j] = size;
}

/* What a step's merit order depends on, besides the site. */
typedef struct {
    double sun, taken;     /* the renewables' power, and the part that must be used */
    double cap, surcharge; /* on import */
    double tally_price;
} Terms;

static inline void merit_order(const Site *site, double penalty, int64_t t, Terms terms, Merit *merit) {
    merit->count = 1;
    merit->offer[0] = ARTIFICIAL, merit->price[0] = -penalty, merit->size[0] = -INFINITY;
    for (int i = 0; i < site->offer_count; i++) {
        const Offer *offer = site->offers + i;
        double price = price_at(offer, t, terms.tally_price), limit = at(offer->limit, t);
        if (i == site->meter) {
            enter(merit, i, price + terms.surcharge, least(limit, terms.cap));
            if (terms.cap < limit) enter(merit, OVERRUN, price + terms.surcharge + site->overrun, limit - terms.cap);
        } else {
            enter(merit, i, price, i == site->renewables ? terms.sun - terms.taken : offer->sign * limit);
        }
    }
    int last = merit->count++;
    merit->offer[last] = ARTIFICIAL, merit->price[last] = penalty, merit->size[last] = INFINITY;

    /* Supplies are summed from one end and demands from the other, so a huge limit costs no digits. */
    double demanded = 0, supplied = terms.taken - at(site->load, t);
    for (int j = last; j > 0; j--) {
        merit->upto[j] = demanded;
        demanded += least(merit->size[j], 0);
    }
    merit->upto[0] = demanded;
    for (int j = 0; j <= last; j++) {
        supplied += most(merit->size[j], 0);
        merit->upto[j] += supplied;
    }
}

/* The entry that sets the price at a net charge. It is artificial only where it has to be. */
static inline int marginal(const Merit *merit, double net, double noise) {
    int j, last = merit->count - 1;
    if (merit->upto[0] > net + noise) return 0;
    for (j = 1; j < last && merit->upto[j] <= net;) j++;
    return j == last && merit->upto[j - 1] >= net - noise ? j - 1 : j;
}

/* How the battery moves along a piece. To burn energy, it charges and discharges at once with all its power. */
typedef enum { BURNING, BURNING_LESS, DISCHARGING_LESS, CHARGING } Move;

typedef struct {
    double slope, length; /* the cost of a unit of stored energy, and how many units */
    double tied;          /* how much the earlier steps offer at the same slope */
    Move move;
} Piece;

/* The battery's side of a step. */
typedef struct {
    double power, wear;
    double most_charge, most_discharge; /* net, under the site's rules */
    int may_burn;
} Range;

static inline Range range_at(const Site *site, double power, double wear, int64_t t, double sun) {
    Range range = {power, wear, power, power, site->loss > site->gain * (1 + 1e-9)};
    if (site->charges_from_renewables) range.most_charge = least(power, sun), range.may_burn = 0;
    if (!site->may_export) range.most_discharge = clip(at(site->load, t), 0, power);
    return range;
}

/* The charge with which a step's curve begins. The discharge exceeds it by `most_discharge`. */
static inline double first_charge(Range range) { return range.may_burn ? (range.power - range.most_discharge) / 2 : 0; }

/* The step's cost is convex in the energy stored. Writes its pieces in the order of their slopes, and counts them. */
static inline int curve(const Site *site, const Merit *merit, Range range, double must_take, Piece *pieces) {
    double gain = site->gain, loss = site->loss, net = -range.most_discharge, next;
    int count = 0, j = 0;
    if (range.may_burn) {
        double burning_below = -range.wear / (loss - gain); /* a value of stored energy */
        for (; j < merit->count && merit->price[j] < gain * burning_below; j++) {
            if ((next = least(merit->upto[j], range.most_charge)) <= net) continue;
            double slope = (2 * merit->price[j] - range.wear) / (gain + loss);
            pieces[count++] = (Piece){slope, (gain + loss) / 2 * (next - net), 0, BURNING};
            net = next;
        }
        if (fabs(net) < range.power)
            pieces[count++] = (Piece){burning_below, (loss - gain) / 2 * (range.power - fabs(net)), 0, BURNING_LESS};
    }
    for (; j < merit->count && net < range.most_charge; j++) {
        double price = merit->price[j], end = least(merit->upto[j], range.most_charge);
        if ((next = least(end, 0)) > net)
            pieces[count++] = (Piece){(price - range.wear) / loss, loss * (next - net), 0, DISCHARGING_LESS}, net = next;
        if (site->charges_from_renewables && price < 0) { /* only what must be taken can be charged at a gain */
            if ((next = least(end, must_take)) > net)
                pieces[count++] = (Piece){price / gain, gain * (next - net), 0, CHARGING}, net = next;
            price = 0;
        }
        if (end > net) pieces[count++] = (Piece){price / gain, gain * (end - net), 0, CHARGING}, net = end;
    }
    return count;
}

/* The prices of a step's merit order at full discharge, at rest and at full charge. */
typedef struct {
    double low, idle, high;
} Quotes;

static inline Quotes quotes_of(const Site *site, const Merit *merit, Range range, double must_take) {
    double noise = site->noise, high = merit->price[marginal(merit, range.most_charge, noise)];
    if (site->charges_from_renewables) {
        double forced = merit->price[marginal(merit, least(must_take, range.most_charge), noise)];
        if (forced < 0) high = forced;
    }
    double low = merit->price[marginal(merit, -range.most_discharge, noise)];
    return (Quotes){low, merit->price[marginal(merit, 0, noise)], high};
}

/* The multipliers of a step's rows. */
typedef struct {
    double value; /* of stored energy */
    double price; /* of power */
    double ruled; /* of the renewables' power: the price plus the multiplier of the rule on them */
} Duals;

/* The price at which the merit order meets the battery's bids, given the value of stored energy. */
static inline Duals clearing(const Site *site, Quotes quotes, Range range, double must_take, double value) {
    double bid = site->gain * value, ask = range.wear + site->loss * value;
    if (bid > ask) bid = ask = (bid + ask) / 2;
    double price = least(clip(quotes.idle, bid, ask), quotes.high), ruled = most(price, quotes.low);
    if (range.most_discharge == range.power) price = ruled;
    if (site->charges_from_renewables && must_take < range.power)
        ruled = most(ruled, range.most_charge < range.power ? bid : least(bid, 0));
    return (Duals){value, price, ruled};
}
